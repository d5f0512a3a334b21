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
from .calendar import is_year, split_time
from .cells import first_numbers, holds_years, kind_of
from .epochs import as_dates
from .errors import NO_TIME, Doubt, ReadError, Refusal, quote, stop_before
from .gaps import suspect_codes
from .numbers import NumberStyle, parse_numbers
from .numerals import shown_mark
from .options import Options
from .order import Restart, check_order, find_order, time_keys
from .prepare import prepare
from .roles import Roles, assign
from .stacks import Stack, finest
from .table import Cells, Positions, Table, as_text, is_numeric, is_text, labels
from .times import TimeStyle, parse_times, shown_dayfirst


class Reading(NamedTuple):
    """A series, and further columns on the same index under the names they were asked by."""

    series: pd.Series[float]
    extras: dict[str, pd.Series[float]]


class Draft(NamedTuple):
    """A reading whose warnings are yet to be given."""

    reading: Reading
    doubts: list[Doubt]


class _Axis(NamedTuple):
    times: pd.Index[Any] | None = None
    order: Positions | slice | None = None
    origin: str | None = None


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

    @classmethod
    def of(cls, table: Table, file: str, options: Options, group: str | None) -> Reader:
        table, roles = assign(table, options, group)
        times: Cells | None = np.array(table.header, dtype=object)
        if roles is not None:
            times = None if roles.time is None else table.columns[roles.time]
        selected = rows.select(table, options.where or {})
        return cls(file, options, table, selected, roles, _style(table, options, times))

    @property
    def _takes_every_row(self) -> bool:
        return rows.EVERY in (self.options.where or {}).values()

    def read(self, table: Table) -> Draft:
        return self._read_row(table) if self.roles is None else self._read_column(table, self.roles)

    def _read_column(self, table: Table, roles: Roles) -> Draft:
        table = table if roles.time is None else finest(table, roles.time)
        notes = list(table.notes)
        later: list[str] = []  # the notes on values follow those on times

        @cache
        def convert(column: int | None) -> _Column:
            if column is None:
                return _Column(np.ones(len(table)), "count")
            cells, place = table.columns[column], table.place(column)
            values = parse_numbers(cells, place, self.style.numbers, later)
            return _Column(values, table.header[column] or None)

        def readable() -> NDArray[Any] | None:
            with suppress(ReadError):
                return convert(roles.values).values
            return None

        is_settled = roles.values is None or self._takes_every_row
        stack = Stack(
            table, range(len(table.columns)) if is_settled else roles.used, roles.values, readable
        )
        axis = self._axis(stack, roles, notes)
        extras = {name: convert(column) for name, column in roles.extras.items()}
        label = "its rows" if roles.values is None else f"column {quote(table.name(roles.values))}"
        return self._finish(convert(roles.values), extras, axis, label, notes + later)

    def _axis(self, stack: Stack, roles: Roles, notes: list[str]) -> _Axis:
        table, ignored = stack.table, self.options.time is False
        if roles.time is None or (ignored and not _are_times(table.columns[roles.time])):
            stack.check_untimed(allowed=ignored, notes=notes)
            return _Axis()
        cells, name, place = (
            table.columns[roles.time],
            table.header[roles.time],
            table.place(roles.time),
        )
        if ignored:
            stack.check_repeats(cells, ignored=True, notes=notes)
            return _Axis()
        try:
            index = parse_times(cells, place, self.style, notes)
        except Refusal as error:
            if "time" not in error.fix or (row := _heading(table, roles)) is None:
                raise
            raise self._up_to(error, table, row) from None
        # Numbers that were only guessed to be times have to prove it by being in order.
        named = self.options.time is not None or self._takes_every_row
        index = as_dates(index, name, notes)
        sortable = (
            named
            or not is_numeric(index)
            or all(is_year(str(end)) for end in (index.min(), index.max()))
        )
        keys = time_keys(index)
        order, repeats = find_order(keys)
        if repeats:
            stack.check_repeats(keys, ignored=False, notes=notes)
        else:
            stack.check_interleaved(keys, order, notes)
        try:
            check_order(index, order, repeats, place, notes, sortable=sortable, named=named)
        except Restart as error:
            raise self._up_to(error, table, error.row) from None
        return _Axis(index.rename(name or None), order, f"column {quote(table.name(roles.time))}")

    def _up_to(self, error: Refusal, table: Table, row: int) -> Refusal:
        """Offer the rows before this one, where another table seems to begin."""
        lines = np.unique(self.whole.lines)
        count = int(np.count_nonzero(lines < table.lines[row]))
        if count < 2:
            return error
        return stop_before(str(error).rpartition(", or ")[0], count)

    def _read_row(self, table: Table) -> Draft:
        notes, axis, across = list(table.notes), _Axis(), table.across
        header = Table([""], [np.array(table.header, dtype=object)[across]], np.array(across))
        header = finest(header, 0)
        columns, notes = (
            list(header.lines),
            notes + [n.replace("rows", "columns") for n in header.notes],
        )
        if self.options.time is not False:

            def place(i: int) -> str:
                return f"the header, column {columns[i] + 1}"

            index = parse_times(header.columns[0], place, self.style, notes)
            order, repeats = find_order(time_keys(index))
            if repeats:
                raise Refusal(
                    f"the header repeats a time; take the row as it stands with {NO_TIME}",
                    time=False,
                )
            check_order(index, order, 0, place, notes, sortable=True, named=False)
            axis = _Axis(index, order, "the header")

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
        self, column: _Column, extras: dict[str, _Column], axis: _Axis, label: str, notes: list[str]
    ) -> Draft:
        notes += suspect_codes(column.values, label)
        wanted = [column, *extras.values()]
        every = [_series(each, axis) for each in wanted]
        if self.options.resample is not None or self.options.difference:
            frame = pd.DataFrame({i: x.to_numpy() for i, x in enumerate(every)}, every[0].index)
            frame = prepare(frame, self.options, notes)
            every = [frame[i].rename(x.name) for i, x in enumerate(wanted)]
        series = every[0]
        if np.isnan(series.iloc[0]) and series.isna().all():
            raise ReadError(f"{label} has no values: all are missing")
        first, last = (as_text(series.index[end]) for end in (0, -1))
        span = axis.origin and f"{first} to {last} by {axis.origin}"
        provenance.attach(series, describe(series, f"{self.file}, {label}", span, notes))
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


def _are_times(cells: Cells) -> bool:
    """Whether a column is more than a measurement with a name like a time's."""
    numbers = first_numbers(cells)
    if numbers is None or holds_years(cells):
        return True
    steps = np.sign(np.diff(numbers))
    return bool(steps.any() and abs(steps[steps != 0].mean()) > 0.5)


def _heading(table: Table, roles: Roles) -> int | None:
    """The first row that has words for its time, and no value."""
    if roles.time is None or roles.values is None or not is_text(table.columns[roles.time]):
        return None
    for row, time in enumerate(table.columns[roles.time]):
        value = as_text(table.columns[roles.values][row])
        if kind_of(time.strip()) == "text":
            return row if kind_of(value) in ("text", "missing") else None
    return None


def _series(column: _Column, axis: _Axis) -> pd.Series[float]:
    values, index = column.values, axis.times
    if index is not None and axis.order is not None:
        values, index = values[axis.order], index[axis.order]
    values = np.require(values, requirements="W")  # a library may have lent its own buffer
    series: pd.Series[float] = pd.Series(values, index=index, name=column.name, copy=False)
    return series
