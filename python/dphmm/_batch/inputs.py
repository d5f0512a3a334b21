"""The series of a batch, by key."""

import contextlib
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from dphmm._base import foreign
from dphmm._batch import keys
from dphmm._batch.further import Further
from dphmm._series import Series, Table, as_input, is_xarray, labels_of, time_dimension, wrapped

_SHAPES = "a mapping, a list of series, a DataFrame or a grouped frame"


class Inputs:
    """A series is converted only when its turn comes, so its faults are its own."""

    def __init__(self, source: Any, column: Any, further: dict[str, Any]) -> None:
        """`further` has the time and the other inputs: column names, or shared data."""
        self._column = column
        self._columns = column if isinstance(column, list) else [column]
        self._table: Any = None
        self._dimension: dict[str, str] = {}
        """`time`, where it names a part of each xarray."""
        self._items: Mapping[Any, Any]
        source = wrapped(source)
        if (groups := _groups(source)) is not None:
            self._items, first = groups, next(iter(groups.values()), None)
            by = getattr(source, "keys", None)
            taken = [*self._columns, *(by if isinstance(by, list) else [by])]
            self._further = Further(further, self._with_columns(first), taken)
            self._check_groups(first)
        elif _is_table(source):
            if column is not None:
                raise ValueError("column= is for a grouped frame, such as frame.groupby(...)")
            self._further = Further(further, source, None)
            named = self._further.named
            _require_columns(source, named)
            self._table = source
            self._items = _unique((c, source[c]) for c in source.columns if c not in named)
        else:
            source = _by_row(source, further["time"]) if is_xarray(source) else source
            self._items = source if isinstance(source, Mapping) else _listed(source)
            first = wrapped(next(iter(self._items.values()), None))
            if is_xarray(first) and isinstance(further["time"], str):
                self._dimension, further = {"time": further["time"]}, further | {"time": None}
            self._further = Further(further, self._with_columns(first), self._columns)
            if (named := self._further.named) and column is None and not _is_table(first):
                raise ValueError(f"{named[0]!r} names a column, so column= must name one too")
        self._further.check_shared()
        self.keys: list[Hashable] = list(self._items)
        if len({keys.digest(key) for key in self.keys}) < len(self.keys):
            raise ValueError("two series have the same key")

    def _with_columns(self, first: Any) -> Any:
        return first if self._column is not None and _is_table(first) else None

    def _check_groups(self, first: Any) -> None:
        if _is_table(first):
            if self._column is None:
                raise ValueError(f"name the values with column=: one of {_listing(first)}")
            _require_columns(first, [*self._columns, *self._further.named])
        elif first is not None and (self._further.named or self._column is not None):
            raise ValueError(
                "a grouped Series has no columns to name: pass frame.groupby(...) with column="
            )

    def series(self, key: Hashable, categorical: bool | None) -> Series | Table:
        values, table = wrapped(self._items[key]), self._table
        if self._column is not None:
            if not _is_table(values):
                raise TypeError(f"column= needs a table, not {type(values).__name__}")
            _require_columns(values, [*self._columns, *self._further.named])
            values, table = values[self._column], values
        elif table is None and _is_table(values) and (named := self._further.named):
            _require_columns(values, named)
            values, table = values[[name for name in values.columns if name not in named]], values
        return as_input(
            values, **self._further.of(table) | self._dimension, categorical=categorical
        )


def _is_table(value: object) -> bool:
    return hasattr(value, "columns")


def _groups(source: Any) -> dict[Hashable, Any] | None:
    """Those of polars are keyed and ordered as pandas would, unless it was told to keep order."""
    if foreign.is_instance(source, "pandas.api.typing", "SeriesGroupBy", "DataFrameGroupBy"):
        return _unique(iter(source))
    kinds = ("GroupBy", "DynamicGroupBy", "RollingGroupBy")
    if not foreign.is_instance(source, "polars.dataframe.group_by", *kinds):
        return None
    groups = list(source)
    if not getattr(source, "maintain_order", True):
        with contextlib.suppress(TypeError):
            groups.sort(key=lambda group: [(part is None, part) for part in group[0]])
    return _unique((key[0] if len(key) == 1 else key, table) for key, table in groups)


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


def _by_row(array: Any, time: Any) -> Any:
    """The series of a 2-D xarray, by the labels of its other dimension, if it shows its time."""
    if array.ndim != 2 or (along := time_dimension(array, time)) is None:
        return array
    rows = array.transpose(..., along)
    labels = labels_of(rows)
    return _unique(zip(range(len(rows)) if labels is None else labels, rows, strict=True))


def _listed(source: Any) -> dict[Any, Any]:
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
    labels = labels_of(source)
    if labels is None or not labels.is_unique:
        return items
    return dict(zip(labels, items.values(), strict=True))
