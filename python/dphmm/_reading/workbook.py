"""An Excel workbook as a table."""

import datetime as dt
import io
import re
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from .binary import extra
from .errors import UNSAVED, ReadError, damaged, listing, option, quote
from .layout import NO_ROWS, SAMPLE_ROWS, Row, column_names, find_layout, skipped_notes, trim
from .options import Options
from .table import Table, as_text, fold

_TOTAL = re.compile(r"=(?:SUM|AVERAGE|SUBTOTAL)\(", re.IGNORECASE)


def read_workbook(data: bytes, options: Options) -> Table:
    name, rows, gaps = _sheet(data, options)
    layout = find_layout(rows[:SAMPLE_ROWS])
    end = layout.end(rows)
    if end <= layout.start:
        raise ReadError(NO_ROWS)
    header = [] if layout.header is None else rows[layout.header]
    start = layout.start
    # Without times, a formula that gives "" is a missing value, and holds its position.
    gaps = gaps if len(layout.data_columns) == 1 else set()
    while start - 1 in gaps and not rows[start - 1]:
        start -= 1
    kept = [i for i in range(start, end) if rows[i] or i in gaps]
    width = max(len(header), *(len(rows[i]) for i in kept))
    cells = np.array([rows[i] + [""] * (width - len(rows[i])) for i in kept], dtype=object)
    notes = skipped_notes(
        "row",
        {i + 1: rows[i] for i in range(start) if i != layout.header},
        {i + 1: rows[i] for i in range(end, len(rows))},
        [i + 1 for i in range(start, end) if not rows[i] and i not in gaps],
    )
    names, lines = column_names(header, width), np.array(kept) + 1
    table = Table(names, list(cells.T), lines, unit="row", across=layout.across)
    return trim(table, named=0).noting(f"From sheet {quote(name)}.", *notes)


def _sheets(openpyxl: Any, data: bytes, *, formulas: bool) -> dict[str, Any]:
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=not formulas)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some writers record a size that cuts rows off
    return {sheet.title: sheet for sheet in book.worksheets}


def _values(sheet: Any, written: Callable[[], Any]) -> list[list[Any]]:
    """Each cell's saved value. `written` gives the same sheet with its formulas."""
    rows = [list(row) for row in sheet.rows]
    values = [[cell.value for cell in row] for row in rows]
    # A formula without a value is a cell that the file has, unlike the filler between cells.
    if not any(cell.value is None and hasattr(cell, "row") for row in rows for cell in row):
        return values
    for i, row in enumerate(written().rows):
        for j, cell in enumerate(row):
            if cell.data_type != "f" or values[i][j] is not None:
                continue
            is_total = i == len(rows) - 1 and _TOTAL.match(str(cell.value))
            values[i][j] = "" if rows[i][j].data_type == "str" or is_total else UNSAVED
    return values


def _sheet(data: bytes, options: Options) -> tuple[str, list[Row], set[int]]:
    """Its name, its rows, and those that have a formula whose value is empty text."""
    openpyxl = extra("openpyxl", "excel")
    written = cache(partial(_sheets, openpyxl, data, formulas=True))
    try:
        sheets = _sheets(openpyxl, data, formulas=False)
        if options.sheet is None:
            names = _filled(sheets) or _filled(written())
        else:
            names = [name for name in sheets if fold(name) == fold(str(options.sheet))]
        values = _values(sheets[names[0]], lambda: written()[names[0]]) if len(names) == 1 else []
    except Exception as error:  # of unrelated and undocumented types
        raise damaged("Excel", error) from error
    if len(names) > 1:
        raise ReadError(
            f"has the sheets {listing(names)}; name one, as in {option('sheet', names[0])}"
        )
    if not names:
        if options.sheet is None:
            raise ReadError("the workbook is empty")
        raise ReadError(
            f"no sheet is named {quote(options.sheet)}; there are {listing(list(sheets))}"
        )
    rows = [[_text(value, options.decimal or ".") for value in row] for row in values]
    for row in rows:
        while row and not row[-1]:
            row.pop()
    margin = min((next(i for i, cell in enumerate(row) if cell) for row in rows if row), default=0)
    gaps = {i for i, row in enumerate(values) if "" in row}
    return names[0], [row[margin:] for row in rows], gaps


def _filled(sheets: dict[str, Any]) -> list[str]:
    return [
        name
        for name, sheet in sheets.items()
        if any(value is not None for row in sheet.values for value in row)
    ]


def _text(value: object, mark: str) -> str:
    if isinstance(value, float):
        return as_text(value).replace(".", mark)
    return value.isoformat() if isinstance(value, dt.date | dt.time) else as_text(value)
