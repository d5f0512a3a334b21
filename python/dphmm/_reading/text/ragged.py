"""Rows with more or fewer cells than the table has columns, as between spaces they often have."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..cells.calendar import is_year
from ..cells.gaps import stand_ins
from ..cells.kinds import CLOCK, Row, cell_at, is_comment, is_datum, kind_of
from ..cells.table import Table, as_text, labels
from ..errors import BadLine, Convention, listing, plural
from ..layout.extent import Layout
from ..layout.header import is_units, names_time
from .body import Body, LongLine, is_empty

TOKEN = re.compile(r"\S+")
_LINKS = {"the", "of", "by", "from", "and", "is", "are", "for", "with"}
_TIME_WORD = re.compile(r"(?:year|yr|yy|date|day|time|stamp|month|period|when|^t)(?![a-z])", re.I)


def spaced_width(sample: Sequence[Row], layout: Layout) -> int:
    """The number of columns, without the words that follow on some rows."""
    return max(
        min(map(len, sample)),
        *(c + 1 for row in sample for c in layout.data_columns if is_datum(cell_at(row, c))),
        1,
    )


def spaced_headers(
    above: Sequence[Row], texts: Sequence[str], sample: Sequence[Row], layout: Layout
) -> list[Row]:
    """The rows above the data, blank unless they have a name for each column.

    Spaces cannot tell a title from a header, or show which column a name belongs to, so the count
    must be right. `texts` are their lines, and last the first of the data.
    """
    widths = range(spaced_width(sample, layout), max(map(len, sample)) + 1)
    second = [token.start() for token in TOKEN.finditer(texts[-1])][1:2]
    clocks = [c for c, cell in enumerate(sample[0]) if c and CLOCK.fullmatch(cell)]
    is_numbered = [row[0] for row in sample[:2]] in (["0", "1"], ["1", "2"])
    rows: list[Row] = []
    for row, text in zip(above, texts, strict=False):
        names = row
        if is_comment(row) and not (is_numbered and row[0] == "#" and len(row) in widths):
            names = [name.removesuffix(",") for name in row[1:]]
            starts = [token.start() for token in TOKEN.finditer(text)][1:2]
            if text.startswith(row[0] + "   ") and second and starts >= second:
                names = []  # its first name stands over a later column
            if _is_prose(names, text, sample[0], layout):
                names = []
        if clocks and len(names) == widths[0] - 1:
            names = [*names[: clocks[0]], "", *names[clocks[0] :]]  # one name for date and clock
        if len(names) > widths[-1] and not is_units(names):
            rows = [earlier if names_time(earlier, layout) else [] for earlier in rows]
        rows.append(names if len(names) in widths else [])
    return rows


def _is_prose(words: Row, text: str, first: Row, layout: Layout) -> bool:
    """Whether a comment is a remark that may have as many words as there are columns."""
    if any(is_datum(word.rstrip(",.:")) or word in _LINKS for word in words):
        return True
    time = cell_at(first, layout.anchor)
    is_padded = re.search(r"\S(?:  |\t)", text.strip()) is not None
    is_timed = is_year(time) or kind_of(time) == "time"
    is_named = names_time(words, layout) or _TIME_WORD.search(cell_at(words, layout.anchor))
    return is_timed and not is_padded and not is_named


def fill_short_rows(
    table: Table, body: Body, sample: Sequence[Row], layout: Layout
) -> tuple[Table, int]:
    """The table, and the number of columns that every row should fill.

    Between spaces, only its place on the line shows which column a short row's cell is in.
    """
    width = spaced_width(sample, layout)
    while width < body.width and any(map(is_datum, labels(table.columns[width])[1])):
        width += 1
    short = is_empty(table.columns[width - 1])
    if width - 1 in layout.data_columns and width < len(table.columns):
        # In a row that is one cell short, the remark takes the place of the last value.
        words = [text for text in labels(table.columns[width])[1] if kind_of(text) == "text"]
        short |= np.isin(table.columns[width - 1], words)
    if width < 3 or not short.any():
        return table, width
    lines = body.lines()
    texts = [lines[line - body.first_line] for line in table.lines]
    full = [text for text, is_short in zip(texts, short, strict=True) if not is_short]
    ends = {tuple(token.end() for token in TOKEN.finditer(text))[:width] for text in full}
    is_fixed = len(ends) == 1 and any("  " in text for text in full)
    places = {end: column for column, end in enumerate(ends.pop())} if is_fixed else {}
    columns = [np.array(cells, dtype=object) for cells in table.columns]
    for row in np.flatnonzero(short):
        cells = {places.get(token.end()): token[0] for token in TOKEN.finditer(texts[row])}
        if 0 not in cells or None in cells:
            cause = "and spaces do not show which is missing; write NA in its place"
            raise BadLine(table.lines[row], f"has too few cells, {cause}")
        for column in range(width):
            columns[column][row] = cells.get(column, "")
    return replace(table, columns=list(columns)), width


def drop_remarks(table: Table, width: int, layout: Layout) -> Table:
    """Drop the words after the table's `width`. A number there shows that cells have shifted."""
    filled = [~is_empty(cells) for cells in table.columns[width:]]
    rows = np.flatnonzero(np.any(filled, axis=0)) if filled else np.arange(0)
    # A column may be mostly fillers, and have its numbers only at the end.
    numeric = {*layout.data_columns} | {
        column
        for column, cells in enumerate(table.columns[: width if len(rows) else 0])
        if all(_fits(text, True) for text in labels(cells)[1])
    }
    remarks: dict[str, None] = {}
    for row in rows.tolist():
        cells = [as_text(column[row]) for column in table.columns]
        remark = list(filter(None, cells[width:]))
        if kind_of(remark[0]) != "text" or not all(
            _fits(cell, column in numeric) for column, cell in enumerate(cells[:width])
        ):
            raise LongLine(table.lines[row])
        remarks[" ".join(remark)] = None
    table = table.keeping(range(min(width, len(table.columns))))
    if not remarks:
        return table
    where = f"at the end of {plural(len(rows), 'row')}"
    return table.noting(Convention(f"Ignored {listing(list(remarks), 3)} {where}.", remarks=True))


def _fits(cell: str, holds_data: bool) -> bool:
    if holds_data:
        return kind_of(cell) != "text" or bool(stand_ins({cell: 1}))
    return not is_datum(cell)
