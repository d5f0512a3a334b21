"""A grid of years by months or quarters, unrolled into one column."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..cells.calendar import MONTHS, is_year
from ..cells.kinds import holds_numbers, holds_years
from ..cells.table import Table, as_text, as_texts, fold, is_numeric
from ..errors import Doubt

_YEAR_OF_MONTHS = [f"-{month}" for month in range(1, 13)]
_YEAR_OF_QUARTERS = [f"Q{quarter}" for quarter in range(1, 5)]


class Unrolled(NamedTuple):
    """The table's last two columns are the times and the values."""

    table: Table
    used: set[int]  # the columns that these came from, and the totals beside them


def _period(name: str) -> str:
    """What to add to a year to spell this month or quarter, or "" if it is neither."""
    name = fold(name).rstrip(".")
    if quarter := re.fullmatch(r"(?:q|qtr|quarter) ?([1-4])", name):
        return f"Q{quarter[1]}"
    number = re.fullmatch(r"m?0?([1-9]|1[0-2])", name)
    return f"-{number[1] if number else MONTHS[name]}" if number or name in MONTHS else ""


def unroll(table: Table) -> Unrolled | None:
    periods = [_period(name) for name in table.header]
    notes: list[str] = []
    if len(periods) == 13 and not any(table.header):
        periods = ["", *_YEAR_OF_MONTHS]
        notes.append(
            Doubt(
                "took the 12 columns after the year for its months; "
                "if they are not, name one with column= / --column"
            )
        )
    block = _whole_year(periods)
    rest = [c for c in range(len(periods)) if c not in block]
    year = next((c for c in rest if holds_years(table.columns[c])), None) if block else None
    if (
        year is None
        or (notes and year)
        or not any(holds_numbers(table.columns[c], marked=True) for c in block)
    ):
        return _unroll_across(table)
    totals = [c for c in rest if c > block[-1] and c != year and holds_numbers(table.columns[c])]
    kind = "month" if len(block) == 12 else "quarter"
    without = f", without {table.listed(totals)}" if totals else ""
    notes.append(f"Unrolled a grid of years by {kind}s{without}.")
    years = [as_text(cell).removesuffix(".0") for cell in table.columns[year]]
    times = [text + periods[c] for text in years for c in block]
    name = f"{table.name(year)} + {kind}"
    return Unrolled(_long(table, block, name, times).noting(*notes), {year, *block, *totals})


def _unroll_across(table: Table) -> Unrolled | None:
    """A row for each month, and a column for each year."""
    if table.across.start != 1 or not all(is_year(table.header[c]) for c in table.across):
        return None
    names = [as_text(cell) for cell in table.columns[0]]
    periods = [
        _period(name) if not name.isdecimal() or fold(table.header[0]) == "month" else ""
        for name in names
    ]
    rows = _whole_year(periods)
    if not rows or len(table) > len(rows) + 2:
        return None
    times = [
        table.header[c].removesuffix(".0") + periods[row] for row in rows for c in table.across
    ]
    long = _long(table.take(np.array(rows)), table.across, "time", times)
    by_year = np.arange(len(long)).reshape(len(rows), -1).T.ravel()
    long = replace(long.take(by_year), across=range(0))
    return Unrolled(
        long.noting("Unrolled a grid with a column for each year."), set(range(len(table.columns)))
    )


def _whole_year(periods: list[str]) -> range:
    for year in (_YEAR_OF_MONTHS, _YEAR_OF_QUARTERS):
        starts = [i for i in range(len(periods)) if periods[i : i + len(year)] == year]
        if len(starts) == 1:
            return range(starts[0], starts[0] + len(year))
    return range(0)


def _long(table: Table, block: range, name: str, times: list[str]) -> Table:
    columns = [table.columns[c] for c in block]
    if not all(map(is_numeric, columns)):
        columns = list(map(as_texts, columns))
    long = table.take(np.repeat(np.arange(len(table)), len(block)))
    return long.with_column(name, as_texts(times)).with_column(
        "value", np.column_stack(columns).ravel()
    )
