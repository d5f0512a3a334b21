"""Which column holds the times, and which the values."""

import re
from collections.abc import Collection

import pandas as pd

from ..cells.kinds import (
    counts,
    first_numbers,
    first_steps,
    holds_numbers,
    holds_years,
    is_dated,
    is_time_name,
    orderliness,
    sample,
)
from ..cells.table import Cells, Table, fold, is_numeric, labels
from ..cells.times import unix_unit, unpacked
from ..errors import ReadError, Refusal

_MEASURE = re.compile(r"(?:.*[ _.]|^)(?:value|val|close|price|mean|average|avg|elapsed)\b.*")
_BOOKKEEPING = re.compile(
    r"(?:.*[ _.]|^)(?:id|no|nr|code|flag|record|index|year|month|day|hour|date|lat|lon|latitude"
    r"|longitude|station|site|status|quality|#)s?"
)
_DATE_PART = re.compile(
    r"year|quarter|month|week|day|weekday|day ?_?of ?_?(?:week|year)|hour|minute"
)
_PACKED = re.compile(
    r"(?:1[89]|2[01])\d\d(?:0[1-9]|1[0-2])(?:[0-3]\d(?:[0-2]\d(?:[0-5]\d){0,2})?)?"
)
# Not "time" or "hours", which may be how long something took.
_MOMENT = re.compile(
    r"(?<![a-z])(?<!per.)(?:date(?:time|hour|key)?|day|week|month|quarter|(?:year|yyyy)[a-z]*"
    r"|period|unix[a-z]*|epoch|utc|created)(?![a-z])(?<!years)|stamp|[ _]at$"
)
_MOSTLY = 0.6  # over four steps in five go one way
_FEWEST_ROWS = 10  # to call a column a constant or a counter


def find_time(table: Table, taken: Collection[int]) -> int | None:
    """The column of times: dates before a time's name, and a time's name before a counter."""
    if len(table.columns) == 1:
        return None
    free = table.others(taken)
    named = [c for c in free if is_time_name(table.header[c])]
    named = [c for c in named if sample(table.columns[c])]
    if len(named) > 1 and sum(holds_numbers(cells) for cells in table.columns) > 2:
        # "index" is pandas' name for the row numbers, which yield to times that are in order.
        others = [c for c in named if table.header[c] != "index"]
        named = others if any(first_steps(table.columns[c]) is not None for c in others) else named
    dated = [c for c in free if is_dated(table.header[c], table.columns[c])]
    if len(dated) > 1:  # a date of issue may stand beside the times
        dated = [c for c in dated if not _is_constant(table.columns[c])] or dated
    if dated:
        return next((c for c in dated if c in named), dated[0])
    years = [c for c in free if counts(table.columns[c]) and holds_years(table.columns[c])]
    if free == [0, 1] and named == [1] and not years and counts(table.columns[0]):
        # In "run,time" or "depth,T" the second column is what was measured.
        return 1 if counts(table.columns[1]) else 0
    if named:
        return next((c for c in named if holds_years(table.columns[c])), named[0])
    if years:
        return years[0]
    stamps = [c for c in free if _is_stamp(table, c)]
    stamps.sort(key=lambda c: orderliness(table.columns[c]) <= _MOSTLY)
    if 0 in free and 0 not in stamps and counts(table.columns[0]):
        # Beside a counter, only a name shows that large numbers are not what was measured.
        return next((c for c in stamps if table.header[c] and len(table.columns) > 2), 0)
    has_values = any(
        holds_numbers(cells) for c, cells in enumerate(table.columns) if [c] != stamps[:1]
    )
    return stamps[0] if stamps and has_values else None


def has_time(table: Table, *, counters: bool) -> bool:
    """Whether one column holds times, and another values. `counters` allows a mere counter."""
    if (time := find_time(table, ())) is None:
        return False
    others = (cells for column, cells in enumerate(table.columns) if column != time)
    evident = is_time_name(table.header[time]) or not is_numeric(table.columns[time])
    return bool(counters or evident or _is_stamp(table, time)) and any(
        holds_numbers(cells) for cells in others
    )


def _is_stamp(table: Table, column: int) -> bool:
    """Whether the column has Unix times, or such as 20240301.

    Measurements can be as large. So these must be mostly in order, or have a name that no duration
    has, or be too many real dates for chance in rows that were sorted by something else.
    """
    cells, name = table.columns[column], table.header[column]
    if (numbers := first_numbers(cells)) is None:
        return False
    is_packed = len(numbers) > 3 and all(map(_PACKED.fullmatch, sample(cells)))
    if not (is_packed or unix_unit(name, numbers.min(), numbers.max())):
        return False
    if orderliness(cells) > _MOSTLY:
        return True
    is_named = _MOMENT.search(fold(name)) is not None
    if not is_packed:
        return is_named
    is_varied = len(set(numbers)) >= _FEWEST_ROWS and numbers.max() - numbers.min() > 100
    others = (x for c, x in enumerate(table.columns) if c != column and (c or not counts(x)))
    is_resorted = is_varied and any(holds_numbers(x) and orderliness(x) == 1 for x in others)
    return (is_named or is_resorted) and not is_numeric(unpacked(pd.Index(numbers.astype(int))))


def unnoticed_times(table: Table, values: int, used: Collection[int]) -> int | None:
    """A column that may hold the times of rows which were sorted by their values."""
    if len(table) < _FEWEST_ROWS or orderliness(table.columns[values]) < 1:
        return None
    for column in table.others(used):
        cells, name = table.columns[column], fold(table.header[column])
        is_named = _MOMENT.search(name) or "time" in name
        if is_named and orderliness(cells) < 1 and len(labels(cells)[1]) == len(cells):
            return column
    return None


def _is_constant(cells: Cells) -> bool:
    return len(set(sample(cells))) == 1 and len(set(labels(cells)[1]) - {""}) == 1


def _is_idle(table: Table, column: int) -> bool:
    """Whether a column is a constant, or the time once more."""
    return _is_constant(table.columns[column]) or (
        bool(table.header[column]) and _is_stamp(table, column)
    )


def _has_index(table: Table) -> bool:
    """Whether the first column is like the row numbers that pandas and R write."""
    return any(table.header) and not table.header[0] and counts(table.columns[0])


def _tracks_rows(table: Table, column: int) -> bool:
    """Whether a column numbers the rows, or is the time or a part of it."""
    cells, name = table.columns[column], fold(table.header[column])
    if (column == 0 and _has_index(table)) or (name and _is_stamp(table, column)):
        return True
    if _DATE_PART.fullmatch(name):
        return True
    if (steps := first_steps(cells)) is None:
        return False
    if is_time_name(name) or _BOOKKEEPING.fullmatch(name):
        return counts(cells, 0.1)
    return len(table) >= _FEWEST_ROWS and float(cells[0]) in (0, 1) and bool((steps == 1).all())


def find_all_values(table: Table, taken: Collection[int], notes: list[str]) -> list[int]:
    """Every column of numbers that has no other role."""
    free = table.others(taken)
    numeric = [c for c in free if holds_numbers(table.columns[c], marked=True)]
    values = [c for c in numeric if not _tracks_rows(table, c)]
    if not values:
        raise _no_values(table)
    notes += _passed_over(table, free, numeric, "not numbers")
    notes += _passed_over(table, numeric, values, "row numbers or times")
    return values


def _passed_over(table: Table, offered: list[int], kept: list[int], cause: str) -> list[str]:
    others = sorted({*offered} - {*kept})
    return [f"Passed over {table.listed(others)}: {cause}."] if others else []


def find_values(table: Table, taken: Collection[int], notes: list[str]) -> int:
    """The only column of numbers that has no other role."""
    free = table.others(taken)
    every = [c for c in free if holds_numbers(table.columns[c], marked=True)]
    numeric = [c for c in every if holds_numbers(table.columns[c])] or every
    standard = [c for c in numeric if table.header[c] == "OBS_VALUE"]  # SDMX
    numeric, every = standard or numeric, standard or every
    if len(every) > 1 and numeric[0] == 0 and _has_index(table):
        notes.append("Took the unnamed first column as row numbers.")
        numeric, every = numeric[1:] or every[1:], every[1:]
    if len(every) > 1 and len(table) >= _FEWEST_ROWS:
        telling = [c for c in every if not _is_idle(table, c)]
        numeric = [c for c in numeric if c in telling] or telling or numeric
    if len(numeric) > 1:
        best = likeliest(table, numeric)
        measures = [c for c in every if not any(_demerit(table, c)[:2])]
        raise Refusal(
            f"has several columns of numbers ({table.listed(every)}); name one with column= / "
            "--column, or on the command line take them all with --all-columns",
            sure=measures == [best],
            column=table.handle(best),
        )
    notes += _passed_over(table, every, numeric, "constant, times or not plain numbers")
    if numeric or len(free) == 1:
        return (numeric or free)[0]
    raise _no_values(table)


def find_categories(table: Table, taken: Collection[int]) -> int:
    """The only column that has no other role, since any could hold codes."""
    if not (free := table.others(taken)):
        raise _no_values(table)
    if len(free) > 1:
        raise ReadError(f"has several columns ({table.listed(free)}); name one with --column")
    return free[0]


def _no_values(table: Table) -> ReadError:
    names = table.listed(range(len(table.columns)))
    return ReadError(
        f"found no column of values among {names}; name one with column= / --column, "
        "or count the rows with --resample and --aggregate count"
    )


def likeliest(table: Table, columns: list[int]) -> int:
    """The first that is named like a measurement or, failing that, varies like one."""
    return min(columns, key=lambda column: _demerit(table, column))


def _demerit(table: Table, column: int) -> tuple[bool, bool, bool]:
    cells, name = table.columns[column], fold(table.header[column])
    found = sample(cells)
    # A decimal year steps evenly only up to its rounding.
    keeps_books = _BOOKKEEPING.fullmatch(name) or (
        len(cells) > 3 and counts(cells[:_FEWEST_ROWS], 0.1)
    )
    is_dull = len(set(found)) == 1 or set(map(fold, found)) == {"true", "false"}
    is_idle = bool(keeps_books or is_dull or holds_years(cells))
    return is_idle, not _MEASURE.fullmatch(name), 10 * len(set(found)) < len(found)
