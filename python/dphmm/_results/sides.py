"""Draws of what a change could be a change in, on one side of it."""

from dataclasses import dataclass

import numpy as np

from dphmm._base import Floats, Integers, cached_property
from dphmm._results.description import Description
from dphmm._results.regimes import draw_between


@dataclass(frozen=True, eq=False)
class Side:
    """Regimes given as (draw, change), seen from the changes at `at`. Numbers are the model's."""

    described: Description
    starts: Integers
    ends: Integers
    at: Integers
    shared: Floats
    stream: int
    _drawn: Floats
    """(draw, change, parameter)."""

    @classmethod
    def both(
        cls, described: Description, starts: Integers, at: Integers, ends: Integers, shared: Floats
    ) -> tuple["Side", "Side"]:
        """Left and right. Where each change's right is the next one's left, it is drawn once."""
        count = at.shape[1]
        abut = (starts[:, 1:] == at[:, :-1]).all() and (ends[:, :-1] == at[:, 1:]).all()
        first = count - 1 if abut else 0
        lows = np.concatenate([starts, at[:, first:]], axis=1)
        highs = np.concatenate([at, ends[:, first:]], axis=1)
        drawn = draw_between(described, lows, highs, shared, 2)
        return (
            cls(described, starts, at, at, shared, 2, drawn[:, :count]),
            cls(described, at, ends, at, shared, 3, drawn[:, -count:]),
        )

    @cached_property
    def _normal(self) -> Floats:
        seed = [self.described.record.options.seed, self.stream]
        return np.random.default_rng(seed).standard_normal(self.at.shape)

    @property
    def _lags(self) -> Floats:
        kind = self.described.likelihood.traits
        return self._drawn[..., 1 + kind.trend :][..., : kind.lags]

    @property
    def coefficients(self) -> Floats:
        """(draw, change, covariate)."""
        likelihood = self.described.likelihood
        return self._drawn[
            ..., 1 + likelihood.traits.trend + likelihood.traits.lags : likelihood.coefficient_count
        ]

    @cached_property
    def variance(self) -> Floats:
        drawn = self._drawn
        variance = self.described.likelihood.variance(
            drawn[..., 0], np.ones(1), drawn, self.shared[:, None]
        )
        return np.broadcast_to(variance, self.at.shape)

    @cached_property
    def _averages(self) -> tuple[Floats, Floats, Floats]:
        """The count, mean and variance of each regime's values."""
        values = self.described.likelihood.series.values
        known = ~np.isnan(values)
        centre = np.nanmedian(values[known.argmax() :: 1 + len(values) // 64])
        offsets = np.where(known, values - centre, 0)
        cuts = np.unique(np.r_[0, self.starts.ravel(), self.ends.ravel(), len(values)])
        first, last = np.searchsorted(cuts, self.starts), np.searchsorted(cuts, self.ends)
        parts = (np.add.reduceat(x, cuts[:-1], dtype=float) for x in (known, offsets, offsets**2))
        count, total, squares = (x[last] - x[first] for x in (np.r_[0, x.cumsum()] for x in parts))
        count = np.maximum(count, 1)
        return count, centre + total / count, np.maximum(squares / count - (total / count) ** 2, 0)

    @cached_property
    def _forgetting(self) -> Floats:
        """One less the sum of the lags' weights, but no less than the regime's length can show."""
        return np.asarray(np.maximum(1 - self._lags.sum(axis=-1), 1 / (self.ends - self.starts)))

    @cached_property
    def slope(self) -> Floats:
        return self._drawn[..., 1] / self._forgetting

    @cached_property
    def correlation(self) -> Floats:
        """At lag 1, from the equations of Yule and Walker."""
        weights = self._lags
        if (order := weights.shape[-1]) == 1:
            return weights[..., 0].clip(-1, 1)
        system = np.tile(np.eye(order), (*weights.shape[:2], 1, 1))
        for lag in range(order):
            for other in set(range(order)) - {lag}:
                system[..., lag, abs(lag - other) - 1] -= weights[..., other]
        system[np.linalg.det(system) == 0] = np.eye(order)
        return np.asarray(np.linalg.solve(system, weights[..., None])[..., 0, 0].clip(-1, 1))

    @cached_property
    def scatter(self) -> Floats:
        """The variance of a value about the level; under drift, that of what each step adds."""
        if not self.described.likelihood.traits.lags:
            return self.variance * self.described.background.noise.spread_factor
        count, _, own = self._averages
        stationary = self.variance / np.maximum(1 - self.correlation**2, 1 / count)
        return np.asarray(np.minimum(stationary, np.maximum(2 * own, self.variance)))

    @cached_property
    def level(self) -> Floats:
        """At the change, with any covariates at their means."""
        described, likelihood = self.described, self.described.likelihood
        trend, series = likelihood.traits.trend, likelihood.series
        if likelihood.traits.lags and not series.covariates:
            # Near a unit root the intercept says little, so the values' own mean is taken.
            count, mean, own = self._averages
            doubt = np.minimum(
                self.variance / self._forgetting**2 / count, np.maximum(own, self.variance)
            )
            level = mean + np.sqrt(doubt) * self._normal
            return (
                level + self.slope * (self.at - (self.starts + self.ends - 1) / 2)
                if trend
                else level
            )
        level = self._drawn[..., 0]
        if trend:
            level = level + self._drawn[..., 1] * likelihood.times(self.at)
        if series.covariates:
            means = [np.nanmean(column) for column in series.covariates.values()]
            return np.asarray((level + self.coefficients @ means) / self._forgetting)
        if not described.background.noise.lingers:
            return level
        sharp = (self.at == np.median(self.at, axis=0)).mean(axis=0) > 0.5
        return np.where(sharp | described.drifts, self._drifted(level), level)

    @property
    def mean(self) -> Floats:
        """The level in the data's units."""
        return self.described.means(self.level, (self.starts + self.ends) // 2, self.variance)

    def _drifted(self, line: Floats) -> Floats:
        """Where the wander had got to beside the change, by the values on this side alone."""
        noise, series = self.described.background.noise, self.described.likelihood.series
        trend = self.described.likelihood.traits.trend
        times = self.described.likelihood.times
        # From the change outwards. One place serves all draws.
        at = np.median(self.at, axis=0).astype(np.int64)
        before = bool((self.ends == self.at).all())
        lengths = np.median(self.ends - self.starts, axis=0)
        away = np.arange(int(min(lengths.max(), 1 + 6 / max(noise.gain, 1e-6), 4e6 / len(at) + 8)))[
            :, None
        ]
        rows = np.clip(at - 1 - away if before else at + away, 0, len(series) - 1)
        values = series.values[rows]
        if trend:
            values = values - self._drawn[..., 1].mean(axis=0) * (times(rows) - times(at))
        seen = (away < lengths) & ~np.isnan(values)
        weights, doubt = noise.level_from(seen, ahead=before)
        level = (weights * np.nan_to_num(values)).sum(axis=0) + np.sqrt(
            doubt * self.variance
        ) * self._normal
        return np.where(seen.any(axis=0), level, line)
