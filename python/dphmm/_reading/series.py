"""From a table to a series: choose the cells, convert them, and put them oldest first."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dphmm._base import provenance

from .cells.calendar import split_time
from .cells.gaps import suspect_codes
from .cells.numbers import NumberStyle, parse_numbers, shown_mark
from .cells.table import Cells, Positions, Table, as_text, as_texts, is_text, labels
from .cells.times import TimeStyle, shown_dayfirst
from .errors import ReadError, listing, plural, quote
from .options import Options, Reading
from .prepare import first_rows, prepare
from .selection import rows
from .selection.axis import Axis, column_axis, header_axis
from .selection.roles import Roles, assign
from .selection.stacks import Stack, finest, may_mix


class _Column(NamedTuple):
    values: NDArray[Any]
    name: str | None
    label: str  # what messages call it
    categories: Sequence[str] = ()  # if any, the values are positions among them


def _coded(cells: Cells, name: str | None, label: str, options: Options) -> _Column:
    """Any text may be a category, so only an empty cell and what `missing` names are gaps."""
    codes, texts = labels(cells)
    gaps = np.array([not text or text in options.missing for text in texts])
    return _Column(np.where(gaps[codes], np.nan, codes), name, label, texts)


@dataclass(frozen=True)
class Reader:
    """Reads the selected rows of a table, or any part of them, as one series."""

    file: str
    options: Options
    header: list[str]  # before any column was made
    whole: Table  # before any selection
    selected: Table
    roles: Roles | None  # None: the times run across the header
    style: TimeStyle
    mixed: bool  # whether the times may have several frequencies

    @classmethod
    def of(cls, table: Table, file: str, options: Options, groups: Sequence[str]) -> Reader:
        header = table.header
        table, roles = assign(table, options, groups)
        times: Cells | None = np.array(table.header, dtype=object)
        if roles is not None:
            times = None if roles.time is None else table.columns[roles.time]
        selected = rows.select(table, options.where or {})
        mixed = (
            roles is not None and roles.time is not None and may_mix(selected.columns[roles.time])
        )
        style = _style(table, options, times, None if roles is None else roles.label)
        return cls(file, options, header, table, selected, roles, style, mixed)

    def read(self, table: Table | None = None) -> Reading:
        table = self.selected if table is None else table
        return self._read_row(table) if self.roles is None else self._read_column(table, self.roles)

    def _read_column(self, table: Table, roles: Roles) -> Reading:
        table = finest(table, roles.time) if self.mixed and roles.time is not None else table
        notes = list(table.notes)
        converted: dict[int, _Column] = {}
        later: dict[str, list[str]] = {}  # the notes on each column's values follow those on times
        several = len(roles.values) > 1

        def convert(column: int) -> _Column:
            if column not in converted:
                name = roles.values.get(column) or table.name(column)
                cells, place = table.columns[column], table.place(column)
                shown = name if several or table.header[column] else None
                if self.options.categories and column in roles.values:
                    converted[column] = _coded(cells, shown, f"column {quote(name)}", self.options)
                else:
                    values = parse_numbers(
                        cells, place, self.style.numbers, later.setdefault(name, [])
                    )
                    converted[column] = _Column(values, shown, f"column {quote(name)}")
            return converted[column]

        def readable() -> NDArray[Any] | None:
            with suppress(ReadError):
                return None if roles.lead is None else convert(roles.lead).values
            return None

        is_settled = roles.lead is None or rows.takes_all(self.options)
        stack = Stack(
            table, range(len(table.columns)) if is_settled else roles.used, roles.lead, readable
        )
        axis = column_axis(stack, roles, self.options, self.style, notes)
        extras = {name: convert(column) for name, column in roles.extras.items()}
        columns = list(map(convert, roles.values))
        columns = columns or [_Column(np.ones(len(table)), "count", "its rows")]
        notes += _by_column(later) if several else chain(*later.values())
        texts = {name: table.columns[table.find(name)] for name in self.options.texts}
        return self._finish(columns, extras, texts, axis, notes)

    def _read_row(self, table: Table) -> Reading:
        notes = list(table.notes)
        columns, axis = header_axis(table, self.style, notes, ignored=self.options.time is False)

        def convert(row: int) -> _Column:
            cells = np.array([table.columns[column][row] for column in columns], dtype=object)
            values = parse_numbers(
                cells, lambda i: table.place(columns[i])(row), self.style.numbers, notes
            )
            name = rows.row_name(table, row)
            return _Column(values, name, f"row {quote(name or '')} ({table.line(row)})")

        extras = {label: convert(rows.find_row(table, label)) for label in self.options.extras}
        row = rows.find_row(table, self.options.row)
        own = np.full(len(columns), row)
        texts = {name: table.columns[table.find(name)][own] for name in self.options.texts}
        return self._finish([convert(row)], extras, texts, axis, notes)

    def _finish(
        self,
        columns: list[_Column],
        extras: dict[str, _Column],
        texts: dict[str, Cells],
        axis: Axis,
        notes: list[str],
    ) -> Reading:
        notes += suspect_codes(
            (column.label, column.values) for column in columns if not column.categories
        )
        arrays, index = [column.values for column in (*columns, *extras.values())], axis.times
        kept = slice(None) if axis.order is None else axis.order
        if index is not None and axis.order is not None:
            arrays, index = [values[kept] for values in arrays], index[kept]
        origins: Positions | slice = slice(None)
        if self.options.resample is not None or self.options.difference:
            frame = pd.DataFrame(dict(enumerate(arrays)), index)
            frame = prepare(frame, [column.label for column in columns], self.options, notes)
            origins = first_rows(index, frame.index, self.options)
            arrays, index = [frame[i].to_numpy() for i in frame], frame.index
        times = None if axis.times is None else index
        if axis.labels is not None:
            index = axis.labels[kept][origins]
        data, label, size = self._data(columns, arrays, index, notes)
        span = "in the file's order"
        if axis.origin and times is not None:
            span = f"{as_text(times[0])} to {as_text(times[-1])} by {axis.origin}"
        account = [f"{self.file}, {label}: {size}, {span}.", *dict.fromkeys(notes)]
        provenance.attach(data, "\n".join(account))
        aligned = {
            name: _series(arrays[i], index, column.name)
            for i, (name, column) in enumerate(extras.items(), len(columns))
        }
        words: dict[str, pd.Series[str]] = {
            name: pd.Series(as_texts(cells[kept][origins]), data.index, name=name)
            for name, cells in texts.items()
        }
        return Reading(data, aligned, notes, words, times)

    def _data(
        self,
        columns: list[_Column],
        arrays: list[NDArray[Any]],
        index: pd.Index[Any] | None,
        notes: list[str],
    ) -> tuple[Any, str, str]:
        """The Series or DataFrame, with what the account calls it and says of its size."""
        length = len(arrays[0])
        gaps = [int(np.count_nonzero(np.isnan(values))) for values in arrays[: len(columns)]]
        if length in gaps and not (self.options.all_columns and min(gaps) < length):
            raise ReadError(f"{columns[gaps.index(length)].label} has no values: all are missing")
        if len(columns) == 1:
            size = plural(length, "value") + (f" ({gaps[0]:,} missing)" if gaps[0] else "")
            data: Any = _series(arrays[0], index, columns[0].name)
            if columns[0].categories:
                data = data.map(dict(enumerate(columns[0].categories)))
            return data, columns[0].label, size
        kept = {str(x.name): arrays[i] for i, x in enumerate(columns) if gaps[i] < length}
        if empty := [column.name for column in columns if column.name not in kept]:
            notes.append(f"Passed over {listing(empty)}: no values.")
        missing = sum(gaps) - length * len(empty)
        size = plural(length, "row") + (f" ({plural(missing, 'value')} missing)" if missing else "")
        return pd.DataFrame(kept, index), _these_columns(list(kept)), size


def _style(table: Table, options: Options, times: Cells | None, label: int | None) -> TimeStyle:
    """Conventions come from the whole file, which can settle what a few of its rows leave open."""

    @cache
    def mark() -> str | None:
        columns = (cells for column, cells in enumerate(table.columns) if column != label)
        return shown_mark(t for cells in columns if is_text(cells) for t in labels(cells)[1])

    @cache
    def dayfirst() -> bool | None:
        return None if times is None else shown_dayfirst(map(split_time, labels(times)[1]))

    numbers = NumberStyle(options.decimal, table.separator, mark, options.missing)
    return TimeStyle(options.dayfirst, dayfirst, numbers, options.timezone)


def _series(
    values: NDArray[Any], index: pd.Index[Any] | None, name: str | None
) -> pd.Series[float]:
    if not values.flags.writeable:  # a library may have lent its own buffer
        values = values.copy()
    series: pd.Series[float] = pd.Series(values, index=index, name=name, copy=False)
    return series


def _these_columns(names: list[str]) -> str:
    return f"column{'s' * (len(names) > 1)} {listing(names)}"


def _by_column(notes: dict[str, list[str]]) -> list[str]:
    """Each note once, after the names of the columns that it is about."""
    about: dict[str, list[str]] = {}
    for name, own in notes.items():
        for note in dict.fromkeys(own):
            about.setdefault(note, []).append(name)
    return [f"In {_these_columns(names)}: {x[0].lower()}{x[1:]}" for x, names in about.items()]
