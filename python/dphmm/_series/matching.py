"""Two sets of labels, spelled so that those which mean the same are equal."""

from __future__ import annotations

import contextlib
from typing import TYPE_CHECKING, Any

import numpy as np

from dphmm._series.labels import are_years, comparable, name_periods

if TYPE_CHECKING:
    import pandas as pd

_ROUNDING = 1e-3
"""Of the smallest step: how far apart two fractional labels may be and still be the same."""
_HOUR = np.timedelta64(60, "m")
_FURTHEST_ZONE = 14 * _HOUR


def alike(wanted: pd.Index[Any], given: pd.Index[Any]) -> tuple[pd.Index[Any], pd.Index[Any]]:
    """Both in types that pandas can match."""
    wanted = _levels(wanted, given)
    wanted, given = comparable(wanted), comparable(_levels(given, wanted))
    for _ in range(2):  # text may first become years, which dates can then meet
        wanted = _respelled(wanted, given)
        given = _respelled(given, wanted)
    if wanted.dtype.kind == "f" and given.dtype.kind in "iuf":
        return _rounded(wanted, given), given
    if given.dtype.kind == "f" and wanted.dtype.kind in "iu":
        return wanted, _rounded(given, wanted)
    return wanted, given


def _levels(labels: Any, other: pd.Index[Any]) -> pd.Index[Any]:
    """The levels that `other` has, in its order, if their names tell."""
    own, names = list(labels.names), list(other.names)
    if len(own) > 1 and all(name is not None and own.count(name) == 1 for name in names):
        places = [own.index(name) for name in names]
        if len(names) == 1:
            labels = labels.get_level_values(places[0])
        elif len(names) == len(own):
            labels = labels.reorder_levels(places)
    index: pd.Index[Any] = labels
    return index


def _respelled(labels: pd.Index[Any], other: Any) -> pd.Index[Any]:
    """In the terms of `other`, if those say no more. A date stands for the period that holds it."""
    import pandas as pd

    periods = isinstance(other, pd.PeriodIndex)
    if name_periods(labels):
        with contextlib.suppress(ValueError, TypeError):
            return pd.PeriodIndex(labels, dtype=other.dtype) if periods else labels.astype(int)
    if not isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex):
        return labels
    if are_years(other):
        # Times that share a year are not yearly, and the numbers may be those of a frame's rows.
        return labels.year if labels.year.is_unique else labels
    if isinstance(labels, pd.DatetimeIndex):
        if periods:
            return labels.tz_localize(None).to_period(other.freq)
        if _only_first_zoned(labels, other) and labels.is_normalized and other.is_normalized:
            return labels.tz_localize(None)
    return labels


def _rounded(labels: pd.Index[Any], other: pd.Index[Any]) -> pd.Index[Any]:
    """Each number as the one in `other` that differs from it only by rounding, if there is one."""
    import pandas as pd

    values = labels.to_numpy(np.float64)
    own, known = (np.unique(x[np.isfinite(x)]) for x in (values, other.to_numpy(np.float64)))
    steps = np.concatenate([np.diff(own), np.diff(known)])
    if not (len(steps) and len(known)):
        return labels
    slack = _ROUNDING * steps.min()
    nearest = known[np.searchsorted(known, values - slack).clip(max=len(known) - 1)]
    rounded: pd.Index[Any] = pd.Index(np.where(np.abs(nearest - values) <= slack, nearest, values))
    return rounded


def _only_first_zoned(one: Any, other: Any) -> bool:
    dated = one.dtype.kind == other.dtype.kind == "M"
    return dated and one.tz is not None and other.tz is None


def meet_without_zone(wanted: pd.Index[Any], given: pd.Index[Any]) -> bool:
    """Whether times with a zone recur among times without one, in rows that no zone explains."""
    zoned: Any
    zoned, naive = (wanted, given) if _only_first_zoned(wanted, given) else (given, wanted)
    if not _only_first_zoned(zoned, naive):
        return False
    utc = zoned.tz_convert(None)
    if len(utc) == len(naive):
        offsets = (naive - utc).dropna()
        if offsets.max() - offsets.min() <= _HOUR and abs(offsets).max() <= _FURTHEST_ZONE:
            return False
    return bool(naive.dropna().isin(utc.append(zoned.tz_localize(None))).any())
