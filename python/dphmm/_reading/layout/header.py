"""Which rows above the data name the columns."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ..cells.kinds import Row, cell_at, is_comment, is_time_name, kind_of
from ..cells.numbers import UNIT
from ..cells.table import Cells, Positions, Table, fold
from .extent import Layout

_FORMAT = re.compile(r"[(\[].*[)\]]|\d+[a-z]|-+|MM|DD|mo|dy|mn|RN|double|float|int|long|string")
_CAPTION = re.compile(r"|[(\[].*|units?:?|ts|utc|y{4}|[ymdh]+(?:[-/.: ][ymdhs]+)+", re.I)


class Header(NamedTuple):
    line: int | None  # counted from 1 in the file
    cells: int  # how many that line has
    names: list[str]
    aliases: list[list[str]]

    def table(self, columns: list[Cells], lines: range | Positions, layout: Layout) -> Table:
        names = self.names + [""] * (len(columns) - len(self.names))
        table = Table(names, columns, lines, across=layout.across, aliases=self.aliases)
        return replace(table, header_line=self.line)


def is_units(row: Row) -> bool:
    """Whether the row mostly gives units or formats. Its first cell may be a caption."""
    cells = [cell for cell in row[1:] if cell]
    found = sum(bool(UNIT.fullmatch(cell) or _FORMAT.fullmatch(cell)) for cell in cells)
    # One cell proves little, since "V" and "hours" are names too.
    is_alone = len(cells) == 1 and not _CAPTION.fullmatch(row[0])
    return found > 0 and 2 * found >= len(cells) and not is_alone


def names_time(row: Row, layout: Layout) -> bool:
    return is_time_name(cell_at(row, layout.anchor))


def find_header(rows: Sequence[Row], lines: Sequence[int], layout: Layout, width: int) -> Header:
    """The row that names the most columns, unless the layout has one already.

    Of equals, one that names a time is best, then one of names that differ and are not units,
    then the lowest. The others remain as further names for the same columns.
    """
    # A comment's mark is no column, though "#" may name one.
    rows = [row[1:] if row[:1] == ["#"] and len(row) > width and row[-1] else row for row in rows]
    # A title fills the first cell too, so that cell proves nothing unless it is the only one.
    first = min(1, width - 1)

    lowest = max((i for i, row in enumerate(rows) if row), default=0)

    def covers(row: Row) -> bool:
        return all(cell_at(row, column) for column in layout.data_columns if column >= first)

    def merit(i: int) -> tuple[int, ...]:
        row = rows[i]
        names = [cell for cell in row[first:width] if cell]
        # "Release date,2024-03-01" is a fact about the file, as "Title,Rainfall" is.
        is_fact = len(names) == 1 and kind_of(names[0]) == "time"
        is_gloss = 2 * len(set(names)) <= len(names) or is_units(row)
        return (
            covers(row),
            len(names) if first else 0,
            names_time(row, layout) and not is_fact,
            not (is_gloss and i > 0 and covers(rows[i - 1])),
            i == lowest,
            fold(row[0]) == "title",
            i,
        )

    rivals = [i for i, row in enumerate(rows) if any(row[first:])]
    best = max(rivals, key=merit, default=None) if layout.header is None else layout.header
    if best is None:
        return Header(None, 0, [""] * width, [])
    width = max(width, len(rows[best]))
    names = _names(rows[best], width)
    others = {
        i: _names(rows[i], width)
        for i in sorted(rivals, key=merit, reverse=True)
        if i != best and covers(rows[i]) and is_comment(rows[i]) <= is_comment(rows[best])
    }
    aliases = [names, *others.values()] if others and not layout.across else []
    names = _qualified(names, best, others) if aliases else names
    if not names_time(names, layout) and not layout.across:
        for row in rows[best + 1 :]:
            if names_time(row, layout) and sum(map(bool, row)) == 1 < width:
                names[layout.anchor] = row[layout.anchor]
    return Header(lines[best], len(rows[best]), names, aliases)


def _names(row: Row, width: int) -> list[str]:
    names = [" ".join(cell_at(row, column).split()) for column in range(width)]
    return [names[0].removeprefix("# "), *names[1:]]  # numpy.savetxt makes its header a comment


def _qualified(names: list[str], line: int, others: dict[int, list[str]]) -> list[str]:
    """Names that repeat are completed from another row, if one makes them differ."""
    times = Counter(filter(None, names))
    for other, row in others.items():
        joined = [
            (f"{a} {b}" if line < other else f"{b} {a}") if times[a] > 1 else a
            for a, b in zip(names, row, strict=True)
        ]
        if len(set(filter(None, joined))) == times.total():
            return joined
    return list(names)
