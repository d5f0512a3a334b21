"""From a table to series: choose the cells, convert them, and put them oldest first."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dphmm._base import provenance

from . import columns, rows
from .account import describe
from .calendar import is_year, split_time
from .errors import NO_TIME, UNSAVED, ReadError, option, quote
from .numbers import NumberStyle, parse_numbers, shown_mark
from .options import Options, Source
from .sources import read_table, source_name
from .table import Cells, Place, Positions, Table, as_text, fold, is_numeric, is_text, labels
from .times import SHORT_YEARS, TimeStyle, from_day_numbers, parse_times, shown_dayfirst


class Reading(NamedTuple):
    """A series, and further columns on the same index under the names they were asked by."""

    series: pd.Series[float]
    extras: dict[str, pd.Series[float]]


def read_one(source: Source, options: Options) -> Reading:
    with _naming(source):
        table, read = _open(source, options, group=None)
        return read(table)


def read_each(source: Source, group: str, options: Options) -> dict[str, Reading | ReadError]:
    with _naming(source):
        table, read = _open(source, options, group)
        column = table.find(group)
    readings: dict[str, Reading | ReadError] = {}
    for key, members in rows.split(table, column).items():
        note = f"Group {quote(table.name(column))} = {quote(key)}."
        try:
            with _naming(source):
                readings[key] = read(table.take(members).noting(note))
        except ReadError as error:
            readings[key] = error
    return readings


@contextmanager
def _naming(source: Source) -> Iterator[None]:
    """Begin each error with the file's name."""
    try:
        yield
    except ReadError as error:
        message = str(error)
        if UNSAVED in message:
            message = (
                f"{message.partition('; ')[0]}; {UNSAVED} stands for a formula with no saved "
                "value: open the workbook in a spreadsheet program, and save it"
            )
        raise ReadError(f"{source_name(source)}: {message}") from error.__cause__


def _open(
    source: Source, options: Options, group: str | None
) -> tuple[Table, Callable[[Table], Reading]]:
    """The selected rows, and a function that reads them or any part of them as one series."""
    table = read_table(source, options)
    name = source_name(source)
    if table.across:
        if options.column is not None or options.time not in (None, False):
            raise ReadError(
                "has its times across the header, so there is no column to name; "
                f"name a row, as in {option('row', rows.row_name(table, 0))}"
            )
        style = _style(table, options, np.array(table.header, dtype=object))
        read = partial(_read_row, options=options, file=name, style=style)
    else:
        if options.row is not None:
            raise ReadError(
                "row= / --row is for a table with times across its header; "
                "here use column= / --column or where= / --where"
            )
        table, roles = _assign_roles(table, options, group)
        style = _style(table, options, None if roles.time is None else table.columns[roles.time])
        read = partial(_read_column, options=options, file=name, style=style, roles=roles)
    return rows.select(table, options.where or {}), read


def _style(table: Table, options: Options, times: Cells | None) -> TimeStyle:
    """Conventions come from the whole file, which can settle what a few of its rows leave open."""

    @cache
    def mark() -> str | None:
        return shown_mark(t for cells in table.columns if is_text(cells) for t in labels(cells)[1])

    @cache
    def dayfirst() -> bool | None:
        return None if times is None else shown_dayfirst(map(split_time, labels(times)[1]))

    return TimeStyle(
        options.dayfirst, dayfirst, NumberStyle(options.decimal, table.separator, mark)
    )


@dataclass(frozen=True)
class _Roles:
    values: int
    time: int | None
    extras: dict[str, int]
    used: set[int]


def _assign_roles(table: Table, options: Options, group: str | None) -> tuple[Table, _Roles]:
    extras = {name: table.find(name) for name in options.extras}
    values = None if options.column is None else table.find(options.column)
    keys = [*(options.where or {}), *([] if group is None else [group])]
    selectors = {table.find(name) for name in keys}
    used = {*extras.values(), *([] if values is None else [values])}
    time: int | None
    if options.time is None or options.time is False:
        table, parts = columns.join_time_parts(table, used)
        time = len(table.columns) - 1 if parts else columns.find_time(table, used | selectors)
        if time is None and selectors:
            time = columns.find_time(table, used)
        used |= set(parts)
    else:
        time = table.find(options.time)
    used |= selectors | ({time} if time is not None else set())
    notes: list[str] = []
    if values is None:
        values = columns.find_values(table, used, notes)
    time = None if options.time is False else time
    return table.noting(*notes), _Roles(values, time, extras, used | {values})


def _read_column(
    table: Table, options: Options, file: str, style: TimeStyle, roles: _Roles
) -> Reading:
    notes = list(table.notes)
    index = order = timed_by = None
    if roles.time is not None:
        name, place = table.header[roles.time], table.place(roles.time)
        index = parse_times(table.columns[roles.time], place, style, notes)
        if fold(name) in ("date", "datum"):
            index = from_day_numbers(index, notes)
        # Numbers that were only guessed to be times have to prove it by being in order.
        sure = options.time is not None or not is_numeric(index)
        sortable = sure or (is_year(str(index.min())) and is_year(str(index.max())))
        on_repeat = partial(columns.check_single_series, table, roles.used)
        order = _order(index, place, notes, sortable, on_repeat)
        index, timed_by = index.rename(name or None), f"column {quote(table.name(roles.time))}"
    elif options.time is not False:
        columns.check_single_series(table, roles.used, None)

    def convert(column: int) -> pd.Series[float]:
        cells, name = table.columns[column], table.header[column] or None
        return _series(
            parse_numbers(cells, table.place(column), style.numbers, notes), index, order, name
        )

    extras = {name: convert(column) for name, column in roles.extras.items()}
    label = f"column {quote(table.name(roles.values))}"
    return _finish(convert(roles.values), extras, file, label, timed_by, notes)


def _read_row(table: Table, options: Options, file: str, style: TimeStyle) -> Reading:
    notes = list(table.notes)
    index = order = timed_by = None
    if options.time is not False:
        times = np.array([table.header[column] for column in table.across], dtype=object)

        def place(i: int) -> str:
            return f"the header, column {table.across[i] + 1}"

        index, timed_by = parse_times(times, place, style, notes), "the header"
        order = _order(index, place, notes, sortable=True, on_repeat=lambda _: None)

    def convert(row: int) -> pd.Series[float]:
        cells = np.array([table.columns[column][row] for column in table.across], dtype=object)
        values = parse_numbers(
            cells, lambda i: table.place(table.across[i])(row), style.numbers, notes
        )
        return _series(values, index, order, rows.row_name(table, row))

    extras = {label: convert(rows.find_row(table, label)) for label in options.extras}
    row = rows.find_row(table, options.row)
    label = f"row {quote(rows.row_name(table, row) or '')} ({table.line(row)})"
    return _finish(convert(row), extras, file, label, timed_by, notes)


def _order(
    index: pd.Index[Any],
    place: Place,
    notes: list[str],
    sortable: bool,
    on_repeat: Callable[[tuple[int, int]], None],
) -> Positions | slice | None:
    """The rows from oldest to newest, or None if they are so already."""
    keys = np.asarray(getattr(index, "asi8", None) if not is_numeric(index) else index)
    rising = keys[1:] > keys[:-1]
    if rising.all():
        return None
    if (keys[1:] < keys[:-1]).all():
        notes.append("The file is newest first, so it was reversed.")
        return slice(None, None, -1)
    order = np.argsort(keys, kind="stable")
    same = np.flatnonzero(keys[order[1:]] == keys[order[:-1]])
    if len(same):
        first, second = int(order[same[0]]), int(order[same[0] + 1])
        on_repeat((first, second))
        raise ReadError(
            f"{place(second)}: the time {quote(as_text(index[second]))} is also at {place(first)}; "
            f"name another time= / --time, or keep the file's order with {NO_TIME}"
        )
    row = int(rising.argmin()) + 1
    stray = f"{place(row)}: {quote(as_text(index[row]))} is out of order"
    if SHORT_YEARS in notes:
        raise ReadError(f"{stray}, and two-digit years do not show the century; write them in full")
    if not sortable:
        raise ReadError(
            f"{stray}; sort by this column by naming it with time= / --time, "
            f"or keep the file's order with {NO_TIME}"
        )
    notes.append(f"Sorted by time, because at {stray}.")
    return order


def _series(
    values: Any, index: pd.Index[Any] | None, order: Positions | slice | None, name: str | None
) -> pd.Series[float]:
    if index is not None and order is not None:
        values, index = values[order], index[order]
    values = np.require(values, requirements="W")  # a library may have lent its own buffer
    series: pd.Series[float] = pd.Series(values, index=index, name=name, copy=False)
    return series


def _finish(
    series: pd.Series[float],
    extras: dict[str, pd.Series[float]],
    file: str,
    label: str,
    timed_by: str | None,
    notes: list[str],
) -> Reading:
    if np.isnan(series.iloc[0]) and series.isna().all():
        raise ReadError(f"{label} has no values: all are missing")
    provenance.attach(series, describe(series, f"{file}, {label}", timed_by, notes))
    return Reading(series, extras)
