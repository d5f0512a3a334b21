"""What shows the level: the working values, free of the season, covariates and lone spikes."""

from dataclasses import dataclass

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
    """The cells at which the fit has a change."""
    runs: list[tuple[int, int, float, float]]
    """Those that were taken out: the first row, the first that is back, the mean and its weight."""
    wander: float
    """The variance that a drift adds in one step, or 0."""

    @classmethod
    def of(cls, described: Description, changes: Integers) -> "Level":
        values, weights = _points(described)
        n, rows = len(values), np.flatnonzero(np.isfinite(values))
        values, weights = values[rows], weights[rows]
        outlying = np.isin(rows, described.background.outliers, kind="table")
        if outlying.any() or described.fitted.background.noise.heavy or not described.normal_errors:
            values = _tamed(values, outlying)
        centre = float(values[(~outlying).argmax()])
        values -= centre

        apart, long = [], len(rows) > 2 * _MOST_CELLS
        kept = np.ones(len(rows), bool)
        found = [runs.of_outliers(np.flatnonzero(outlying))]
        if not long and len(rows) >= FEWEST:
            found[:0] = runs.far_out(values, np.searchsorted(rows, changes)), runs.cut_off(values)
        for a, b in np.hstack(found).T.tolist():
            if 0 < a < b < len(rows) and kept[a:b].all():
                mean, weight = np.average(values[a:b], weights=weights[a:b], returned=True)
                apart.append((int(rows[a]), int(rows[b]), float(mean), float(weight)))
                kept[a:b] = False
        if apart:
            rows, values, weights = rows[kept], values[kept], weights[kept]

        spaced = described.likelihood.series.noise.times
        times = rows.astype(float) if spaced is None else spaced[rows]
        if long:
            blocks = np.arange(0, len(rows), len(rows) // _MOST_CELLS)
            starts = np.union1d(blocks, np.searchsorted(rows[:-1], changes))
            sums, weights = (np.add.reduceat(x, starts) for x in (values * weights, weights))
            times = (times[starts] + times[np.append(starts[1:], 0) - 1]) / 2
            rows, values = rows[starts], sums / weights
        sure = np.searchsorted(rows, changes)
        sure = np.unique(sure[(sure > 0) & (sure < len(rows))])
        return cls(
            np.append(rows, n),
            times,
            values,
            weights,
            centre,
            sure,
            apart,
            described.wander_rate,
        )

    def __len__(self) -> int:
        return len(self.values)

    def has_change(self, first: Integers | int, last: Integers | int) -> NDArray[np.bool_]:
        """Whether the fit has one between these cells, or near."""
        earlier = np.searchsorted(self.sure, first - NEAR)
        return np.asarray(earlier < np.searchsorted(self.sure, last + NEAR, "right"))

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
