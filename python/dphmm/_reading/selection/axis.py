"""The times of the rows that are read: checked to be those of one series, and put in order."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..cells.calendar import is_year
from ..cells.kinds import are_times, counts, kind_of, share
from ..cells.table import Place, Positions, Table, as_text, for_each, is_numeric, is_text, labels
from ..cells.times import SHORT_YEARS, TimeStyle, parse_times
from ..errors import (
    AS_THEY_STAND,
    NO_TIME,
    STOP_ABOVE,
    BadCell,
    Doubt,
    ReadError,
    option,
    plural,
    quote,
)
from ..options import Options
from .columns import unnoticed_times
from .roles import Roles
from .rows import takes_all
from .stacks import Stack, finest

_BY_NAME = "sort by this column by naming it with time= / --time"
SORTED = "Sorted by time"


class Axis(NamedTuple):
    times: pd.Index[Any] | None = None
    order: Positions | slice | None = None
    origin: str | None = None
    labels: pd.Index[Any] | None = None  # in the file's order, like the times


def column_axis(
    stack: Stack, roles: Roles, options: Options, style: TimeStyle, notes: list[str]
) -> Axis:
    if roles.label is not None:
        return _labelled_axis(stack, roles.label, roles.time, style, notes)
    table, ignored = stack.table, options.time is False
    if options.time is None:
        _check_sorting(table, roles, notes)
    if roles.time is None or (ignored and not are_times(table.columns[roles.time])):
        if not ignored:
            _check_headings(table, roles)
        stack.check_untimed(allowed=ignored, notes=notes)
        return Axis()
    cells, name = table.columns[roles.time], table.header[roles.time]
    if ignored:
        stack.check_repeats(cells, ignored=True, notes=notes)
        return Axis()

    place = table.place(roles.time)
    index = parse_times(cells, place, style, notes, name)
    keys = time_keys(index)
    order, repeats = find_order(keys)
    if repeats:
        stack.check_repeats(keys, ignored=False, notes=notes)
        if options.time is None and not takes_all(options):
            stack.check_unlabelled(keys, notes)
    else:
        stack.check_interleaved(keys, order, notes)
    if repeats or order is not None:
        named, handle = options.time is not None or takes_all(options), table.handle(roles.time)
        check_order(index, order, repeats, place, notes, named=named, name=handle)
    index.name = name or None
    return Axis(index, order, f"column {quote(table.name(roles.time))}")


def _labelled_axis(
    stack: Stack, label: int, time: int | None, style: TimeStyle, notes: list[str]
) -> Axis:
    table = stack.table
    codes, texts = labels(table.columns[label])
    if "" in texts:
        where = table.place(label)(int(np.argmax(codes == texts.index(""))))
        raise ReadError(f"{where}: the label is empty; fill it in, or delete the row")
    stack.check_labelled(codes, notes)
    names = pd.Index(texts, dtype=object, name=table.header[label] or None)[codes]
    notes.append(f"Labelled by column {quote(table.name(label))}.")
    if len(texts) < len(codes):
        notes.append(f"Kept {plural(len(codes) - len(texts), 'row')} with the label of another.")
    if time is None:
        return Axis(labels=names)
    name, place = table.header[time], table.place(time)
    index = parse_times(table.columns[time], place, style, notes, name)
    order, repeats = find_order(time_keys(index))
    if repeats and len(texts) == len(codes):
        stack.check_labelled(pd.factorize(index)[0], notes)
    check_order(index, order, repeats, place, notes, named=True)
    index.name = name or None
    return Axis(index, order, f"column {quote(table.name(time))}", names)


def header_axis(
    table: Table, style: TimeStyle, notes: list[str], *, ignored: bool
) -> tuple[list[int], Axis]:
    """The columns of a wide table to read, and their times."""
    names = np.array(table.header, dtype=object)[table.across]
    header = finest(Table([""], [names], np.array(table.across)), 0)
    columns = [int(column) for column in header.lines]
    notes += header.notes
    if ignored:
        return columns, Axis()

    def place(i: int) -> str:
        return f"the header, column {columns[i] + 1}"

    index = parse_times(header.columns[0], place, style, notes)
    order, repeats = find_order(time_keys(index))
    if repeats:
        raise ReadError(f"the header repeats a time; keep its order with {NO_TIME}")
    check_order(index, order, 0, place, notes, named=True)
    return columns, Axis(index, order, "the header")


def _check_sorting(table: Table, roles: Roles, notes: list[str]) -> None:
    """Rows with no times, or with a mere counter, are taken in the file's order."""
    times = None if roles.time is None else table.columns[roles.time]
    if roles.lead is None or not (times is None or (counts(times) and float(times[0]) in (0, 1))):
        return
    if (column := unnoticed_times(table, roles.lead, roles.used)) is not None:
        notes.append(
            Doubt(
                f"the rows are in order of their values; if {quote(table.name(column))} holds "
                f"their times, pass {option('time', table.handle(column))}, and if not, {NO_TIME}"
            )
        )


def _check_headings(table: Table, roles: Roles) -> None:
    """Words in a first column of numbers may be why it was not taken for the times."""
    first = table.columns[0]
    if 0 in roles.used or roles.lead is None or not is_text(first) or share(first, "number") < 0.8:
        return
    for row in np.flatnonzero(for_each(first, kind_of)[:-1] == "text")[:1]:
        if kind_of(as_text(table.columns[roles.lead][row])) in ("text", "missing"):
            fault = f"{table.place(0)(row)}: {quote(first[row])} seems to head another table"
            raise BadCell(fault, f"join them with {NO_TIME}", STOP_ABOVE, time=False)


def time_keys(index: pd.Index[Any]) -> NDArray[Any]:
    return np.asarray(getattr(index, "asi8", None) if not is_numeric(index) else index)


def find_order(keys: NDArray[Any]) -> tuple[Positions | slice | None, int]:
    """The rows from oldest to newest, or None if they are so; and how many repeat a time."""
    if (keys[1:] > keys[:-1]).all():
        return None, 0
    order: Positions | slice | None
    if (keys[1:] >= keys[:-1]).all():
        order = None
    elif (keys[1:] <= keys[:-1]).all():
        order = slice(None, None, -1)
    else:
        order = np.argsort(keys, kind="stable")
    ordered = keys if order is None else keys[order]
    return order, int(np.count_nonzero(ordered[1:] == ordered[:-1]))


def check_order(
    index: pd.Index[Any],
    order: Positions | slice | None,
    repeats: int,
    place: Place,
    notes: list[str],
    *,
    named: bool,
    name: str = "",
) -> None:
    """Account for the order, or refuse it. A column that was `named` is always sorted.

    `name` would name it.
    """
    keys = time_keys(index)

    def fault(row: int, cause: str) -> str:
        return f"{place(row)}: {quote(as_text(index[row]))} {cause}"

    if repeats and repeats == len(keys) - 1:
        cause = f"is also at {place(0)}, as is every time"
        raise BadCell(fault(1, cause), "name another time= / --time", AS_THEY_STAND, time=False)
    if isinstance(order, slice):
        notes.append("The file is newest first, so it was reversed.")
    elif order is not None:
        row = int((keys[1:] < keys[:-1]).argmax()) + 1
        again = _restart(keys) if repeats else None
        # Numbers that were only guessed to be times have to prove it by being in order.
        is_sure = not is_numeric(index) or all(is_year(str(x)) for x in (keys.min(), keys.max()))
        if SHORT_YEARS in notes and (not repeats or again is not None):
            cause = "is out of order, and two-digit years do not show the century"
            raise BadCell(fault(row, cause), "write them in full", AS_THEY_STAND, time=False)
        if again is not None and not named and is_sure and again > 2:
            cause = "starts the times again, and no column tells the series apart"
            raise BadCell(fault(again, cause), _BY_NAME, STOP_ABOVE, time=name)
        stray = fault(row, "is out of order")
        if not named and (again is not None or not is_sure):
            raise BadCell(stray, _BY_NAME, AS_THEY_STAND, time=name if is_sure else False)
        notes.append(f"{SORTED}, because at {stray}.")
    if repeats:
        notes.append(f"Kept {plural(repeats, 'row')} with the same time as another.")


def _restart(keys: NDArray[Any]) -> int | None:
    """The first row that goes back by more than the jitter of a log or a change of the clocks."""
    steps = np.diff(keys.astype(np.float64))
    steps *= 1 if (steps > 0).sum() >= (steps < 0).sum() else -1
    back = np.flatnonzero(steps < (float(keys.min()) - float(keys.max())) / 4)
    return int(back[0]) + 1 if len(back) else None
