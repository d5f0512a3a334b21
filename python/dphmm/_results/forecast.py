"""The posterior predictive distribution of what comes after the series."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from dphmm._base import Floats, memory
from dphmm._results import paths
from dphmm._results.description import Description
from dphmm._results.future import Future
from dphmm._results.record import Record
from dphmm._results.regimes import INTERVAL
from dphmm._results.sizing import describe
from dphmm._series import FuturePairing, Series, as_covariates, as_sizes

if TYPE_CHECKING:
    import pandas as pd

_PATHS = 4000


def _columns(fitted: dict[str, Floats], given: Any, name: str, pairing: FuturePairing) -> Floats:
    """(step, column), in the fit's order."""
    if fitted and given is None:
        raise ValueError(f"forecast needs {name} for each of the {pairing.n} steps")
    columns = as_covariates(given, pairing, name)
    if set(columns) == set(fitted):
        columns = {label: columns[label] for label in fitted}
    elif list(columns) != [f"x{j}" for j in range(len(fitted))]:
        raise ValueError(f"{name} must have the fit's columns: {', '.join(fitted)}")
    return np.array(list(columns.values())).reshape(-1, pairing.n).T


def _future_inputs(
    series: Series, index: pd.Index[Any], given: dict[str, Any]
) -> tuple[Floats, Floats, Floats]:
    """Sizes, covariates and controls. A size left out stays at its last value."""
    for name, value in given.items():
        if value is not None and name not in series.inputs + ["controls"] * bool(series.controls):
            raise ValueError(f"the fit had no {name}, so the forecast takes none")
    steps, pairing = len(index), FuturePairing(series.time, index)
    sizes = np.ones(steps)
    for name in ("exposure", "trials"):
        if (past := getattr(series, name)) is not None:
            future = as_sizes(given[name], name, pairing)
            sizes = np.full(steps, past[~np.isnan(past)][-1]) if future is None else future
    covariates, controls = (
        _columns(getattr(series, name), given[name], name, pairing)
        for name in ("covariates", "controls")
    )
    if np.isnan(sizes).any() or np.isnan(covariates).any():
        raise ValueError("a forecast's exposure, trials and covariates cannot be missing")
    if np.isnan(controls).any():
        raise ValueError("a forecast's controls cannot be missing")
    return sizes, covariates, controls


def _rows(future: Future) -> Iterator[tuple[float, float, float]]:
    """The mean and the interval at each step, in the data's units."""
    described, effects = future.described, future.effects
    series = described.record.series
    last = np.array([len(series) - 1])
    skewed = None if described.normal_errors else paths.Skewed(described, _PATHS)
    for i, (expected, values, variance) in enumerate(paths.steps(future, _PATHS)):
        band = np.quantile(values, INTERVAL, method="inverted_cdf")
        if not described.likelihood.traits.gaussian:
            yield tuple(described.background.scale.inverse(np.r_[expected.mean(), band]))
            continue
        typical = np.median(variance, keepdims=True)
        mean = described.means(expected.mean(keepdims=True), last, typical, effects[i : i + 1])
        mean = mean if described.drifts else described.within_range(mean)
        three = np.r_[mean, described.values(band, effects[i])]
        if series.sizes is not None:
            three = future.sizes[i] * three.clip(0, np.inf if series.trials is None else 1)
        yield tuple(three if skewed is None else skewed.within_reach(three))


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
    inputs = _future_inputs(record.series, index, given)
    described = describe(record.unlimited)
    future = Future(described, *record.series.time.ahead(steps), *inputs)
    rows = np.array(list(_rows(future)))
    rows[future.idle] = 0
    rows = rows.clip(_floor(described))
    return pd.DataFrame(rows, index=index, columns=["mean", "lower", "upper"])
