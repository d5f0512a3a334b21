"""A series as the evidence sees it."""

from typing import NamedTuple

import numpy as np

from dphmm._background import as_rates, regime_means, scatter
from dphmm._base import Floats, Integers
from dphmm._results.fitted import curves
from dphmm._results.record import Record

FEW = 12
MANY = 200
"""The most points on a side of a shift that count, for each kind of evidence."""
_FEWEST = 3
"""Points whose median is a level."""
_SELDOM = 1 / 8
_MOST_DECIMALS = 6


def last_decimal(values: Floats) -> float:
    """The unit of the last that is written, or 0."""
    with np.errstate(all="ignore"):
        decimals = (x for x in range(_MOST_DECIMALS + 1) if (values.round(x) == values).all())
        return next((10.0**-x for x in decimals), 0.0)


def _grain(values: Floats, unit: float) -> float:
    """The least gap between values, unless they seldom change: those gaps are then the steps."""
    distinct = np.unique(values)
    gap = float(np.diff(distinct).min(initial=1))
    if np.count_nonzero(np.diff(values)) < max(len(distinct), _SELDOM * len(values)):
        return min(gap, max(last_decimal(distinct * unit) / unit, 1e-12))
    return gap


class Points(NamedTuple):
    """One value for each measurement, free of the season, with its outliers and without ties."""

    rows: Integers
    values: Floats
    """Over `unit`, a power of two, so that they are safe to subtract."""
    plain: Floats
    """The same with their ties."""
    unit: float
    cuts: Integers
    """Where the level began or ceased to move, among the points."""

    @classmethod
    def of(cls, record: Record, cuts: Integers) -> "Points":
        background = record.background
        values = as_rates(record.series.without(background.blind(record.series))).values
        if background.effects:
            mean, level = (x[:, 0] for x in curves(record, per_unit=True))
            gaussian = record.as_given.traits.gaussian
            values = background.adjusted(values, mean, level, gaussian=gaussian)
        rows, clock = np.flatnonzero(np.isfinite(values)), record.series.time.clock
        unit = float(np.ldexp(0.5, np.frexp(np.abs(values[rows]).max(initial=1e-300))[1]))
        values = values[rows] / unit
        if clock.has_repeats and clock.elapsed is not None:
            firsts = np.flatnonzero(np.diff(clock.elapsed[rows], prepend=-1))
            rows, values = rows[firsts], np.array([*map(np.median, np.split(values, firsts[1:]))])
        cuts = np.setdiff1d(np.searchsorted(rows, cuts), [0, len(rows)])
        return cls(rows, values + _grain(values, unit) * scatter(rows), values, unit, cuts)

    def base(self, first: int, end: int, until: int | None = None) -> Floats:
        """These values. If they are few, also the errors of other regimes, moved to their level."""
        own = self.values[first:end][-MANY:]
        if not _FEWEST <= len(own) < FEW:
            return own
        errors = self.values - regime_means(self.values, self.cuts)
        lone = np.diff(np.r_[0, self.cuts, len(errors)]) == 1
        errors[np.r_[0, self.cuts][lone]] = np.nan
        others = np.r_[errors[:first][-MANY:], errors[end:until][:FEW]]
        return np.concatenate([np.median(own) + others[~np.isnan(others)], own])
