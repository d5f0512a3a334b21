"""From a table to a series: choose the cells, convert them, and put them oldest first."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dphmm._base import provenance

from . import rows
from .account import describe
from .axis import Axis, column_axis, header_axis
from .calendar import split_time
from .errors import Doubt, ReadError, quote
from .gaps import suspect_codes
from .numbers import NumberStyle, parse_numbers
from .numerals import shown_mark
from .options import Options
from .prepare import prepare
from .roles import Roles, assign
from .stacks import Stack, finest, may_mix
from .table import Cells, Table, as_text, is_text, labels
from .times import TimeStyle, shown_dayfirst


class Reading(NamedTuple):
    """A series, and further columns on the same index under the names they were asked by."""

    series: pd.Series[float]
    extras: dict[str, pd.Series[float]]


class Draft(NamedTuple):
    """A reading whose warnings are yet to be given."""

    reading: Reading
    doubts: list[Doubt]


class _Column(NamedTuple):
    values: NDArray[Any]
    name: str | None


@dataclass(frozen=True)
class Reader:
    """Reads the selected rows of a table, or any part of them, as one series."""

    file: str
    options: Options
    whole: Table  # before any selection
    selected: Table
    roles: Roles | None  # None: the times run across the header
    style: TimeStyle
    mixed: bool  # whether the times may have several frequencies

    @classmethod
    def of(cls, table: Table, file: str, options: Options, group: str | None) -> Reader:
        table, roles = assign(table, options, group)
        times: Cells | None = np.array(table.header, dtype=object)
        if roles is not None:
            times = None if roles.time is None else table.columns[roles.time]
        selected = rows.select(table, options.where or {})
        mixed = (
            roles is not None and roles.time is not None and may_mix(selected.columns[roles.time])
        )
        return cls(file, options, table, selected, roles, _style(table, options, times), mixed)

    def read(self, table: Table) -> Draft:
        return self._read_row(table) if self.roles is None else self._read_column(table, self.roles)

    def _read_column(self, table: Table, roles: Roles) -> Draft:
        table = finest(table, roles.time) if self.mixed and roles.time is not None else table
        notes = list(table.notes)
        later: list[str] = []  # the notes on values follow those on times
        converted: dict[int, _Column] = {}

        def convert(column: int | None) -> _Column:
            if column is None:
                return _Column(np.ones(len(table)), "count")
            if column not in converted:
                cells, place = table.columns[column], table.place(column)
                values = parse_numbers(cells, place, self.style.numbers, later)
                converted[column] = _Column(values, table.header[column] or None)
            return converted[column]

        def readable() -> NDArray[Any] | None:
            with suppress(ReadError):
                return convert(roles.values).values
            return None

        is_settled = roles.values is None or rows.takes_all(self.options)
        stack = Stack(
            table, range(len(table.columns)) if is_settled else roles.used, roles.values, readable
        )
        axis = column_axis(stack, roles, self.whole, self.options, self.style, notes)
        extras = {name: convert(column) for name, column in roles.extras.items()}
        label = "its rows" if roles.values is None else f"column {quote(table.name(roles.values))}"
        return self._finish(convert(roles.values), extras, axis, label, notes + later)

    def _read_row(self, table: Table) -> Draft:
        notes = list(table.notes)
        columns, axis = header_axis(table, self.style, notes, ignored=self.options.time is False)

        def convert(row: int) -> _Column:
            cells = np.array([table.columns[column][row] for column in columns], dtype=object)
            values = parse_numbers(
                cells, lambda i: table.place(columns[i])(row), self.style.numbers, notes
            )
            return _Column(values, rows.row_name(table, row))

        extras = {label: convert(rows.find_row(table, label)) for label in self.options.extras}
        row = rows.find_row(table, self.options.row)
        label = f"row {quote(rows.row_name(table, row) or '')} ({table.line(row)})"
        return self._finish(convert(row), extras, axis, label, notes)

    def _finish(
        self, column: _Column, extras: dict[str, _Column], axis: Axis, label: str, notes: list[str]
    ) -> Draft:
        notes += suspect_codes(column.values, label)
        wanted = [column, *extras.values()]
        arrays, index = [each.values for each in wanted], axis.times
        if index is not None and axis.order is not None:
            arrays, index = [values[axis.order] for values in arrays], index[axis.order]
        if self.options.resample is not None or self.options.difference:
            frame = prepare(pd.DataFrame(dict(enumerate(arrays)), index), self.options, notes)
            arrays, index = [frame[i].to_numpy() for i in frame], frame.index
        length, missing = len(arrays[0]), int(np.count_nonzero(np.isnan(arrays[0])))
        if missing == length:
            raise ReadError(f"{label} has no values: all are missing")
        every = [_series(x, index, each.name) for x, each in zip(arrays, wanted, strict=True)]
        series, span = every[0], None
        if axis.origin and index is not None:
            span = f"{as_text(index[0])} to {as_text(index[-1])} by {axis.origin}"
        provenance.attach(series, describe(f"{self.file}, {label}", length, missing, span, notes))
        doubts = [note for note in notes if isinstance(note, Doubt)]
        return Draft(Reading(series, dict(zip(extras, every[1:], strict=True))), doubts)


def _style(table: Table, options: Options, times: Cells | None) -> TimeStyle:
    """Conventions come from the whole file, which can settle what a few of its rows leave open."""

    @cache
    def mark() -> str | None:
        return shown_mark(t for cells in table.columns if is_text(cells) for t in labels(cells)[1])

    @cache
    def dayfirst() -> bool | None:
        return None if times is None else shown_dayfirst(map(split_time, labels(times)[1]))

    numbers = NumberStyle(options.decimal, table.separator, mark, options.missing)
    return TimeStyle(options.dayfirst, dayfirst, numbers)


def _series(
    values: NDArray[Any], index: pd.Index[Any] | None, name: str | None
) -> pd.Series[float]:
    if not values.flags.writeable:  # a library may have lent its own buffer
        values = values.copy()
    series: pd.Series[float] = pd.Series(values, index=index, name=name, copy=False)
    return series
