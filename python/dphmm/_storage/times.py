"""A pandas index as JSON and arrays. `place` is the name under which its arrays are kept."""

from __future__ import annotations

import contextlib
import re
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from dphmm._base import Document, entry, require
from dphmm._storage import labels

_LABEL_TYPES = re.compile(r"object|str|string|boolean|(U?Int|Float)\d+|[^/]*\[pyarrow\]")


def encode(index: pd.Index[Any], document: Document, place: str) -> dict[str, Any]:
    names = [labels.encode(name) for name in index.names]
    return {**_encode_values(index, document, place), "names": names}


def decode(tree: Any, document: Document, place: str) -> pd.Index[Any]:
    names = [labels.decode(name) for name in entry(tree, "names", list)]
    index: pd.Index[Any] = _decode_values(tree, document, place).set_names(names)
    return index


def _encode_values(index: Any, document: Document, place: str) -> dict[str, Any]:
    def part(values: pd.Index[Any], name: object) -> dict[str, Any]:
        return encode(values, document, f"{place}/{name}")

    match index:
        case pd.RangeIndex():
            return {"kind": "range", "start": index.start, "stop": index.stop, "step": index.step}
        case pd.MultiIndex():
            document.put(place, index.codes, "int64")
            return {"kind": "levels", "levels": [part(x, i) for i, x in enumerate(index.levels)]}
        case pd.CategoricalIndex():
            document.put(place, index.codes, "int64")
            categories = part(index.categories, "categories")
            return {"kind": "categorical", "categories": categories, "ordered": bool(index.ordered)}
        case pd.IntervalIndex():
            ends = {"left": part(index.left, "left"), "right": part(index.right, "right")}
            return {"kind": "intervals", **ends, "closed": index.closed}
        case pd.PeriodIndex():
            document.put(place, index.asi8)
            return {"kind": "periods", "frequency": index.freqstr}
        case pd.DatetimeIndex():
            document.put(place, (index if index.tz is None else index.tz_convert(None)).to_numpy())
            zone = labels.encode_zone(index.tz)
            return {"kind": "datetimes", "zone": zone, "frequency": _encode_frequency(index.freq)}
        case pd.TimedeltaIndex():
            document.put(place, index.to_numpy())
            return {"kind": "durations", "frequency": _encode_frequency(index.freq)}
    if isinstance(index.dtype, np.dtype) and index.dtype.kind in "biufc":
        document.put(place, index.to_numpy())
        return {"kind": "numbers"}
    dtype = str(index.dtype)
    try:
        pd.Index([], dtype=_label_type(dtype))
    except (ValueError, NotImplementedError):
        raise TypeError(f"they are of type {dtype}") from None
    return {"kind": "labels", "type": dtype, "values": [labels.encode(x) for x in index.tolist()]}


def _decode_values(tree: Any, document: Document, place: str) -> Any:
    def part(subtree: Any, name: object) -> Any:
        return decode(subtree, document, f"{place}/{name}")

    def values(kinds: str) -> Any:
        array = document.array(place, None, None)
        require(array.dtype.kind in kinds, f"{place} has the wrong type")
        return array

    match tree:
        case {"kind": "range", "start": int(start), "stop": int(stop), "step": int(step)}:
            require(max(map(abs, (start, stop, step))) < 2**63, f"{place} is out of range")
            return pd.RangeIndex(start, stop, step)
        case {"kind": "levels", "levels": list(levels)}:
            codes: Any = list(document.array(place, "int64", len(levels), None))
            return pd.MultiIndex([part(level, i) for i, level in enumerate(levels)], codes)
        case {"kind": "categorical", "categories": categories, "ordered": bool(ordered)}:
            categories = part(categories, "categories")
            return pd.CategoricalIndex(pd.Categorical.from_codes(values("i"), categories, ordered))
        case {"kind": "intervals", "left": left, "right": right, "closed": closed}:
            return pd.IntervalIndex.from_arrays(part(left, "left"), part(right, "right"), closed)
        case {"kind": "periods", "frequency": str(frequency)}:
            periods: Any = pd.PeriodIndex
            return periods.from_ordinals(values("i"), freq=frequency)
        case {"kind": "datetimes", "zone": zone, "frequency": spacing}:
            index = pd.DatetimeIndex(values("M"))
            if zone is not None:
                index = index.tz_localize("UTC").tz_convert(labels.pandas_zone(zone))
            return _with_frequency(index, spacing)
        case {"kind": "durations", "frequency": spacing}:
            return _with_frequency(pd.TimedeltaIndex(values("m")), spacing)
        case {"kind": "numbers"}:
            return pd.Index(values("biufc"))
        case {"kind": "labels", "type": str(dtype), "values": list(items)}:
            objects = np.fromiter(map(labels.decode, items), object, len(items))
            return pd.Index(objects, dtype=_label_type(dtype), tupleize_cols=False)
    raise ValueError(f"{place} is of no known kind")


def _label_type(name: str) -> Any:
    # pandas takes a slash in a time zone for the path of a file to open.
    known = _LABEL_TYPES.fullmatch(re.sub(r"tz=(?!dateutil)[\w/+-]+", "", name))
    require(known, "the labels are of no known type")
    dtype = pd.api.types.pandas_dtype(name)
    # Before pandas 3, "str" is NumPy's, and would turn a missing label into text.
    return object if isinstance(dtype, np.dtype) else dtype


def _encode_frequency(frequency: Any) -> Any:
    if frequency is None:
        return None
    tree: Any = frequency.freqstr
    if type(frequency) is pd.offsets.CustomBusinessDay:
        custom: Any = frequency
        week = custom.calendar.weekmask.astype(int).tolist()
        tree = {"n": custom.n, "week": week, "holidays": [str(day) for day in custom.holidays]}
        if not custom.offset and not custom.normalize:
            return tree
    elif type(frequency) is pd.DateOffset:
        tree = {"n": frequency.n, "offset": dict(frequency.kwds)}
    with contextlib.suppress(ValueError, TypeError):
        if _decode_frequency(tree) == frequency:
            return tree
    raise TypeError(f"the frequency {frequency!r:.60} has no name")


def _decode_frequency(tree: Any) -> Any:
    match tree:
        case {"n": int(n), "week": list(week), "holidays": list(holidays)}:
            names = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
            days = " ".join(name for name, works in zip(names, week, strict=True) if works)
            custom: Any = pd.offsets.CustomBusinessDay
            return custom(n, weekmask=days, holidays=holidays)
        case {"n": int(n), "offset": dict(parts)}:
            require(all(type(x) is int for x in parts.values()), "an offset is not whole")
            return pd.DateOffset(**parts) * n
    return to_offset(tree)


def _with_frequency(index: Any, tree: Any) -> Any:
    """Names and rules of frequencies differ between versions of pandas; the labels stand alone."""
    with contextlib.suppress(ValueError):
        return index if tree is None else type(index)(index, freq=_decode_frequency(tree))
    return index
