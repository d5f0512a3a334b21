"""The posterior predictive distribution of what comes after the series."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from dphmm._background import Chunk, Idle, Season, rate_factors
from dphmm._base import Floats, memory
from dphmm._models import Likelihood
from dphmm._results.description import Description
from dphmm._results.record import Record
from dphmm._results.regimes import INTERVAL, Regimes
from dphmm._results.sizing import describe
from dphmm._series import FuturePairing, Series, as_covariates, as_sizes

if TYPE_CHECKING:
    import pandas as pd

_PATHS = 4000
_STAIRS = 6


def _growth(weights: Floats) -> Floats:
    """The largest root of each row's autoregression."""
    companion = np.tile(np.eye(weights.shape[1], k=-1), (len(weights), 1, 1))
    companion[:, 0] = weights
    return np.asarray(np.abs(np.linalg.eigvals(companion)).max(axis=1), np.float64)


class _Paths:
    """Simulated futures, each from one posterior draw."""

    def __init__(self, described: Description) -> None:
        self._described, record = described, described.record
        self._likelihood = described.likelihood
        self._model, self._core = self._likelihood.traits, self._likelihood.core
        series = self._likelihood.series
        self._rng = np.random.default_rng(record.options.seed)
        regimes = Regimes.of(record, _PATHS)
        pick = np.arange(_PATHS) % regimes.draws
        self._shared = regimes.hyperparameters[pick]
        self._alpha = record.alpha.ravel()[regimes.picks[pick]]
        self._beta = record.beta.ravel()[regimes.picks[pick]]
        self._t = len(series)
        self._starts = regimes.starts[regimes.offsets[1:] - 1][pick]
        self._parameters = self._draw(self._starts, self._t, self._shared)
        self._first_lag = 1 + self._model.trend
        self._lag_columns = slice(self._first_lag, self._first_lag + self._model.lags)
        own_past = Likelihood(record.model, replace(series, covariates={}))
        lags = (
            own_past.design(np.array([self._t]))[:, self._lag_columns]
            if self._model.lags
            else np.zeros((1, 0))
        )
        self._lags = np.tile(lags, (_PATHS, 1))
        self._expected_lags = self._lags.copy()
        if self._model.lags:
            # A few explosive draws would swamp the mean, unless the series really does grow so.
            growth = _growth(self._parameters[:, self._lag_columns])
            most = np.quantile(growth, 0.975) if np.median(growth) > 1 else 1.0
            self._damp(self._parameters, float(most), lags[0])

        self._time = float(self._likelihood.times(np.array([self._t - 1]))[0])
        self._noise = described.background.noise
        self._wander = self._last_wander() if self._noise.wanders else None
        self._expected_wander = self._wander
        self._climbs = self._is_staircase()
        self._jumps = np.zeros(_PATHS)
        """Their mean is 0, so they move the values and not what is expected."""

    def _is_staircase(self) -> bool:
        """So many levels that go one way are no draws from one prior."""
        record, flat = self._described.record, self._likelihood.coefficient_count == 1
        if not (
            flat
            and self._described.fitted.background.spaced
            and len(record.changepoints) >= _STAIRS
        ):
            return False
        steps = np.diff(self._described.averages())
        return bool((steps > 0).all() or (steps < 0).all())

    def _last_wander(self) -> Floats:
        """Each path's: whatever its line, the level at the last point is as the data have it."""
        path, last = self._described.path, np.full(_PATHS, self._t - 1)
        lines = self._likelihood.rates(self._parameters, last)
        doubt = np.sqrt(path.doubt[-1]) * self._rng.standard_normal(_PATHS)
        return np.asarray(path.wander[-1] + self._noise.taken_up(path.line[-1] - lines) + doubt)

    def _wandered(self, elapsed: float, variance: Floats, changed: NDArray[np.bool_]) -> Floats:
        """Moves the wander on, and starts it afresh in a new regime."""
        assert self._wander is not None
        assert self._expected_wander is not None
        kept, added = self._noise.moved_on(elapsed, changed)
        self._expected_wander = kept * self._expected_wander
        steps = np.sqrt(added * variance) * self._rng.standard_normal(_PATHS)
        self._wander = kept * self._wander + steps
        return np.asarray(self._wander)

    def _damp(self, parameters: Floats, most: float, lags: Floats) -> None:
        """Limits the growth per step to `most`, and keeps the mean that follows these lags."""
        weights = parameters[:, self._lag_columns]
        shrink = most / np.maximum(_growth(weights), most)
        damped = weights * shrink[:, None] ** np.arange(1, len(lags) + 1)
        parameters[:, 0] += (weights - damped) @ lags
        weights[:] = damped

    def _draw(self, starts: Any, end: int, shared: Floats) -> Floats:
        count = len(shared)
        seed = int(self._rng.integers(2**63))
        starts, ends = np.broadcast_to(starts, count), np.full(count, end)
        return self._core.draw_regimes(starts, ends, np.arange(count + 1), shared, seed)

    def _from_prior(self, shared: Floats) -> Floats:
        drawn = self._draw(0, 0, shared)
        if self._model.lags:
            self._damp(drawn, 1.0, self._core.origin[self._first_lag - 1 :][: self._model.lags])
        if self._model.trend:
            drawn[:, 0] -= drawn[:, 1] * self._time
        return drawn

    def _renew(self, changed: NDArray[np.bool_], last_time: float) -> None:
        """Starts new regimes. A series that travels has no level to go back to, so it jumps."""
        shared, fitted = self._shared[changed], self._described.fitted.background
        new = self._from_prior(shared)
        slopes = self._model.trend and fitted.spaced and not self._model.lags
        if self._described.drifts or slopes or self._climbs:
            line = np.r_[1.0, [last_time] * self._model.trend]
            last, first, other = (
                x[:, : len(line)] @ line
                for x in (self._parameters[changed], new, self._from_prior(shared))
            )
            new[:, 0] += last - first + (0 if self._wander is None else self._wander[changed])
            self._jumps[changed] += first - other if self._described.jumps else 0
        self._parameters[changed], self._starts[changed] = new, self._t

    def step(
        self, elapsed: float, size: float, factor: float, covariates: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Moves on by one point. Gives each path's expected value, its value and its variance."""
        self._time += elapsed
        stays = self._t - 1 - self._starts
        changed = self._rng.random(_PATHS) * (stays + self._alpha + self._beta) < self._beta
        if changed.any():
            self._renew(changed, self._time - elapsed)
        fixed = np.r_[1.0, [self._time] * self._model.trend]
        weights = self._parameters
        base = weights[:, : self._first_lag] @ fixed
        base += weights[:, self._lag_columns.stop :][:, : len(covariates)] @ covariates
        mean, expected = (
            size * (base + (weights[:, self._lag_columns] * lags).sum(axis=1))
            for lags in (self._lags, self._expected_lags)
        )
        mean, sizes = mean + self._jumps, np.full(_PATHS, size)
        variance = self._likelihood.variance(mean, sizes, weights, self._shared)
        if self._wander is not None:
            mean = mean + self._wandered(elapsed, variance * factor, changed)
            expected = expected + self._expected_wander
        white = variance * factor * self._noise.white
        values = self._likelihood.observe(mean, sizes, white, self._rng)
        if self._model.lags:
            self._lags = np.column_stack([values, self._lags[:, :-1]]).clip(-1e150, 1e150)
            shifted = np.column_stack([expected, self._expected_lags[:, :-1]])
            self._expected_lags = shifted.clip(-1e150, 1e150)
        self._t += 1
        return expected, values, variance


def _future_inputs(
    series: Series, index: pd.Index[Any], given: dict[str, Any]
) -> tuple[Floats, Floats]:
    """Sizes, and covariates as (step, covariate). A size left out stays at its last value."""
    for name, value in given.items():
        if value is not None and name not in series.inputs:
            raise ValueError(f"the fit had no {name}, so the forecast takes none")
    steps, pairing = len(index), FuturePairing(series.time, index)
    sizes = np.ones(steps)
    for name in ("exposure", "trials"):
        if (past := getattr(series, name)) is not None:
            future = as_sizes(given[name], name, pairing)
            sizes = np.full(steps, past[~np.isnan(past)][-1]) if future is None else future
    if series.covariates and given["covariates"] is None:
        raise ValueError(f"forecast needs covariates for each of the {steps} steps")
    columns = as_covariates(given["covariates"], pairing)
    if set(columns) == set(series.covariates):
        columns = {name: columns[name] for name in series.covariates}
    elif list(columns) != [f"x{j}" for j in range(len(series.covariates))]:
        raise ValueError(f"covariates must have the fit's columns: {', '.join(series.covariates)}")
    covariates = np.array(list(columns.values())).reshape(-1, steps).T
    if np.isnan(sizes).any() or np.isnan(covariates).any():
        raise ValueError("a forecast's exposure, trials and covariates cannot be missing")
    return sizes, covariates


def _rows(
    described: Description, record: Record, sizes: Floats, covariates: Floats
) -> Iterator[tuple[float, float, float]]:
    """The mean and the interval at each step, in the data's units."""
    background, series, likelihood = described.background, record.series, described.likelihood
    elapsed, local = series.time.ahead(len(sizes))
    gaps, last = np.ones(len(sizes)), np.array([len(series) - 1])
    travels = background.spaced and (likelihood.traits.trend or background.noise.wanders)
    if travels and (times := series.time.clock.elapsed) is not None:
        gaps = np.diff(elapsed, prepend=times[-1])
    ahead, chunk = background.continued(background.history(series)), Chunk(sizes, sizes, local)
    if (len(series) + np.r_[0, record.changepoints][-1]) // 2 in background.season.absent:
        ahead = ahead.having(Season())  # the last regime has stopped
    effects, factors = ahead.effects_over(chunk), ahead.noise.factors(chunk)
    factors = np.ones(len(sizes)) if factors is None else factors
    skewed = None if described.normal_errors else _Skewed(described)
    paths = _Paths(described)
    for i, row in enumerate(covariates / described.record.units[1:]):
        if not likelihood.traits.gaussian:
            size = sizes[i] * rate_factors(effects[i : i + 1])[0]
            expected, values, _ = paths.step(gaps[i], size, 1.0, row)
            band = np.quantile(values, INTERVAL, method="inverted_cdf")
            yield tuple(background.scale.inverse(np.r_[expected.mean(), band]))
            continue
        expected, values, variance = paths.step(gaps[i], 1.0, factors[i], row)
        typical = np.median(variance, keepdims=True)
        mean = described.means(expected.mean(keepdims=True), last, typical, effects[i : i + 1])
        mean = mean if described.drifts else described.within_range(mean)
        values = values if skewed is None else skewed(expected, values)
        band = described.values(np.quantile(values, INTERVAL, method="inverted_cdf"), effects[i])
        three = np.r_[mean, band]
        if series.sizes is not None:
            three = sizes[i] * three.clip(0, np.inf if series.trials is None else 1)
        yield tuple(three if skewed is None else skewed.within_reach(three))


class _Skewed:
    """Noise that needed ranks is far from normal, so the latest errors stand in for it."""

    def __init__(self, described: Description) -> None:
        record, errors = described.record, described.errors
        start = record.changepoints[-1] if len(record.changepoints) else 0
        known = np.flatnonzero(~np.isnan(errors))
        latest = errors[known[min(np.searchsorted(known, start), max(len(known) - 100, 0)) :]]
        self._errors = np.random.default_rng(record.options.seed).choice(latest, _PATHS)
        self._drifts = described.drifts or described.likelihood.traits.trend
        self._range = np.nanmin(record.series.values), np.nanmax(record.series.values)

    def __call__(self, expected: Floats, normal: Floats) -> Floats:
        return normal if self._drifts else expected + self._errors

    def within_reach(self, values: Floats) -> Floats:
        return values if self._drifts else values.clip(*self._range)


def _floor(described: Description) -> float:
    """What a model with normal noise does not know: totals never fall, nor counts below 0."""
    record = described.fitted
    background, values = record.background, record.series.values
    if not background.spaced or record.as_given.traits.trend:
        return -np.inf
    values = values[~np.isnan(values)]
    if not described.jumps:
        return float(values[-1]) if (values[1:] >= values[:-1]).all() else -np.inf
    return -np.inf if ((values < 0) | (values % 1 > 0)).any() else 0.0


def forecast(record: Record, steps: int, given: dict[str, Any]) -> pd.DataFrame:
    import pandas as pd

    memory.require(64.0 * steps, f"a forecast of {steps:,} steps", "ask for fewer")
    index = record.series.time.following(steps)
    sizes, covariates = _future_inputs(record.series, index, given)
    described = describe(record.unlimited)
    rows = np.array(list(_rows(described, record, sizes, covariates)))
    if idle := record.background.part(Idle):
        rows[idle.at(record.series.time.ahead(steps)[1])] = 0
    rows = rows.clip(_floor(described))
    return pd.DataFrame(rows, index=index, columns=["mean", "lower", "upper"])
