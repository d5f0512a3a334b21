"""What shows the level: the working values, free of the season, covariates and lone spikes."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dphmm._background import Working
from dphmm._base import Floats, Integers, cached_property
from dphmm._results.description import Description

SEVERAL = 3
"""Points: the fewest in a ramp, or in a run of outliers that is an episode."""
_MOST_CELLS = 8192
_WILD = 5.0
"""Mean deviations from the running median."""


def outlier_runs(outliers: Integers) -> tuple[Integers, Integers]:
    """Their starts and ends."""
    starts = outliers[np.diff(outliers, prepend=-2) > 1]
    ends = outliers[np.diff(outliers, append=-2) != 1] + 1
    return starts[ends - starts >= SEVERAL], ends[ends - starts >= SEVERAL]


def _without_covariates(described: Description, values: Floats) -> Floats:
    """At their means. Lags carry their effects on, so those go too."""
    record, likelihood = described.record, described.likelihood
    first, last = 1 + likelihood.traits.trend, likelihood.coefficient_count
    lags, design = likelihood.traits.lags, likelihood.design(np.arange(len(values)))[:, first:]
    design[:, lags:] -= design[:, lags:].mean(axis=0)
    weights = likelihood.core.mean_parameters(record.changepoints, record.typical, 0, len(values))
    weights = weights[:, first:last]
    forgetting = np.maximum(1 - weights[:, :lags].sum(axis=1), 1 / len(values))
    known = ~np.isnan(sum(likelihood.series.covariates.values()))
    return np.where(known, (values - (weights * design).sum(axis=1)) / forgetting, np.nan)


def _points(described: Description, runs: tuple[Integers, Integers]) -> tuple[Floats, Floats]:
    """Values with those runs put back, and weights. Counts become rates."""
    record, series = described.record, described.likelihood.series
    values, sizes = series.values, series.sizes
    if len(runs[0]):
        back = np.concatenate([np.arange(*run) for run in zip(*runs, strict=True)])
        background = record.background.with_outliers(np.setdiff1d(record.background.outliers, back))
        working = Working.of(record.series, record.model, background)
        values = values.copy()
        with np.errstate(over="ignore"):
            restored = working.series.values[back] * (working.units[0] / described.unit)
        values[back] = restored.clip(-1e140, 1e140)
    if series.covariates:
        values = _without_covariates(described, values)
    if sizes is not None:
        values = values / np.where(sizes > 0, sizes, np.nan)
    sizes = record.series.sizes if sizes is None else sizes
    return values, np.ones(len(values)) if sizes is None else sizes / np.nanmean(sizes)


def _tamed(values: Floats) -> Floats:
    """Drawn in towards the running median, which keeps steps and runs of several points."""
    padded = np.pad(values, SEVERAL - 1, "reflect")
    medians = np.sort(sliding_window_view(padded, 2 * SEVERAL - 1))[:, SEVERAL - 1]
    reach = _WILD * np.abs(values - medians).mean()
    return np.asarray(values.clip(medians - reach, medians + reach))


@dataclass(frozen=True, eq=False)
class Level:
    """A cell for each point that was seen, or in a long series for each block of them."""

    rows: Integers
    """Where each cell starts, and last the length of the series."""
    times: Floats
    values: Floats
    """Less `centre`."""
    weights: Floats
    centre: float
    sure: Integers
    """The cells at which the fit has an edge: a change, or the start or end of a run."""

    @classmethod
    def of(cls, described: Description, changes: Integers) -> "Level":
        fitted, times = described.fitted, described.likelihood.series.noise.times
        runs = outlier_runs(described.background.outliers)
        values, weights = _points(described, runs)
        n, seen = len(values), np.isfinite(values)
        rows = np.flatnonzero(seen)
        if len(rows) < n:
            values, weights = values[seen], weights[seen]
        if fitted.background.noise.heavy or not described.normal_errors:
            values = _tamed(values)
        edges = np.concatenate([changes, *runs])
        times = rows if times is None else times[rows]
        if len(rows) > 2 * _MOST_CELLS:
            blocks = np.arange(0, len(rows), len(rows) // _MOST_CELLS)
            starts = np.union1d(blocks, np.searchsorted(rows[:-1], edges))
            sums, weights = (np.add.reduceat(x, starts) for x in (values * weights, weights))
            times = (times[starts] + times[np.r_[starts[1:], 0] - 1]) / 2
            rows, values = rows[starts], sums / weights
        centre, sure = float(values[len(values) // 2]), np.searchsorted(rows, edges)
        sure = np.unique(sure[(sure > 0) & (sure < len(rows))])
        return cls(np.append(rows, n), times.astype(float), values - centre, weights, centre, sure)

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def sums(self) -> Floats:
        """Prefix sums of the weights times 1, t, t², the value and t times the value."""
        w, t, y = self.weights, self.times, self.values
        sums = np.zeros((5, len(self) + 1))
        np.cumsum([w, w * t, w * t * t, w * y, w * t * y], axis=1, out=sums[:, 1:])
        return sums

    @cached_property
    def squares(self) -> float:
        """About the mean."""
        weight, _, _, total, _ = self.sums[:, -1]
        return float((self.weights * (self.values - total / weight) ** 2).sum())
