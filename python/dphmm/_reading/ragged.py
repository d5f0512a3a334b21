"""Rows of a text file with more or fewer cells than the rest."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .body import Body, LongLine, is_empty
from .cells import Row, is_datum, kind_of
from .errors import BadLine, listing, plural
from .gaps import stand_ins
from .layout import Layout
from .spaced import TOKEN, spaced_width
from .table import Table, as_text, is_text, labels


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
    remarks: dict[str, None] = {}
    for row in rows.tolist():
        cells = [as_text(column[row]) for column in table.columns]
        remark = list(filter(None, cells[width:]))
        if kind_of(remark[0]) != "text" or not all(
            _fits(cell, column in layout.data_columns) for column, cell in enumerate(cells[:width])
        ):
            raise LongLine(table.lines[row])
        remarks[" ".join(remark)] = None
    table = _narrowed(table, width)
    if not remarks:
        return table
    where = f"at the end of {plural(len(rows), 'row')}"
    return table.noting(f"Ignored {listing(list(remarks), 3)} {where}.")


def _fits(cell: str, holds_data: bool) -> bool:
    if holds_data:
        return kind_of(cell) != "text" or bool(stand_ins({cell: 1}))
    return not is_datum(cell)


def trim(table: Table) -> Table:
    """Drop the columns at the end that have neither a name nor a cell."""
    width = len(table.columns)
    while width > 1 and not table.header[width - 1]:
        cells = table.columns[width - 1]
        if not is_text(cells) or any(labels(cells)[1]):
            break
        width -= 1
    return _narrowed(table, width)


def _narrowed(table: Table, width: int) -> Table:
    aliases = [row[:width] for row in table.aliases]
    return replace(
        table, header=table.header[:width], columns=table.columns[:width], aliases=aliases
    )
