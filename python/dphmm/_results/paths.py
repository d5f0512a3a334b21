"""Simulated futures of a fit, under its model of regimes."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dphmm._background import rate_factors
from dphmm._base import Floats
from dphmm._models import Likelihood
from dphmm._results.description import Description
from dphmm._results.future import Future
from dphmm._results.regimes import Regimes

_STAIRS = 6


class Step(NamedTuple):
    """Each path at one point, in working units. Under normal noise it lacks the effects."""

    expected: Floats
    values: Floats
    variance: Floats


def _growth(weights: Floats) -> Floats:
    """The largest root of each row's autoregression."""
    companion = np.tile(np.eye(weights.shape[1], k=-1), (len(weights), 1, 1))
    companion[:, 0] = weights
    return np.asarray(np.abs(np.linalg.eigvals(companion)).max(axis=1), np.float64)


class _Paths:
    """Simulated futures, each from one posterior draw."""

    def __init__(self, described: Description, count: int) -> None:
        self._described, self._count, record = described, count, described.record
        self._likelihood = described.likelihood
        self._model, self._core = self._likelihood.traits, self._likelihood.core
        series = self._likelihood.series
        self._rng = np.random.default_rng(record.options.seed)
        regimes = Regimes.of(record, self._count)
        pick = np.arange(self._count) % regimes.draws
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
        self._lags = np.tile(lags, (self._count, 1))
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
        self._jumps = np.zeros(self._count)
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
        path, last = self._described.path, np.full(self._count, self._t - 1)
        lines = self._likelihood.rates(self._parameters, last)
        doubt = np.sqrt(path.doubt[-1]) * self._rng.standard_normal(self._count)
        return np.asarray(path.wander[-1] + self._noise.taken_up(path.line[-1] - lines) + doubt)

    def _wandered(self, elapsed: float, variance: Floats, changed: NDArray[np.bool_]) -> Floats:
        """Moves the wander on, and starts it afresh in a new regime."""
        assert self._wander is not None
        assert self._expected_wander is not None
        kept, added = self._noise.moved_on(elapsed, changed)
        self._expected_wander = kept * self._expected_wander
        steps = np.sqrt(added * variance) * self._rng.standard_normal(self._count)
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

    def step(self, elapsed: float, size: Floats | float, factor: float, covariates: Floats) -> Step:
        """Moves on by one point."""
        self._time += elapsed
        stays = self._t - 1 - self._starts
        changed = self._rng.random(self._count) * (stays + self._alpha + self._beta) < self._beta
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
        mean, sizes = mean + self._jumps, np.full(self._count, size)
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
        return Step(expected, values, variance)


class Skewed:
    """Noise that needed ranks is far from normal, so the latest errors stand in for it."""

    def __init__(self, described: Description, count: int) -> None:
        record, errors = described.record, described.errors
        start = record.changepoints[-1] if len(record.changepoints) else 0
        known = np.flatnonzero(~np.isnan(errors))
        latest = errors[known[min(np.searchsorted(known, start), max(len(known) - 100, 0)) :]]
        self._errors = np.random.default_rng(record.options.seed).choice(latest, count)
        self._drifts = described.drifts or described.likelihood.traits.trend
        self._range = np.nanmin(record.series.values), np.nanmax(record.series.values)

    def __call__(self, expected: Floats, normal: Floats) -> Floats:
        return normal if self._drifts else expected + self._errors

    def within_reach(self, values: Floats) -> Floats:
        return values if self._drifts else values.clip(*self._range)


def _moves(future: Future) -> Floats:
    """(point, control): how far each is from where it was while the last level was learned."""
    (past, ahead), described = future.designs(), future.described
    rows = described.record.series.scored_rows()
    if described.drifts:
        weights = (1 - described.background.noise.gain) ** np.arange(len(rows))[::-1]
    else:
        weights = 1.0 * (rows >= min(np.r_[0, described.record.changepoints][-1], rows[-1]))
    return np.asarray(ahead - weights @ past[rows] / weights.sum())


def steps(future: Future, count: int) -> Iterator[Step]:
    """Of so many paths, one point at a time."""
    described = future.described
    background, likelihood = described.background, described.likelihood
    travels = background.spaced and (likelihood.traits.trend or background.noise.wanders)
    timed = travels and (future.observed or described.record.series.time.clock.elapsed is not None)
    gaps = future.gaps if timed else np.ones(len(future))
    skewed = None if described.normal_errors else Skewed(described, count)
    paths = _Paths(described, count)
    errors = future.weight_errors(count, np.random.default_rng([described.record.options.seed, 1]))
    moves = _moves(future)
    for i, row in enumerate(future.covariates / described.record.units[1:]):
        doubt = moves[i] @ errors
        if not likelihood.traits.gaussian:
            size = future.sizes[i] * rate_factors(future.effects[i] + doubt)
            yield paths.step(gaps[i], size, 1.0, row)
            continue
        step = paths.step(gaps[i], 1.0, future.factors[i], row)
        values = step.values if skewed is None else skewed(step.expected, step.values)
        yield step._replace(values=values + doubt / described.unit)


def simulated(future: Future, count: int) -> Floats:
    """(point, path), in the data's units."""
    described = future.described
    values = np.array([step.values for step in steps(future, count)])
    if not described.likelihood.traits.gaussian:
        return described.background.scale.inverse(values)
    return future.sized(described.values(values, future.effects[:, None]))
