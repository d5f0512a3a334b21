"""The times of the rows that are read, checked to be those of one series."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .cells import are_times, counts, kind_of, share
from .columns import unnoticed_times
from .epochs import as_dates
from .errors import NO_TIME, Doubt, Refusal, option, quote, stop_before
from .options import Options
from .order import Restart, check_order, find_order, time_keys
from .roles import Roles
from .rows import takes_all
from .stacks import Stack, finest
from .table import Positions, Table, as_text, is_text, labels
from .times import TimeStyle, parse_times


class Axis(NamedTuple):
    times: pd.Index[Any] | None = None
    order: Positions | slice | None = None
    origin: str | None = None


def column_axis(
    stack: Stack, roles: Roles, whole: Table, options: Options, style: TimeStyle, notes: list[str]
) -> Axis:
    """`whole` is the table from which the rows of `stack` were selected."""
    table, ignored = stack.table, options.time is False
    if options.time is None:
        _check_sorting(table, roles, notes)
    if roles.time is None or (ignored and not are_times(table.columns[roles.time])):
        if not ignored:
            _check_headings(table, roles, whole)
        stack.check_untimed(allowed=ignored, notes=notes)
        return Axis()
    cells, name = table.columns[roles.time], table.header[roles.time]
    if ignored:
        stack.check_repeats(cells, ignored=True, notes=notes)
        return Axis()

    place = table.place(roles.time)
    try:
        index = as_dates(parse_times(cells, place, style, notes), name, notes)
    except Refusal as error:
        if "time" not in error.fix or (row := _heading(table, roles.time, roles.lead)) is None:
            raise
        raise _up_to(error, whole, table.lines[row]) from None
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
        try:
            check_order(index, order, repeats, place, notes, named=named, name=handle)
        except Restart as error:
            raise _up_to(error, whole, table.lines[error.row]) from None
    index.name = name or None
    return Axis(index, order, f"column {quote(table.name(roles.time))}")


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
        raise Refusal(f"the header repeats a time; keep its order with {NO_TIME}", time=False)
    check_order(index, order, 0, place, notes, named=True)
    return columns, Axis(index, order, "the header")


def _heading(table: Table, key: int, values: int | None) -> int | None:
    """The first row with no time in the column `key`, if it has no value either or is the last."""
    codes, texts = labels(table.columns[key])
    timeless = np.array([kind_of(text) in ("text", "missing") for text in texts])[codes]
    if values is None or not timeless.any():
        return None
    row = int(timeless.argmax())
    has_value = kind_of(as_text(table.columns[values][row])) not in ("text", "missing")
    return None if has_value and row < len(table) - 1 else row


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


def _check_headings(table: Table, roles: Roles, whole: Table) -> None:
    """Words in a first column of numbers may be why it was not taken for the times."""
    first = table.columns[0]
    if 0 in roles.used or not is_text(first) or share(first, "number") < 0.8:
        return
    row = _heading(table, 0, roles.lead)
    if row is not None and row < len(table) - 1 and kind_of(as_text(first[row])) == "text":
        fault = f"{table.place(0)(row)}: {quote(first[row])} seems to head another table"
        error = Refusal(f"{fault}; delete it, or join them with {NO_TIME}", time=False)
        raise _up_to(error, whole, table.lines[row])


def _up_to(error: Refusal, whole: Table, line: int) -> Refusal:
    """Offer the rows above this line in place of the error's last remedy."""
    count = int((np.unique(whole.lines) < line).sum())
    return stop_before(str(error).rpartition(", or ")[0], count) if count > 1 else error
