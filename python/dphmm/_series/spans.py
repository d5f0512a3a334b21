"""Labels, and spans of them, that a user names, and the points that those cover."""

import datetime as dt
import re
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dphmm._series.time import TimeAxis

_YEAR_FIRST = re.compile(r"\d{4}(\d{4})?([-/TQ ]|$)")
_HASH = re.compile(r"[0-9a-f]{6,}", re.IGNORECASE)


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
    if isinstance(given, Mapping):
        raise TypeError(f"{name} takes a list of labels and pairs: give list(x.items()) for a dict")
    pair = isinstance(given, tuple) and len(given) == 2 and not any(map(_is_several, given))
    return tuple(
        _span(item, name) for item in (given if _is_several(given) and not pair else [given])
    )


class _Axis:
    """Labels as keys that can be compared: numbers, instants, or else positions."""

    def __init__(self, time: TimeAxis) -> None:
        self._index, self._dates = time.index, time.dates()
        self.keys: Any
        self.rows: dict[Any, list[int]] = {}
        """Of each label that is no number or time, also under its text."""
        if self._dates is not None:
            self.keys = self._dates.tz_convert(None) if self._dates.tz else self._dates
        elif self._index.dtype.kind in "iufm":
            self.keys = self._index
        else:
            self.keys = TimeAxis(time.n).index
            for row, label in enumerate(self._index):
                for key in {label, str(label)}:
                    self.rows.setdefault(key, []).append(row)

    def ends(self, label: Any) -> tuple[Any, Any]:
        """The first key that it covers, and the last."""
        import pandas as pd

        if self.rows:
            return self.rows[label][0], self.rows[label][-1]
        if self._dates is not None:
            return _instants(label, self._dates.tz)
        if self._index.dtype.kind == "m":
            return pd.Timedelta(label), pd.Timedelta(label)
        number = pd.to_numeric(label) if isinstance(label, str) else label + 0
        return number, number


def _instants(label: Any, zone: Any) -> tuple[Any, Any]:
    """In UTC if there is a zone. "2020-03" is a whole month, and a date a whole local day."""
    import pandas as pd

    if isinstance(label, Real | np.datetime64) or type(label) is dt.date:
        label = str(label)
    if isinstance(label, str):
        if not _YEAR_FIRST.match(label):  # 01.02.2024 is two different days
            raise ValueError
        label = pd.Period(label) if pd.Timestamp(label).tz is None else label
    ends = (label.start_time, label.end_time) if isinstance(label, pd.Period) else (label, label)
    first, last = map(pd.Timestamp, ends)
    if zone is None:
        return first.tz_localize(None), last.tz_localize(None)
    if first.tz is None:  # an hour that comes twice is covered both times
        first = first.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
        last = last.tz_localize(zone, ambiguous=False, nonexistent="shift_backward")
    return first.tz_convert(None), last.tz_convert(None)


def covered(spans: Iterable[Span], time: TimeAxis, name: str) -> NDArray[np.bool_]:
    """Numbers and times are compared, and need not be labels themselves. Other labels are found."""
    axis, result = _Axis(time), np.zeros(time.n, bool)
    order = np.flatnonzero(axis.keys.notna())
    order = order[axis.keys[order].argsort()]
    keys = axis.keys[order]
    for span in spans:
        # Two labels can themselves be one, of an index with two levels.
        if axis.rows and (rows := axis.rows.get(span.first if span.first == span.last else span)):
            result[rows] = True
            continue
        try:
            first = None if span.first is None else axis.ends(span.first)[0]
            last = None if span.last is None else axis.ends(span.last)[1]
            result[order[keys.slice_indexer(first, last)]] = True
        except (ValueError, TypeError, KeyError, OverflowError):
            named = " to ".join(dict.fromkeys(f"{end!r:.40}" for end in span))
            raise ValueError(
                f"{name}: {named} is not among the series' labels, which run from "
                f"{time.index[0]} to {time.index[-1]}: write it as those are written"
            ) from None
        if first is not None and last is not None and first > last and span.first != span.last:
            raise ValueError(f"{name}: the span from {span.first} to {span.last} runs backwards")
    return result


def spelled(given: Any, labels: Iterable[Any]) -> set[Any]:
    """The labels that it may stand for: those written the same, or a shorter or longer hash."""
    text, written = str(given), {label: str(label) for label in labels}
    return {label for label, own in written.items() if own == text} or {
        label
        for label, own in written.items()
        if _HASH.fullmatch(own)
        and _HASH.fullmatch(text)
        and own[: len(text)].lower() == text[: len(own)].lower()
    }
