"""From the scale of a model back to the data's."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from dphmm._background import (
    Background,
    Chunk,
    as_rates,
    in_data_units,
    on_data_scale,
    rate_factors,
    regime_means,
    smoothed,
)
from dphmm._base import Floats, Integers, cached_property
from dphmm._models import Likelihood
from dphmm._results.record import Record


@dataclass(frozen=True, eq=False)
class Path:
    """The noise under the reported partition, in working units."""

    line: Floats
    errors: Floats
    """The values less their regimes' lines."""
    wander: Floats
    doubt: Floats
    """The variance of the wander, given the data."""
    variance: Floats
    """The regime's, in which the noise's shape is measured."""


@dataclass(frozen=True, eq=False)
class Description:
    """A record as a model of its data, and the way from that model to the data's units."""

    fitted: Record
    record: Record
    """The same, unless another model is needed to size its changes."""
    likelihood: Likelihood
    jumps: bool
    """The fit let the level jump at a change, and not only turn."""
    normal_errors: bool
    bounded: bool
    """Levels were found on another scale, from which they can come back far beyond the data."""
    logged: ClassVar[bool] = False

    @property
    def background(self) -> Background:
        return self.record.background

    @property
    def unit(self) -> float:
        return float(self.record.units[0])

    @property
    def drifts(self) -> bool:
        return self.background.noise.kind == "drifting"

    @property
    def wander_rate(self) -> float:
        """The variance that a drift adds in one step."""
        noise = self.background.noise
        return (1 - noise.white) * float(np.mean(self.path.variance)) if self.drifts else 0.0

    @cached_property
    def path(self) -> Path:
        record, series = self.record, self.likelihood.series
        line, variance = self.likelihood.expected(record.changepoints, record.typical)
        errors, variance = series.values - line, np.broadcast_to(variance, len(series))
        _, wander, doubt = smoothed(series, errors, record.changepoints)
        return Path(line, errors, wander, doubt * variance, variance)

    @property
    def errors(self) -> Floats:
        """About the level, of which a drift is part."""
        return self.path.errors - self.path.wander if self.drifts else self.path.errors

    @cached_property
    def effects(self) -> Floats:
        """At each point, on the model's scale."""
        return self.background.effects_over(Chunk.of(self.record.series))

    @cached_property
    def _range(self) -> tuple[float, float]:
        rates = as_rates(self.record.series).values
        return float(np.nanmin(rates)), float(np.nanmax(rates))

    def within_range(self, levels: Floats) -> Floats:
        flat = self.likelihood.coefficient_count == 1
        return levels.clip(*self._range) if flat and self.bounded else levels

    def slope_at(self, levels: Floats) -> Floats | float:
        """The data's units for each working unit, at these levels of the data."""
        return self.unit * self.background.under(self.record.model).scale.slope_at(levels)

    def growth(self, slopes: Floats, levels: Floats) -> Floats:
        """Slopes over their levels, both in the data's units. NaN but on logs and counts."""
        counts = not self.likelihood.traits.gaussian or self.record.series.sizes is not None
        bases = levels if counts else np.full(levels.shape, np.nan)
        if self.logged or self.likelihood.traits.logarithmic:
            bases = np.asarray(self.slope_at(levels)) / self.unit
        with np.errstate(all="ignore"):
            return np.where(bases > 0, slopes / bases, np.nan)

    def values(self, working: Floats, effects: Floats | float = 0.0) -> Floats:
        """Observations in the data's units, for each unit of exposure or trial."""
        if not self.likelihood.traits.gaussian:
            return self.background.scale.inverse(working * rate_factors(np.asarray(effects)))
        if self.background.effects:
            working = working + effects / self.unit
        return self.background.scale.inverse(on_data_scale(working, self.record.model, self.unit))

    def means(
        self,
        working: Floats,
        rows: Integers,
        variance: Floats | None = None,
        effects: Floats | None = None,
    ) -> Floats:
        """Expected values at these rows, by default at their regimes' variance and mean effects."""
        return self.values(working, 0.0 if effects is None else effects)

    def _without_effects(self, rates: Floats, scale: float) -> tuple[Floats, Floats | float]:
        """With the weight of each."""
        if self.likelihood.traits.gaussian:
            return rates - self.effects * scale, 1.0
        factors = rate_factors(self.effects)
        return rates / factors, factors

    def averages(self) -> Floats:
        """Of each regime's own values, free of the effects, for each unit of exposure or trial."""
        series = self.background.levelled(self.record.series)
        scale = 2.0**-64 if series.magnitude > 1e280 else 1.0  # so that the sums are finite
        rates, starts = as_rates(series).values * scale, np.r_[0, self.record.changepoints]
        values, weights = rates, np.ones(len(series)) if series.sizes is None else series.sizes
        if self.background.effects:
            values, factors = self._without_effects(rates, scale)
            weights = weights * factors
        weights = np.where(np.isnan(values), 0, weights)
        totals = np.add.reduceat(np.nan_to_num(values) * weights, starts)
        with np.errstate(invalid="ignore"):
            means = totals / np.add.reduceat(weights, starts)
        means = np.clip(means, np.fmin.reduceat(rates, starts), np.fmax.reduceat(rates, starts))
        if (empty := np.isnan(means)).any():  # all that is known of it is the rest of the series
            means[empty] = np.nanmean(rates)
        return np.asarray(means / scale)

    def parameters(self, drawn: Floats, shared: Floats, edges: Integers) -> tuple[Floats, Floats]:
        """(draw, regime, parameter) as the table of regimes shows them, and each one's unit."""
        likelihood = self.likelihood
        variance = likelihood.variance(drawn[..., 0], np.ones(1), drawn, shared[:, None])
        table = likelihood.tabulated(drawn, edges[:-1])
        if self.drifts and not likelihood.traits.trend:
            table[..., 0] = self._drifted(table[..., 0], variance, edges)
        return self._tabulated(table, variance, (edges[:-1] + edges[1:]) // 2)

    def _tabulated(
        self, table: Floats, variance: Floats, middles: Integers
    ) -> tuple[Floats, Floats]:
        if not self.likelihood.traits.gaussian:
            table[..., 0] = self.values(table[..., 0])
        return table, self.likelihood.factors(self.record.units)[0]

    def _drifted(self, first: Floats, variance: Floats, edges: Integers) -> Floats:
        """A drifting level's mean over each regime, known as well as the white noise allows."""
        values, lengths = self.likelihood.series.values, np.diff(edges)
        level = regime_means(values, edges[1:-1])[edges[:-1]]
        scores = (first - first.mean(axis=0)) / np.maximum(first.std(axis=0), 1e-300)
        scatter = self.background.noise.scatter * variance
        return np.asarray(level + scores * np.sqrt(scatter / lengths))


class LogDescription(Description):
    """On logs the variance adds to a mean, and effects multiply."""

    logged = True

    @cached_property
    def _most_lifts(self) -> Floats:
        """For each regime, the most by which the log of the mean can exceed the mean of the logs.

        Half the variance is that lift only if the logs are normal. The errors' own mean factor
        (Duan 1983) bounds it, and takes its place where the two disagree.
        """
        changepoints = self.record.changepoints
        starts, factors = np.r_[0, changepoints], np.exp((self.errors * self.unit).clip(-300, 300))
        counts = np.add.reduceat(~np.isnan(factors), starts, dtype=np.int64)
        means, squares = (regime_means(x, changepoints)[starts] for x in (factors, factors**2))
        with np.errstate(all="ignore"):
            own = np.nan_to_num(np.log(means), neginf=0)
            reach = np.nan_to_num(3 * np.sqrt((squares / means**2 - 1) / counts))
        if_normal = self.background.noise.scatter * self.path.variance[starts] * self.unit**2 / 2
        return np.where(if_normal > own + reach, own, own + reach)

    def means(
        self,
        working: Floats,
        rows: Integers,
        variance: Floats | None = None,
        effects: Floats | None = None,
    ) -> Floats:
        variance = self.path.variance[rows] if variance is None else variance
        most = self._most_lifts[np.searchsorted(self.record.changepoints, rows, side="right")]
        lift = np.minimum(
            self.background.noise.scatter * variance * self.unit / 2, most / self.unit
        )
        effects = self.background.log_mean_factor(rows) if effects is None else effects
        return self.values(working + lift, effects)

    def _without_effects(self, rates: Floats, scale: float) -> tuple[Floats, Floats]:
        factors = np.exp(self.effects - self.background.log_mean_factor(np.arange(len(rates))))
        offset = self.background.scale.slope_at(np.zeros(1))
        return (rates + offset) / factors - offset, factors

    def _tabulated(
        self, table: Floats, variance: Floats, middles: Integers
    ) -> tuple[Floats, Floats]:
        likelihood, units = self.likelihood, self.likelihood.factors(self.record.units)[0]
        if likelihood.traits.lags or likelihood.series.covariates:
            return table, units
        level = self.within_range(self.means(table[..., 0], middles, variance))
        slope = self.background.scale.slope_at(level)
        with np.errstate(over="ignore"):
            logs = self.background.noise.spread_factor * in_data_units(variance, self.unit**2)
            table[..., -1] = np.minimum(slope**2 * np.minimum(np.expm1(logs), 1e300), 1e300)
        table[..., 0] = level
        if likelihood.traits.trend:
            table[..., 1] *= self.unit * slope
        return table, np.ones(len(units))
