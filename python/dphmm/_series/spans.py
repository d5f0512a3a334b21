"""Labels, and spans of them, that a user names, and the points that those cover."""

import datetime as dt
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dphmm._series.time import TimeAxis


class Span(NamedTuple):
    """Both ends are included, and None leaves one open. A label is the span from it to itself."""

    first: Any
    last: Any


def _is_several(given: Any) -> bool:
    return isinstance(given, Iterable) and not isinstance(given, str | bytes)


def _span(item: Any, name: str) -> Span:
    if isinstance(item, slice) and item.step is None:
        return Span(item.start, item.stop)
    ends = list(item) if _is_several(item) else [item, item]
    if any(isinstance(end, bool | np.bool_) for end in ends):
        raise TypeError(f"{name} takes labels, not True or False: for a mask, give y.index[mask]")
    if len(ends) != 2 or item is None or any(map(_is_several, ends)) or isinstance(item, slice):
        raise TypeError(f"{name} takes labels, or pairs of a first and a last, not {item!r:.60}")
    return Span(*ends)


def checked(given: Any, name: str) -> tuple[Span, ...]:
    """A tuple of two labels is one span. In a list, each label stands for itself."""
    pair = isinstance(given, tuple) and len(given) == 2 and not any(map(_is_several, given))
    return tuple(
        _span(item, name) for item in (given if _is_several(given) and not pair else [given])
    )


def _instants(label: Any, zone: Any) -> tuple[Any, Any]:
    """The first and the last that it covers: "2020-03" is a whole month, and a date a whole day."""
    import pandas as pd

    if isinstance(label, int | np.integer) and 1000 <= label <= 9999:
        label = str(label)
    if isinstance(label, int | float | np.number):
        raise TypeError
    if isinstance(label, np.datetime64) or type(label) is dt.date:
        label = str(label)
    if isinstance(label, str) and pd.Timestamp(label).tz is None:
        label = pd.Period(label)
    ends = (label.start_time, label.end_time) if isinstance(label, pd.Period) else (label, label)
    first, last = map(pd.Timestamp, ends)
    if pd.isna(first):
        raise ValueError
    if first.tz is not None and zone is not None:
        first = last = first.tz_convert(zone)
    return first.tz_localize(None), last.tz_localize(None)


def _ends(label: Any, time: TimeAxis, dates: Any) -> tuple[Any, Any]:
    """Where the label begins and ends, in the terms of `_keys`."""
    import pandas as pd

    index = time.index
    if dates is not None:
        return _instants(label, dates.tz)
    if index.dtype.kind == "m":
        return (pd.Timedelta(label),) * 2
    if index.dtype.kind in "iuf":
        return (float(label) if isinstance(label, str) else label + 0,) * 2
    places = np.flatnonzero((index == label) | (index.map(str) == str(label)))
    return places[0], places[-1]


def covered(spans: Iterable[Span], time: TimeAxis, name: str) -> NDArray[np.bool_]:
    """Numbers and times are compared, and need not be labels themselves. Other labels are found."""
    index, dates, result = time.index, time.dates(), np.zeros(time.n, bool)
    ordered = index if index.dtype.kind in "iufm" else np.arange(time.n)
    keys = ordered if dates is None else dates.tz_localize(None)
    for span in spans:
        try:
            first, last = (None if x is None else _ends(x, time, dates) for x in span)
            after = True if first is None else keys >= first[0]
            before = True if last is None else keys <= last[1]
        except (ValueError, TypeError, IndexError, OverflowError):
            named = " to ".join(dict.fromkeys(f"{end!r:.40}" for end in span))
            raise ValueError(
                f"{name}: {named} is not among the series' labels, "
                f"which run from {index[0]} to {index[-1]}"
            ) from None
        if first is not None and last is not None and first[0] > last[1]:
            raise ValueError(f"{name}: the span from {span.first} to {span.last} runs backwards")
        result |= after & before
    return result
