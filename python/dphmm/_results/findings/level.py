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


def _points(described: Description) -> tuple[Floats, Floats]:
    """Values with the outliers put back, and weights. Counts become rates."""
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
    return values, np.ones(len(values)) if sizes is None else sizes / np.nanmean(sizes)


def _tamed(values: Floats, outlying: NDArray[np.bool_]) -> Floats:
    """Drawn in towards the running median of five, which keeps steps and runs of several points.

    An outlier that is far from it was a lone spike, and goes all the way.
    """
    padded = np.pad(values, 2, "reflect")
    lows, highs = np.minimum(padded[1:], padded[:-1]), np.maximum(padded[1:], padded[:-1])
    low, high = np.maximum(lows[:-3], lows[3:]), np.minimum(highs[:-3], highs[3:])
    medians = values.clip(np.minimum(low, high), np.maximum(low, high))
    distances = np.abs(values - medians)
    reach = _WILD * distances[~outlying].mean()
    return np.where(
        outlying & (distances > reach), medians, values.clip(medians - reach, medians + reach)
    )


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
        values, weights = _points(described)
        n, rows = len(values), np.flatnonzero(np.isfinite(values))
        values, weights = values[rows], weights[rows]
        outlying = np.isin(rows, described.background.outliers, kind="table")
        spikes = rows[:0], values[:0]
        if outlying.any() or described.fitted.background.noise.heavy or not described.normal_errors:
            wild, values = values, _tamed(values, outlying)
            at = np.flatnonzero(wild != values)
            spikes = rows[at], described.values(wild[at]) - described.values(values[at])
        centre = float(values[(~outlying).argmax()])
        values -= centre

        apart, long, kept = [], len(rows) > 2 * _MOST_CELLS, np.ones(len(rows), bool)
        for a, b in _apart(values, outlying, np.searchsorted(rows, changes)):
            mean, weight = np.average(values[a:b], weights=weights[a:b], returned=True)
            apart.append(Run(int(rows[a]), int(rows[b]), float(mean), float(weight)))
            kept[a:b] = False
        if apart:
            rows, values, weights = rows[kept], values[kept], weights[kept]

        spaced = described.likelihood.series.noise.times
        times = rows.astype(float) if spaced is None else _distinct(spaced)[rows]
        if long:
            blocks = np.arange(0, len(rows), len(rows) // _MOST_CELLS)
            starts = np.union1d(blocks, np.searchsorted(rows[:-1], changes))
            sums, weights = (np.add.reduceat(x, starts) for x in (values * weights, weights))
            times = (times[starts] + times[np.append(starts[1:], 0) - 1]) / 2
            rows, values = rows[starts], sums / weights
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
