"""The labels that an input carries, and what they say as times."""

from __future__ import annotations

import contextlib
import datetime as dt
import re
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np

from dphmm._base import foreign
from dphmm._series.frames import as_labels, wrapped

if TYPE_CHECKING:
    import pandas as pd

_YEAR = r"(?:1[5-9]|2[01])\d\d"
_ISO_DATE = re.compile(rf"\d{{4}}-\d\d|(?:\d{{4}}[-/]\d\d[-/]\d\d|{_YEAR}\d{{4}})(?:[T ]\d\d.*)?")
_ISO_PERIOD = re.compile(rf"{_YEAR}|\d{{4}}-?(?:Q[1-4]|[MW]\d\d)")
_TIME_NAME = re.compile(r"t|time|timestamp|date|year", re.IGNORECASE)
_TIME_DIMENSION = re.compile(
    r"t|(?:date)?time|timestamp|(?:date|year|month|week|day)s?", re.IGNORECASE
)
_MAYBE_TIME = re.compile(r".*_(?:time|date|year|month|week|day)s?|times|hours?|step", re.IGNORECASE)
_YEARS = (1500, 2200)


def is_pandas(value: object) -> bool:
    return foreign.is_instance(value, "pandas", "Series", "DataFrame")


def is_xarray(value: object) -> bool:
    return foreign.is_instance(value, "xarray", "DataArray")


def time_dimension(array: Any, time: Any = None) -> Hashable | None:
    """Of an xarray: the one that `time` names or runs along, or has dates, or a time's name."""
    if isinstance(time, str):
        if time not in (*array.dims, *array.coords) or array[time].ndim != 1:
            raise ValueError(
                f"time={time!r} names no dimension of y, and no coordinate along one: "
                f"its dimensions are {', '.join(map(repr, array.dims))}"
            )
        time = array[time]
    given = [name for name in array.dims if is_xarray(time) and time.dims == (name,)]
    named = [name for name in array.dims if _TIME_DIMENSION.fullmatch(str(name))]
    dates = [x for x in array.coords.values() if x.ndim == 1 and _holds_dates(x)]
    # A further coordinate of dates may be such as the day on which each station opened.
    sure = {x.dims[0] for x in dates if x.name in x.dims or _TIME_DIMENSION.fullmatch(str(x.name))}
    dated = sorted((name for name in array.dims if name in sure), key=lambda x: x not in named)
    maybe = [x.dims[0] for x in dates] + [x for x in array.dims if _MAYBE_TIME.fullmatch(str(x))]
    longest = [name for name in maybe if array.sizes[name] == max(array.shape)]
    return next(iter([*given, *dated, *named, *longest]), None)


def _holds_dates(coordinate: Any) -> bool:
    kind = coordinate.dtype.kind
    return kind == "M" or (kind == "O" and hasattr(next(iter(coordinate.values), None), "strftime"))


def time_first(y: Any, time: Any = None) -> tuple[Any, Any]:
    """An xarray with a row for each time, and the coordinate in place of a `time` that names it."""
    if not is_xarray(y) or (along := time_dimension(y, time)) is None:
        return y, time
    if isinstance(time, str):
        time = None if time == along else y[time]
    return y.transpose(along, ...), time


def labels_of(value: Any) -> pd.Index[Any] | None:
    """A pandas index, or the coordinate along an xarray's first dimension."""
    labels: pd.Index[Any] | None = value.index if is_pandas(value) else None
    if is_xarray(value) and value.ndim:
        along = value.dims[:1]
        found = [name for name, coordinate in value.coords.items() if coordinate.dims == along]
        if along[0] in found or len(found) == 1:
            name = along[0] if along[0] in found else found[0]
            labels = value.coords[name].to_index()
            if foreign.is_instance(labels, "xarray", "CFTimeIndex"):
                labels = labels.astype(str)  # pandas has no dates for a calendar of 360 days
            labels = labels.rename(name) if labels.nlevels == 1 else labels
    return labels


def as_index(time: Any) -> pd.Index[Any]:
    """The argument `time`, copied."""
    import pandas as pd

    if foreign.is_instance(time := wrapped(time), "narwhals", "Series"):
        return as_labels(time)
    if np.ndim(time) != 1:
        raise ValueError("time must be one-dimensional, with a label for each point")
    if isinstance(time, np.ma.MaskedArray):
        time = pd.Series(time)
    index: pd.Index[Any] = pd.Index(time, copy=True)
    return index


def comparable(labels: pd.Index[Any]) -> pd.Index[Any]:
    """The labels in one type for each meaning: times of any spelling become pandas' own."""
    import pandas as pd

    flat = labels.to_flat_index() if labels.nlevels > 1 else labels.get_level_values(0)
    labels = foreign.without_arrow(flat)
    if isinstance(labels, pd.CategoricalIndex):
        labels = pd.Index(np.asarray(labels))
    if labels.dtype.kind in "iuf" and not isinstance(labels.dtype, np.dtype):
        return pd.Index(
            labels.to_numpy(np.float64, na_value=np.nan) if labels.hasnans else labels.to_numpy()
        )
    if isinstance(labels, pd.IntervalIndex):
        return labels.astype(object)  # or a number would match the interval that holds it
    if labels.dtype.kind not in "OU" or isinstance(labels, pd.PeriodIndex):
        return labels
    first = next(iter(labels.dropna()[:1]), None)
    with contextlib.suppress(ValueError, TypeError, OverflowError):
        if isinstance(first, dt.date):
            return pd.to_datetime(labels, utc=getattr(first, "tzinfo", None) is not None)
        if isinstance(first, str) and _ISO_DATE.fullmatch(first):
            return pd.to_datetime(labels, format="ISO8601", utc=pd.Timestamp(first).tz is not None)
    return labels.infer_objects()


def are_years(labels: pd.Index[Any]) -> bool:
    return bool(
        labels.dtype.kind in "iuf" and _YEARS[0] <= labels.min() <= labels.max() <= _YEARS[1]
    )


def name_periods(labels: pd.Index[Any]) -> bool:
    """Whether they are text such as 2020 or 2020Q1, which sorts as its times do."""
    return labels.inferred_type == "string" and all(map(_ISO_PERIOD.fullmatch, labels.dropna()))


def first_step_back(labels: pd.Index[Any], *, declared: bool) -> tuple[int, int] | None:
    """The positions of the first two times in a row that are out of order, skipping missing ones.

    Numbers in an index may be those of a frame's rows, so they count only if they were `declared`
    to be times, are named so, or look like years.
    """
    import pandas as pd

    if labels.nlevels > 1 or (labels.dtype.kind in "iufMm" and labels.is_monotonic_increasing):
        return None
    times = comparable(labels)
    known = np.flatnonzero(times.notna())
    times = times[known]
    if times.dtype.kind in "iuf":
        are_times = declared or are_years(times) or bool(_TIME_NAME.fullmatch(str(labels.name)))
    else:
        dated = times.dtype.kind in "Mm" or isinstance(times, pd.PeriodIndex) or name_periods(times)
        are_times = dated or times.inferred_type in ("date", "datetime")
    with contextlib.suppress(TypeError):  # times with and without a zone have no order
        if are_times and len(back := np.flatnonzero(times[1:] < times[:-1])):
            return int(known[back[0]]), int(known[back[0] + 1])
    return None
