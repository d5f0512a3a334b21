"""The posterior predictive distribution of what comes after the series."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from dphmm._background import on_data_scale
from dphmm._base import Floats, memory
from dphmm._models import Likelihood
from dphmm._results.record import Record
from dphmm._results.regimes import INTERVAL, Regimes
from dphmm._series import Series, as_covariates, as_sizes

if TYPE_CHECKING:
    import pandas as pd

_PATHS = 4000


def _growth(weights: Floats) -> Floats:
    """The largest root of each row's autoregression."""
    companion = np.tile(np.eye(weights.shape[1], k=-1), (len(weights), 1, 1))
    companion[:, 0] = weights
    return np.asarray(np.abs(np.linalg.eigvals(companion)).max(axis=1), np.float64)


class _Paths:
    """Simulated futures, each from one posterior draw."""

    def __init__(self, record: Record) -> None:
        self._likelihood = record.likelihood()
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
        following = own_past.design(np.array([self._t]))
        lags = following[:, self._lag_columns]
        self._lags = np.tile(lags, (_PATHS, 1))
        self._expected_lags = self._lags.copy()
        if self._model.lags:
            # A few explosive draws would swamp the mean, unless the series really does grow so.
            growth = _growth(self._parameters[:, self._lag_columns])
            most = np.quantile(growth, 0.975) if np.median(growth) > 1 else 1.0
            self._damp(self._parameters, float(most), lags[0])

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
            drawn[:, 0] -= drawn[:, 1] * self._t
        return drawn

    def step(self, size: float, covariates: Floats) -> tuple[float, float, float]:
        """Moves on by one point, and returns its mean and interval."""
        stays = self._t - 1 - self._starts
        changed = self._rng.random(_PATHS) * (stays + self._alpha + self._beta) < self._beta
        if changed.any():
            self._parameters[changed] = self._from_prior(self._shared[changed])
            self._starts[changed] = self._t
        fixed = np.r_[1.0, [self._t] * self._model.trend]
        weights = self._parameters
        base = weights[:, : self._first_lag] @ fixed
        base += weights[:, self._lag_columns.stop :][:, : len(covariates)] @ covariates
        mean, expected = (
            size * (base + (weights[:, self._lag_columns] * lags).sum(axis=1))
            for lags in (self._lags, self._expected_lags)
        )
        sizes = np.full(_PATHS, size)
        variance = self._likelihood.variance(mean, sizes, weights, self._shared)
        values = self._likelihood.observe(mean, sizes, variance, self._rng)
        if self._model.lags:
            self._lags = np.column_stack([values, self._lags[:, :-1]]).clip(-1e150, 1e150)
            shifted = np.column_stack([expected, self._expected_lags[:, :-1]])
            self._expected_lags = shifted.clip(-1e150, 1e150)
        self._t += 1
        lower, upper = np.quantile(values, INTERVAL, method="inverted_cdf")
        return float(expected.mean()), float(lower), float(upper)


def _future_inputs(series: Series, steps: int, given: dict[str, Any]) -> tuple[Floats, Floats]:
    """Sizes, and covariates as (step, covariate). A size left out stays at its last value."""
    for name, value in given.items():
        if value is not None and name not in series.inputs:
            raise ValueError(f"the fit had no {name}, so the forecast takes none")
    sizes = np.ones(steps)
    for name in ("exposure", "trials"):
        if (past := getattr(series, name)) is not None:
            future = as_sizes(given[name], name, steps)
            sizes = np.full(steps, past[~np.isnan(past)][-1]) if future is None else future
    if series.covariates and given["covariates"] is None:
        raise ValueError(f"forecast needs covariates for each of the {steps} steps")
    columns = as_covariates(given["covariates"], steps)
    if set(columns) == set(series.covariates):
        columns = {name: columns[name] for name in series.covariates}
    elif list(columns) != [f"x{j}" for j in range(len(series.covariates))]:
        raise ValueError(f"covariates must have the fit's columns: {', '.join(series.covariates)}")
    covariates = np.array(list(columns.values())).reshape(-1, steps).T
    if np.isnan(sizes).any() or np.isnan(covariates).any():
        raise ValueError("a forecast's exposure, trials and covariates cannot be missing")
    return sizes, covariates


def forecast(record: Record, steps: int, given: dict[str, Any]) -> pd.DataFrame:
    import pandas as pd

    memory.require(64.0 * steps, f"a forecast of {steps:,} steps", "ask for fewer")
    sizes, covariates = _future_inputs(record.series, steps, given)
    paths = _Paths(record)
    rows = [
        paths.step(*inputs) for inputs in zip(sizes, covariates / record.units[1:], strict=True)
    ]
    return pd.DataFrame(
        on_data_scale(np.array(rows), record.model, record.units[0]),
        index=record.series.time.following(steps),
        columns=["mean", "lower", "upper"],
    )
