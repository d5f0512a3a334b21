"""Find the data among a file's rows, and the titles and footers around them."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile

from ..cells.calendar import is_year
from ..cells.gaps import is_missing, stand_ins
from ..cells.kinds import Row, cell_at, is_comment, is_datum, kind_of
from ..cells.table import fold
from ..errors import ReadError, Refusal, plural, quote
from ..options import Options

SAMPLE_ROWS = 500
_FEWEST_ROWS = 5  # to judge a layout by
NO_ROWS = "has a header but no rows of data"
_TOTAL = re.compile(r"(?:grand |sub)?(?:totals?|sum|summe|average|mean|gesamt|insgesamt)\b", re.I)
_SPOILED_NUMBER = re.compile(r"[-+<>~=]? ?\d(?!.*[^\W\d]{3})|#[A-Z/0]+[!?]")


@dataclass(frozen=True)
class Layout:
    """Where the data start, and how to tell a row of them from a title or a footer."""

    start: int
    header: int | None  # None: it is yet to be looked for
    data_columns: Sequence[int]  # those that hold numbers or times
    anchor: int  # the one most likely to hold the times
    across: range = range(0)
    gaps: frozenset[str] = frozenset()  # texts that stand for a value, where there are no times

    def is_data(self, row: Row) -> bool:
        """Doubtful rows count as data, so that a spoiled one is an error and not a footer."""
        if self.across:
            return any(row[1:])
        key = cell_at(row, self.anchor)
        total = any(_TOTAL.match(cell) for cell in row)
        if is_datum(key):
            return len(self.data_columns) > 1 or kind_of(key) == "time" or not total
        if total:
            return False
        if _SPOILED_NUMBER.match(key) or (key and (is_missing(key) or key in self.gaps)):
            return True
        if len(self.data_columns) == 1:
            return row == [""] or (not key and 0 < self.anchor < len(row) and _is_short(row[0]))
        has_values = any(is_datum(cell_at(row, column)) for column in self.data_columns)
        return has_values and (not key or (any(map(str.isdigit, key)) and key[0] != "#"))

    def end(self, rows: Sequence[Row]) -> int:
        """How many of the file's last rows come before its footer."""
        return next((i + 1 for i in reversed(range(len(rows))) if self.is_data(rows[i])), 0)


def find_layout(rows: Sequence[Row], options: Options) -> Layout:
    """The layout of a file whose first rows these are. A blank row has no cells.

    Rows to skip are gone, and a header that `options` names is the first row.
    """
    if not any(rows):
        if options.marks_start:
            raise Refusal("has nothing after the lines skipped", sure=True, skip=0, header=None)
        raise ReadError("the file is empty")
    if options.max_rows is None:
        return _layout(rows, options)
    # What follows the rows that were asked for may be another table, and must have no say.
    if options.marks_start:
        first = next((i for i, row in enumerate(rows) if any(map(is_datum, row))), 0)
        rows = rows[: first + max(options.max_rows, _FEWEST_ROWS)]
    start = _layout(rows, options).start
    return _layout(rows[: start + max(options.max_rows, start, _FEWEST_ROWS)], options)


def _layout(rows: Sequence[Row], options: Options) -> Layout:
    below = [[], *rows[1:]] if options.header else rows
    if options.header and not any(below):
        raise ReadError(NO_ROWS)
    data_columns, anchor = _profile(without_labels(below, _label_column(rows, options)))
    wide = _wide_layout(rows, anchor) if options.header != 0 else None
    if wide and (options.header is None or wide.header == 0):
        return wide
    layout = Layout(0, 0 if options.header else None, data_columns, anchor)
    data = [i for i, row in enumerate(below) if layout.is_data(row)]
    if not data:
        raise _no_data(rows)
    if len(data_columns) == 1:
        # With no times beside it, only its use among the data tells a gap from a title.
        inner = Counter(cell_at(row, anchor) for row in rows[data[0] : data[-1]] if row)
        names = {cell_at(row, anchor) for row in rows[: data[0]][:1]}
        words = stand_ins({cell: n for cell, n in inner.items() if kind_of(cell) == "text"})
        layout = replace(layout, gaps=frozenset(words).difference(names).union(options.missing))
    # Titles hold dates and numbers too, so the search goes upwards from the first typical row.
    dated = [i for i in data if kind_of(cell_at(rows[i], anchor)) == "time"]
    alike = dated if 2 * len(dated) > len(data) else data
    full = (i for i in alike if sum(is_datum(cell_at(rows[i], c)) for c in data_columns) > 1)
    start = next(full, alike[0])
    for i in reversed(range(start)):
        if layout.is_data(below[i]) and not _is_formats(below[i], data_columns):
            start = i
        elif below[i]:
            break
    if options.header is None and not any(rows[:start]) and _is_default_header(rows[start]):
        return replace(layout, start=start + 1, header=start)
    is_span = len(rows[start]) == 2 < len(data_columns) - 1 and all(map(is_year, rows[start]))
    return replace(layout, start=start + is_span)


def _label_column(rows: Sequence[Row], options: Options) -> int | None:
    """Before the header is known: where the name first stands, or else its position."""
    if options.label is None:
        return None
    wanted = fold(str(options.label))
    for row in takewhile(lambda row: not any(map(is_datum, row)), rows):
        if len(row) > 1 and wanted in (names := list(map(fold, row))):
            return names.index(wanted)
    return int(wanted) - 1 if wanted.isdecimal() else None


def without_labels(rows: Sequence[Row], label: int | None) -> list[Row]:
    """Labels may look like numbers, but say nothing of where the data are or how they are spelt."""
    if label is None:
        return list(rows)
    return [["" if c == label and len(row) > 1 else x for c, x in enumerate(row)] for row in rows]


def _is_formats(row: Row, data_columns: Sequence[int]) -> bool:
    """Whether cells such as "20d" and "14n" only look like spoiled data."""
    kinds = {kind_of(cell_at(row, column)) for column in data_columns}
    return len(data_columns) > 1 and kinds <= {"text", "marked"}


def _is_short(label: str) -> bool:
    return bool(label) and len(label.split()) <= 2 and ":" not in label


def _no_data(rows: Sequence[Row]) -> ReadError:
    last = next(row for row in reversed(rows) if row)
    return ReadError(f"has no rows of data, only text such as {quote(' '.join(last))}")


def _profile(rows: Sequence[Row]) -> tuple[list[int], int]:
    """The columns that mostly hold numbers or times, and the anchor among them."""
    found = (
        _data_columns([row for row in rows if not is_comment(row)], is_datum)
        or _data_columns(rows, is_datum)
        or _data_columns(rows, lambda cell: kind_of(cell) == "marked")
    )
    if not found:
        raise _no_data(rows)
    return found


def _data_columns(
    rows: Sequence[Row], is_value: Callable[[str], bool]
) -> tuple[list[int], int] | None:
    kinds: dict[int, list[str]] = defaultdict(list)
    values: list[int] = []
    for row in rows:
        if held := [column for column, cell in enumerate(row) if is_value(cell)]:
            values += held
            for column, cell in enumerate(row):
                kinds[column].append("year" if is_year(cell) else kind_of(cell))
    data, votes = Counter(values), {column: Counter(found) for column, found in kinds.items()}
    columns = [c for c in votes if data[c] >= max(votes[c]["text"], 1)]
    if not columns:
        return None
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
            and (len(across) > 4 or not all(cell_at(above, column) for column in across))
            and kind_of(cell_at(below, anchor)) != "time"
            and not (across.start > 0 and is_year(cell_at(below, 0)))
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


def skipped_notes(
    unit: str,
    options: Options,
    stop: int | None,
    above: dict[int, Row],
    below: dict[int, Row],
    inside: list[int],
) -> list[str]:
    """Account for the rows above and below the data (by line), and for blank ones `inside`.

    `stop` is the first line beyond `max_rows`.
    """
    notes = [f"Started after {unit} {options.skipped}, as asked."] if options.skipped else []
    if stop is not None:
        notes.append(f"Stopped before {unit} {stop}, as asked.")
    for role, rows in (("title", above), ("footer", below)):
        if lines := [line for line, row in rows.items() if row]:
            text = quote(" ".join(filter(None, rows[lines[0]])), 40)
            lead = ", starting with" if len(lines) > 1 else ":"
            notes.append(f"Skipped {count_rows(unit, role, lines)}{lead} {text}.")
    blank = [line for line, row in (above | below).items() if not row] + inside
    if blank:
        notes.append(f"Skipped {count_rows(unit, 'blank', sorted(blank))}.")
    return notes


def count_rows(unit: str, role: str, lines: list[int]) -> str:
    breaks = [0, *(i for i in range(1, len(lines)) if lines[i] > lines[i - 1] + 1), len(lines)]
    spans = [
        f"{lines[start]}-{lines[end - 1]}" if end > start + 1 else str(lines[start])
        for start, end in pairwise(breaks[:7])
    ]
    shown = ", ".join(spans) + ", ..." * (len(breaks) > 7)
    return f"{plural(len(lines), role + ' row')} ({unit}{'s' * (len(lines) > 1)} {shown})"
