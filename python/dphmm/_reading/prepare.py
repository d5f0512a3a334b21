"""Resampling and differences, which make a series of a log or a meter."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from dphmm._base import memory

from .cells.table import Positions, as_text
from .errors import Doubt, ReadError, plural, so_too
from .options import Options, interval

_SECONDS = {"ms": 1e-3, "s": 1, "min": 60, "h": 3600}  # other units are a day or more
_BYTES = 64  # that pandas needs for an interval of one column
_MOST_RESETS = 0.05  # of a meter's steps


def prepare(
    frame: pd.DataFrame, labels: list[str], options: Options, notes: list[str]
) -> pd.DataFrame:
    """The first columns, which have `labels`, hold the values. Any others are aligned with them."""
    own = list(range(len(labels)))
    # A sum of a meter's readings means nothing, so it is the steps that are summed.
    if options.difference and options.aggregate == "sum":
        sums = _resample(_difference(frame, labels, notes, bridge=True), own, options, notes)
        # The step after an interval with no reading holds what was used in that one too.
        after_gap = _resample(frame, own, options, [])[own].isna().shift(fill_value=False)
        sums[own] = sums[own].mask(after_gap.reindex(sums.index, fill_value=False))
        return sums
    if options.resample is not None:
        frame = _resample(frame, own, options, notes)
    return _difference(frame, labels, notes) if options.difference else frame


def first_rows(
    before: "pd.Index[Any] | None", after: "pd.Index[Any]", options: Options
) -> Positions | slice:
    """For each prepared value, the first row that is not earlier."""
    if before is None or options.resample is None:
        return slice(1, None)
    starts = before.to_timestamp() if isinstance(before, pd.PeriodIndex) else before
    return np.asarray(starts.searchsorted(after))


def _resample(
    frame: pd.DataFrame, own: list[int], options: Options, notes: list[str]
) -> pd.DataFrame:
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.set_axis(frame.index.to_timestamp())
    if not isinstance(frame.index, pd.DatetimeIndex):
        message = "has no dates or timestamps to resample by; name them with time= / --time"
        raise ReadError(f"{message}, or leave out resample= / --resample")
    count, unit = interval(options.resample)
    how = options.aggregate or "mean"
    first, last = frame.index[[0, -1]].tz_localize(None).to_numpy().astype("M8[s]").astype(np.int64)
    intervals = float(last - first) / (count * _SECONDS.get(unit, 86_400))
    memory.require(
        intervals * _BYTES * len(own), f"resampling to {options.resample}", "use a longer interval"
    )
    # What stands behind a missing value must not count either.
    frame = frame.astype(np.float64).where(frame[own].notna().any(axis=1), axis=0)
    groups: Any = frame.resample(f"{count}{unit}", closed="left", label="left")
    combine = {"sum": partial(groups.sum, min_count=1), "last": groups.last}.get(how, groups.mean)
    result: pd.DataFrame = combine()
    if how == "count":
        result[own] = groups[own].count().astype(np.float64)
    notes.append(
        f"Resampled {plural(len(frame), 'row')}: the {how} per {options.resample}, at its start."
    )
    if how in ("sum", "count"):
        notes.append("The file may cover only a part of the first and last intervals.")
    return result


def _difference(
    frame: pd.DataFrame, labels: list[str], notes: list[str], *, bridge: bool = False
) -> pd.DataFrame:
    """With `bridge`, a step reaches back over missing values, so that a sum loses nothing."""
    if len(frame) < 2:
        raise ReadError("has only one value, and so no differences")
    result = frame.iloc[1:].copy()
    resets = []
    for i, label in enumerate(labels):
        with np.errstate(over="ignore"):
            before = (frame[i].ffill() if bridge else frame[i]).to_numpy(np.float64)[:-1]
            result[i] = steps = frame[i].to_numpy(np.float64)[1:] - before
        falls = np.flatnonzero(steps < 0)
        if 0 < len(falls) <= _MOST_RESETS * np.count_nonzero(steps > 0):
            values = f"the values of {label}" if len(labels) > 1 else "the values"
            when = f"{plural(len(falls), 'time')}, first at {as_text(result.index[falls[0]])}"
            resets.append(f"{values} rise like a meter's but fall {when}")
    notes.append("Took each value minus the one before.")
    if resets:
        notes.append(Doubt(f"{resets[0]}{so_too(len(resets) - 1)}: it may have been reset"))
    return result
