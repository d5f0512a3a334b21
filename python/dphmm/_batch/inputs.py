"""The series of a batch, by key."""

import sys
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from dphmm._batch import keys
from dphmm._series import Series, as_series

_SHAPES = "a mapping, a list of series, a DataFrame or a grouped frame"


class Inputs:
    """A series is converted only when its turn comes, so its faults are its own."""

    def __init__(self, source: Any, column: Hashable | None, further: dict[str, Any]) -> None:
        """`further` has time, exposure, trials and covariates: column names, or shared data."""
        self._column = column
        self._further = further
        self._named = [name for pair in further.items() for name in _names(*pair)]
        self._table: Any = None
        self._items: Mapping[Any, Any]
        if _is_grouped(source):
            self._items = _unique(iter(source))
            self._check_groups()
        elif _is_table(source):
            if column is not None:
                raise ValueError("column= is for a grouped frame, such as frame.groupby(...)")
            _require_columns(source, self._named)
            self._table = source
            self._items = _unique((c, source[c]) for c in source.columns if c not in self._named)
        else:
            self._items = source if isinstance(source, Mapping) else _numbered(source)
            if self._named and column is None:
                raise ValueError(f"{self._named[0]!r} names a column, so column= must name one too")
        self.keys: list[Hashable] = list(self._items)
        if len({keys.digest(key) for key in self.keys}) < len(self.keys):
            raise ValueError("two series have the same key")

    def _check_groups(self) -> None:
        first = next(iter(self._items.values()), None)
        if _is_table(first):
            if self._column is None:
                raise ValueError(f"name the values with column=: one of {_listing(first)}")
            _require_columns(first, [self._column, *self._named])
        elif first is not None and (self._named or self._column is not None):
            raise ValueError(
                "a grouped Series has no columns to name: pass frame.groupby(...) with column="
            )

    def series(self, key: Hashable) -> Series:
        values, table = self._items[key], self._table
        if self._column is not None:
            if not _is_table(values):
                raise TypeError(f"column= needs a table, not {type(values).__name__}")
            _require_columns(values, [self._column, *self._named])
            values, table = values[self._column], values
        further = {name: table[x] if _names(name, x) else x for name, x in self._further.items()}
        return as_series(values, **further)


def _names(argument: str, value: Any) -> list[str]:
    """The columns that an argument names. As `time`, a list of text is a list of labels."""
    if isinstance(value, str):
        return [value]
    listed = argument == "covariates" and isinstance(value, list)
    return value if listed and all(isinstance(item, str) for item in value) else []


def _is_table(value: object) -> bool:
    return hasattr(value, "columns")


def _is_grouped(value: object) -> bool:
    if (pandas := sys.modules.get("pandas")) is None:
        return False
    kinds = pandas.api.typing
    return isinstance(value, kinds.SeriesGroupBy | kinds.DataFrameGroupBy)


def _listing(table: Any) -> str:
    names = list(table.columns)
    return ", ".join(map(repr, names[:10])) + ", ..." * (len(names) > 10)


def _require_columns(table: Any, names: Iterable[Hashable]) -> None:
    for name in names:
        if name not in table.columns:
            raise ValueError(f"there is no column {name!r}: the columns are {_listing(table)}")


def _unique(pairs: Iterable[tuple[Hashable, Any]]) -> dict[Hashable, Any]:
    items: dict[Hashable, Any] = {}
    for key, value in pairs:
        if key in items:
            raise ValueError(f"two series have the key {key!r}")
        items[key] = value
    return items


def _numbered(source: Any) -> dict[int, Any]:
    if isinstance(source, str | bytes | set | frozenset) or not isinstance(source, Iterable):
        raise TypeError(f"series must be {_SHAPES}, not {type(source).__name__}")
    if getattr(source, "ndim", 1) > 1:
        raise TypeError(
            "an array does not say which way its series run: "
            "pass list(array) for its rows, or list(array.T) for its columns"
        )
    items = dict(enumerate(source))
    if items and np.isscalar(items[0]):
        raise TypeError(f"series must be {_SHAPES}; for one series, use dphmm.fit")
    return items
