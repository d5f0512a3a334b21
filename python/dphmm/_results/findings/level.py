"""What shows the level: the working values, free of the season, covariates and lone spikes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dphmm._background import Working, nowhere
from dphmm._base import Floats, Integers, cached_property
from dphmm._results.description import Description
from dphmm._results.findings import runs

NEAR = 2
"""Points by which two accounts of one edge may differ."""
FEWEST = 8
"""Points, below which the changes are all that can be said."""
_MOST_CELLS = 8192
_WILD = 5.0
"""Mean deviations from the running median."""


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


def _points(described: Description) -> tuple[Floats, Floats | None]:
    """Values with the outliers put back, and any weights. Counts become rates."""
    record, series = described.record, described.likelihood.series
    values, sizes = series.values, series.sizes
    if len(record.background.outliers):
        working = Working.of(
            record.series, record.model, record.background.with_outliers(nowhere())
        )
        with np.errstate(over="ignore", invalid="ignore"):
            restored = working.series.values * (working.units[0] / described.unit)
        values = np.where(np.isnan(values), restored.clip(-1e140, 1e140), values)
    if series.covariates:
        values = _without_covariates(described, values)
    if sizes is not None:
        values = values / np.where(sizes > 0, sizes, np.nan)
    sizes = record.series.sizes if sizes is None else sizes
    return values, None if sizes is None else sizes / np.nanmean(sizes)


def _tamed(values: Floats, outlying: NDArray[np.bool_]) -> tuple[Integers, Floats]:
    """The points far from the running median of five, and their values once drawn in towards it.

    That keeps steps and runs of several points. An outlier was a lone spike, and goes all the way.
    """
    padded = np.pad(values, 2, "reflect")
    lows, highs = np.minimum(padded[1:], padded[:-1]), np.maximum(padded[1:], padded[:-1])
    low, high = np.maximum(lows[:-3], lows[3:]), np.minimum(highs[:-3], highs[3:])
    medians = values.clip(np.minimum(low, high), np.maximum(low, high))
    distances = np.abs(values - medians)
    reach = _WILD * distances.mean(where=~outlying)
    at = np.flatnonzero(distances > reach)
    return at, medians[at] + np.where(outlying[at], 0, np.copysign(reach, values[at] - medians[at]))


class Run(NamedTuple):
    """Several points that lie apart from the rest, over rows `[start, end)`."""

    start: int
    end: int
    mean: float
    weight: float


def _apart(values: Floats, outlying: NDArray[np.bool_], changes: Integers) -> list[tuple[int, int]]:
    """The runs, none of which overlap or touch an end. The path takes those that the fit has."""
    found = runs.of_outliers(outlying)
    if FEWEST <= len(values) <= 2 * _MOST_CELLS:
        known = set((changes[:, None] + np.arange(-NEAR, NEAR + 1)).ravel().tolist())
        found = [run for run in runs.cut_off(values) if not known.issuperset(run)] + found
    free, kept = np.ones(len(values), bool), []
    for start, end in found:
        if start > 0 and end < len(values) and free[start:end].all():
            free[start:end] = False
            kept.append((start, end))
    return kept


def _distinct(times: Floats) -> Floats:
    """Points of one time are spread over the step to the next, as a line needs some length."""
    firsts = np.flatnonzero(np.diff(times, prepend=-np.inf))
    if len(firsts) == len(times):
        return times
    step = np.ptp(times) / max(len(firsts) - 1, 1) or 1.0
    known = np.append(firsts, len(times)), np.append(times[firsts], times[-1] + step)
    return np.asarray(np.interp(np.arange(len(times)), *known))


def _cells(
    rows: Integers, values: Floats, sizes: Floats | None, starts: Integers
) -> tuple[Integers, Integers, Floats, Floats]:
    """The first and last row, the mean and the weight of the points from each start to the next."""
    ends = np.append(starts[1:], len(rows))
    weights = (ends - starts).astype(np.float64)
    if sizes is not None:
        own = sizes[rows]
        values, weights = values * own, np.add.reduceat(own, starts)
    return rows[starts], rows[ends - 1], np.add.reduceat(values, starts) / weights, weights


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
    changes: Integers
    """The cells at which the fit has one."""
    runs: list[Run]
    """Those that were taken out."""
    wanders: bool
    """Whether the fit's noise drifts."""
    spikes: tuple[Integers, Floats]
    """The rows that were drawn in, and by how much in the data's units."""

    @classmethod
    def of(cls, described: Description, changes: Integers) -> "Level":
        values, sizes = _points(described)
        n, outlying = len(values), np.zeros(len(values), bool)
        outlying[described.background.outliers] = True
        rows = np.arange(n)
        if not (seen := np.isfinite(values)).all():
            rows, values, outlying = rows[seen], values[seen], outlying[seen]
        spikes = rows[:0], values[:0]
        if outlying.any() or described.fitted.background.noise.heavy or not described.normal_errors:
            at, tame = _tamed(values, outlying)
            spikes = rows[at], described.values(values[at]) - described.values(tame)
            values = values.copy()
            values[at] = tame
        centre = float(values[(~outlying).argmax()])
        values = values - centre

        apart, long, kept = [], len(rows) > 2 * _MOST_CELLS, np.ones(len(rows), bool)
        for a, b in _apart(values, outlying, np.searchsorted(rows, changes)):
            weights = None if sizes is None else sizes[rows[a:b]]
            mean, weight = np.average(values[a:b], weights=weights, returned=True)
            apart.append(Run(int(rows[a]), int(rows[b]), float(mean), float(weight)))
            kept[a:b] = False
        if apart:
            rows, values = rows[kept], values[kept]

        starts = np.zeros(len(rows), bool)
        starts[:: len(rows) // _MOST_CELLS if long else 1] = True
        starts[np.searchsorted(rows[:-1], changes)] = True
        rows, lasts, values, weights = _cells(rows, values, sizes, np.flatnonzero(starts))
        spaced = described.likelihood.series.noise.times
        times = (rows + lasts) / 2 if spaced is None else _distinct(spaced)[[rows, lasts]].mean(0)
        cells = np.searchsorted(rows, changes)
        cells = np.unique(cells[(cells > 0) & (cells < len(rows))])
        wanders = described.wander_rate > 0
        return cls(
            np.append(rows, n), times, values, weights, centre, cells, apart, wanders, spikes
        )

    def __len__(self) -> int:
        return len(self.values)

    def has_change(self, first: int | Integers, last: int | Integers) -> NDArray[np.bool_]:
        """Whether the fit has one between these cells, or near."""
        earlier, through = np.searchsorted(self.changes, np.array([first - NEAR, last + NEAR + 1]))
        return np.asarray(earlier < through)

    @cached_property
    def sums(self) -> Floats:
        """Prefix sums of the weights, and of the weighted values."""
        return np.pad(
            np.cumsum([self.weights, self.weights * self.values], axis=1), [(0, 0), (1, 0)]
        )

    @cached_property
    def squares(self) -> float:
        """About the mean."""
        mean = np.average(self.values, weights=self.weights)
        return float(self.weights @ (self.values - mean) ** 2)
