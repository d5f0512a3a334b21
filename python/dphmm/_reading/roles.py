"""The part that each column of a table plays, as the options say or else as it shows."""

from dataclasses import dataclass, replace

from . import columns, grid, parts, rows
from .errors import Refusal, option
from .options import Options
from .table import Table


@dataclass(frozen=True)
class Roles:
    values: int | None  # None: rows are only counted
    time: int | None  # known even if it is to be ignored, since it shows stacked series
    extras: dict[str, int]
    used: set[int]


def assign(table: Table, options: Options, group: str | None) -> tuple[Table, Roles | None]:
    """The table with any columns that had to be made. A wide table has no roles."""
    may_unroll = options.column is None and options.row is None and not options.extras
    unrolled = grid.unroll(table) if may_unroll else None
    if table.across and not unrolled:
        if _is_wide(table, options):
            return table, None
        table = replace(table, across=range(0))
    if options.row is not None:
        raise Refusal(
            "row= / --row is for a table with times across its header; "
            "here use column= / --column or where= / --where",
            row=None,
        )
    keys = {rows.find_key(table, name, value) for name, value in (options.where or {}).items()}
    keys |= set() if group is None else {table.find(group)}
    if unrolled and (not _is_named(options.time) or _find_time(table, options) in unrolled.used):
        last = len(unrolled.table.columns) - 1
        return unrolled.table, Roles(last, last - 1, {}, unrolled.used | keys | {last, last - 1})
    extras = {name: table.find(name) for name in options.extras}
    values = None
    if options.column is not None:
        values = table.find(options.column, lambda near: {"column": near})
    used = {*extras.values(), *([] if values is None else [values])}
    table, time, pieces = _time(table, options, used, keys)
    used |= keys | pieces | ({time} if time is not None else set())
    notes: list[str] = []
    if values is None and options.aggregate != "count":
        values = columns.find_values(table, used, notes)
    used |= set() if values is None else {values}
    return table.noting(*notes), Roles(values, time, extras, used)


def _is_named(time: object) -> bool:
    return time is not None and time is not False


def _find_time(table: Table, options: Options) -> int:
    return table.find(options.time, lambda near: {"time": near})


def _is_wide(table: Table, options: Options) -> bool:
    """A column's position overrules a header that looks like times."""
    if options.column is None and not _is_named(options.time):
        return True
    if str(options.column).isdecimal() and str(options.column) not in table.header:
        return False
    raise Refusal(
        "has its times across the header, so there is no column to name; "
        f"name a row, as in {option('row', rows.row_name(table, 0))}",
        column=None,
        time=False if options.time is False else None,
    )


def _time(
    table: Table, options: Options, used: set[int], keys: set[int]
) -> tuple[Table, int | None, set[int]]:
    """The table, its column of times, and the columns from which that was joined."""
    is_named = _is_named(options.time)
    pieces = (
        parts.named_parts(table, options.time) if is_named else parts.find_parts(table, used, keys)
    )
    if pieces:
        return parts.joined(table, pieces), len(table.columns), set(pieces.values())
    if is_named:
        return table, _find_time(table, options), set()
    if options.aggregate == "count" and len(table.columns) == 1 and not used:
        return table, 0, set()
    time = columns.find_time(table, used | keys)
    return table, columns.find_time(table, used) if time is None and keys else time, set()
