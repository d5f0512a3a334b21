"""The part that each column of a table plays, as the options say or else as it shows."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ..cells.kinds import are_times
from ..cells.table import Table
from ..errors import ReadError, option, quote
from ..options import Options
from . import columns, grid, parts, rows


@dataclass(frozen=True)
class Roles:
    values: dict[int, str]  # each with a name of its own; none if rows are only counted
    lead: int | None  # that of them by which stacked series are recognised
    time: int | None  # known even if it is to be ignored, since it shows stacked series
    extras: dict[str, int]
    used: set[int]  # those that cannot be the labels of stacked series
    label: int | None = None  # names the points
    parts: dict[str, int] = field(default_factory=dict)  # from which the times were joined


def assign(table: Table, options: Options, groups: Sequence[str]) -> tuple[Table, Roles | None]:
    """The table with any columns that had to be made. A wide table has no roles."""
    picks = options.named_columns or options.all_columns or options.label is not None
    may_unroll = not picks and options.row is None and not options.extras
    unrolled = grid.unroll(table) if may_unroll else None
    if table.across and not unrolled:
        if _is_wide(table, options):
            return table, None
        table = replace(table, across=range(0))
    if options.row is not None:
        raise ReadError(
            "row= / --row is for a table with times across its header; "
            "here use column= / --column or where= / --where"
        )
    keys = set(map(table.find, [*(options.where or {}), *groups, *options.texts]))
    if unrolled and (not _is_named(options.time) or table.find(options.time) in unrolled.used):
        last = len(unrolled.table.columns) - 1
        used = unrolled.used | keys | {last, last - 1}
        return unrolled.table, Roles(_names(unrolled.table, [last]), last, last - 1, {}, used)
    extras = {name: table.find(name) for name in options.extras}
    values = _find_named(table, options)
    used = {*extras.values(), *values}
    label = None
    if options.label is not None:
        label = table.find(options.label)
        used.add(label)
    table, time, pieces = _time(table, options, used, keys)
    notes: list[str] = []
    if options.all_columns and options.time is False and time is not None:
        if are_times(table.columns[time]):
            notes.append(f"Passed over {quote(table.name(time))}: times.")
        else:
            time = None
    used |= keys | set(pieces.values()) | ({time} if time is not None else set())
    if options.all_columns:
        values = columns.find_all_values(table, used, notes)
    elif not values and options.categories:
        values = [columns.find_categories(table, used)]
    elif not values and options.aggregate != "count":
        values = [columns.find_values(table, used, notes)]
    # Any other column that was taken without being named may yet be a site's number.
    lead = columns.likeliest(table, values) if options.all_columns else next(iter(values), None)
    used |= set() if lead is None else {lead}
    return table.noting(*notes), Roles(
        _names(table, values), lead, time, extras, used, label, pieces
    )


def _find_named(table: Table, options: Options) -> list[int]:
    found = list(map(table.find, options.named_columns))
    if twice := [column for column in found if found.count(column) > 1]:
        raise ReadError(
            f"--column names {quote(table.name(twice[0]))} twice; name each column once"
        )
    return found


def _names(table: Table, values: list[int]) -> dict[int, str]:
    """A name that repeats is completed by the column's position."""
    names = {column: table.name(column) for column in values}
    while len(uses := Counter(names.values())) < len(names):
        names = {c: f"{name} ({c + 1})" if uses[name] > 1 else name for c, name in names.items()}
    return names


def _is_named(time: object) -> bool:
    return time is not None and time is not False


def _is_wide(table: Table, options: Options) -> bool:
    """A column's position overrules a header that looks like times."""
    if options.label is not None:
        message = "has its times across the header, so label= / --label does not apply"
        raise ReadError(message)
    names = list(map(str, options.named_columns))
    if not names and not options.all_columns and not _is_named(options.time):
        return True
    if names and all(name.isdecimal() and name not in table.header for name in names):
        return False
    asked = "--all-columns does not apply" if options.all_columns else "there is no column to name"
    raise ReadError(
        f"has its times across the header, so {asked}; "
        f"name a row, as in {option('row', rows.row_name(table, 0))}"
    )


def _time(
    table: Table, options: Options, used: set[int], keys: set[int]
) -> tuple[Table, int | None, dict[str, int]]:
    """The table, its column of times, and the columns from which that was joined."""
    is_named = _is_named(options.time)
    if options.label is not None and not is_named:
        return table, None, {}
    pieces = (
        parts.named_parts(table, options.time) if is_named else parts.find_parts(table, used, keys)
    )
    if pieces:
        pieces = parts.settled(table, pieces)
        return parts.joined(table, pieces), len(table.columns), pieces
    if is_named:
        return table, table.find(options.time), {}
    own = table if table.files is None else table.keeping(range(len(table.columns) - 1))
    if options.aggregate == "count" and len(own.columns) == 1 and not used:
        return table, 0, {}
    time = columns.find_time(own, used | keys)
    return table, columns.find_time(own, used) if time is None and keys else time, {}
