"""Find the table among a file's rows: its header, and the titles and footers around it."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import Literal, TypeAlias

import numpy as np

from .calendar import is_year, split_time
from .errors import ReadError, plural, quote
from .numbers import is_missing, split_number
from .table import Table, fold, is_text, labels

Row: TypeAlias = list[str]
Kind: TypeAlias = Literal["missing", "number", "time", "text"]

SAMPLE_ROWS = 500
NO_ROWS = "has a header but no rows of data"
TIME_NAME = re.compile(
    r"t|ts|dt|ds|index|step|yr|years?|months?|quarters?|weeks?|days?|period|time[ _]?period"
    r"|(?:\w+[ _])?(?:date|datetime|timestamp)|time|(?:t|time) ?[(\[].*|date[ _/]time"
    r"|datum|zeit|jahr|monat|quartal|année|annee|mois|fecha|año|mes|anno"
)
_TOTAL = re.compile(r"(?:grand |sub)?(?:totals?|sum|summe|average|mean|gesamt|insgesamt)\b", re.I)
_SPOILED_NUMBER = re.compile(r"[-+<>~=]? ?\d(?!.*[^\W\d]{3})|#[A-Z/0]+[!?]")


@lru_cache(maxsize=1 << 12)
def kind_of(cell: str) -> Kind:
    if is_missing(cell):
        return "missing"
    if split_number(cell):
        return "number"
    return "time" if split_time(cell) else "text"


def is_datum(cell: str) -> bool:
    return kind_of(cell) in ("number", "time")


@dataclass(frozen=True)
class Layout:
    """Where the data start, and how to tell a row of them from a title or a footer."""

    start: int
    header: int | None
    data_columns: Sequence[int]  # those that hold numbers or times
    anchor: int  # the one most likely to hold the times
    across: range = range(0)

    def is_data(self, row: Row) -> bool:
        """Doubtful rows count as data, so that a spoiled one is an error and not a footer."""
        if self.across:
            return any(row[1:])
        key = _cell(row, self.anchor)
        total = any(_TOTAL.match(cell) for cell in row)
        if is_datum(key):
            return len(self.data_columns) > 1 or kind_of(key) == "time" or not total
        if total:
            return False
        if _SPOILED_NUMBER.match(key) or (key and is_missing(key)):
            return True
        if len(self.data_columns) == 1:
            return row == [""] or (not key and 0 < self.anchor < len(row) and _is_short(row[0]))
        has_values = any(is_datum(_cell(row, column)) for column in self.data_columns)
        return has_values and (not key or (any(map(str.isdigit, key)) and key[0] != "#"))

    def end(self, rows: Sequence[Row]) -> int:
        """How many of the file's last rows come before its footer."""
        return next((i + 1 for i in reversed(range(len(rows))) if self.is_data(rows[i])), 0)


def find_layout(rows: Sequence[Row]) -> Layout:
    """The layout of a file whose first rows these are. A blank row has no cells."""
    if not any(rows):
        raise ReadError("the file is empty")
    data_columns, anchor = _profile(rows)
    if wide := _wide_layout(rows, anchor):
        return wide
    layout = Layout(0, None, data_columns, anchor)
    data = [i for i, row in enumerate(rows) if layout.is_data(row)]
    if not data:
        raise _no_data(rows)
    # Titles hold dates and numbers too, so the search goes upwards from the first typical row.
    dated = [i for i in data if kind_of(_cell(rows[i], anchor)) == "time"]
    alike = dated if 2 * len(dated) > len(data) else data
    full = (i for i in alike if sum(is_datum(_cell(rows[i], c)) for c in data_columns) > 1)
    start = next(full, alike[0])
    for i in reversed(range(start)):
        if layout.is_data(rows[i]):
            start = i
        elif rows[i]:
            break
    if not any(rows[:start]) and _is_default_header(rows[start]):
        return replace(layout, start=start + 1, header=start)
    width = max(len(rows[i]) for i in data if i >= start)
    return replace(layout, start=start, header=_header(rows[:start], layout, width))


def _cell(row: Row, column: int) -> str:
    return row[column] if column < len(row) else ""


def _is_short(label: str) -> bool:
    return bool(label) and len(label.split()) <= 2 and ":" not in label


def _no_data(rows: Sequence[Row]) -> ReadError:
    last = next(row for row in reversed(rows) if row)
    return ReadError(f"has no rows of data, only text such as {quote(' '.join(last))}")


def _profile(rows: Sequence[Row]) -> tuple[list[int], int]:
    """The columns that mostly hold numbers or times, and the anchor among them."""
    votes: dict[int, Counter[str]] = {}
    for row in rows:
        if any(map(is_datum, row)):
            for column, cell in enumerate(row):
                votes.setdefault(column, Counter())["year" if is_year(cell) else kind_of(cell)] += 1
    data = {c: n["number"] + n["year"] + n["time"] for c, n in votes.items()}
    columns = [c for c, count in data.items() if count >= max(votes[c]["text"], 1)]
    if not columns:
        raise _no_data(rows)
    # A number in a title or a footer does not make a column.
    most = max(data[c] for c in columns)
    columns = [c for c in columns if data[c] > 2 or 2 * data[c] >= most]
    dense = [c for c in columns if 2 * data[c] >= most]
    timed = [c for kind in ("time", "year") for c in dense if votes[c][kind] > 0.7 * data[c]]
    return columns, (timed or dense)[0]


def _wide_layout(rows: Sequence[Row], anchor: int) -> Layout | None:
    """The layout of a table whose header is a run of times, if this is one."""
    above: Row = []
    for i, row in enumerate(rows):
        data = [column for column, cell in enumerate(row) if is_datum(cell)]
        if len(data) < 2:
            above = row or above
            continue
        across = range(data[0], data[-1] + 1)
        below = next((later for later in rows[i + 1 :] if later), [])
        if (
            _is_run_of_times([row[column] for column in across])
            and (across.start > 0 or len(across) > 4)
            and (len(across) > 4 or not all(_cell(above, column) for column in across))
            and kind_of(_cell(below, anchor)) != "time"
            and not (across.start > 0 and is_year(_cell(below, 0)))
        ):
            return Layout(i + 1, i, across, across.start, across)
        break
    return None


def _is_run_of_times(cells: Row) -> bool:
    if not all(map(is_year, cells)):
        return all(kind_of(cell) == "time" for cell in cells)
    steps = {float(later) - float(year) for year, later in pairwise(cells)}
    return all(0 < step <= 10 for step in steps) or all(-10 <= step < 0 for step in steps)


def _is_default_header(row: Row) -> bool:
    """Whether this is the ",0,1" that pandas writes above columns with no names."""
    return len(row) > 1 and row == ["", *map(str, range(len(row) - 1))]


def _header(rows: Sequence[Row], layout: Layout, width: int) -> int | None:
    """The row that names the most columns; of equals, one that names a time, then the lowest."""
    # A title fills the first cell too, so that cell proves nothing unless it is the only one.
    first = min(1, width - 1)

    def merit(i: int) -> tuple[bool, int, bool, int]:
        row = rows[i]
        named = sum(map(bool, row[first:width]))
        timed = TIME_NAME.fullmatch(fold(_cell(row, layout.anchor))) is not None
        covers = all(_cell(row, column) for column in layout.data_columns if column >= first)
        return covers, named if first else 0, timed, i

    return max((i for i, row in enumerate(rows) if any(row[first:])), key=merit, default=None)


def column_names(header: Row, width: int) -> list[str]:
    names = [" ".join(_cell(header, column).split()) for column in range(width)]
    return [names[0].removeprefix("# "), *names[1:]]  # numpy.savetxt makes its header a comment


def trim(table: Table, named: int) -> Table:
    """Refuse cells beyond the `named` that the header has, and drop empty columns at the end."""
    for column in reversed(range(1, len(table.columns))):
        if table.header[column]:
            break
        cells = table.columns[column]
        beyond = 0 < named <= column
        if is_text(cells) or beyond:
            codes, texts = labels(cells)
            if not any(texts):
                table = replace(table, header=table.header[:-1], columns=table.columns[:-1])
                continue
            if beyond:
                row = int(np.array([bool(text) for text in texts])[codes].argmax())
                raise too_many_cells(table.line(row))
        break
    return table


def too_many_cells(line: str) -> ReadError:
    return ReadError(
        f"{line} has more cells than the table has columns; "
        "if a number or a label there holds the separator, put it in quotes"
    )


def skipped_notes(
    unit: str, above: dict[int, Row], below: dict[int, Row], inside: list[int]
) -> list[str]:
    """Account for the rows above and below the data (by line), and for blank ones `inside`."""
    notes = []
    for role, rows in (("title", above), ("footer", below)):
        if lines := [line for line, row in rows.items() if row]:
            text = quote(" ".join(filter(None, rows[lines[0]])), 40)
            lead = ", starting with" if len(lines) > 1 else ":"
            notes.append(f"Skipped {_count(unit, role, lines)}{lead} {text}.")
    blank = [line for line, row in (above | below).items() if not row] + inside
    if blank:
        notes.append(f"Skipped {_count(unit, 'blank', sorted(blank))}.")
    return notes


def _count(unit: str, role: str, lines: list[int]) -> str:
    breaks = [0, *(i for i in range(1, len(lines)) if lines[i] > lines[i - 1] + 1), len(lines)]
    spans = [
        f"{lines[start]}-{lines[end - 1]}" if end > start + 1 else str(lines[start])
        for start, end in pairwise(breaks[:7])
    ]
    shown = ", ".join(spans) + ", ..." * (len(breaks) > 7)
    return f"{plural(len(lines), role + ' row')} ({unit}{'s' * (len(lines) > 1)} {shown})"
