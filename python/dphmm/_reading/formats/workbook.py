"""An Excel workbook as a table."""

import datetime as dt
import io
import re
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from ..cells.kinds import Row
from ..cells.table import Table, as_text, as_texts
from ..cells.times import epoch_of, since_epoch
from ..errors import UNSAVED, ReadError, parsing, quote
from ..layout.split_rows import from_rows
from ..options import Options
from .binary import extra
from .choice import choose_table, named

_DAYS_TO_1904 = 1462
_TOTAL = re.compile(r"=(?:SUM|AVERAGE|SUBTOTAL)\(", re.IGNORECASE)


def read_workbook(data: bytes, options: Options) -> Table:
    openpyxl = extra("openpyxl", "excel")
    written = cache(partial(_sheets, openpyxl, data, formulas=True))
    with parsing("Excel"):
        sheets = _sheets(openpyxl, data, formulas=False)
        names = list(sheets) if options.sheet is not None else _filled(sheets) or _filled(written())
    if options.sheet is not None:
        names = [named(names, options.sheet, "sheet")]
    if not names:
        raise ReadError("the workbook is empty")

    def read(name: str) -> Table:
        with parsing("Excel"):
            values = _values(sheets[name], lambda: written()[name])
        gaps = {i for i, row in enumerate(values) if "" in row}
        table = from_rows(_rows(values, options.decimal or "."), options, gaps)
        table = _dated_from_1904(table) if sheets[name].parent.epoch.year == 1904 else table
        return replace(table, notes=[f"From sheet {quote(name)}.", *table.notes])

    return choose_table(names, read, "sheet")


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


def _rows(values: list[list[Any]], mark: str) -> list[Row]:
    """As text, without the empty margins."""
    rows = [[_text(value, mark) for value in row] for row in values]
    for row in rows:
        while row and not row[-1]:
            row.pop()
    margin = min((next(i for i, cell in enumerate(row) if cell) for row in rows if row), default=0)
    return [row[margin:] for row in rows]


def _filled(sheets: dict[str, Any]) -> list[str]:
    return [
        name
        for name, sheet in sheets.items()
        if any(value is not None for row in sheet.values for value in row)
    ]


def _text(value: object, mark: str) -> str:
    if isinstance(value, float):
        return as_text(value).replace(".", mark)
    if isinstance(value, dt.timedelta):  # in a cell whose hours may pass 24
        hours, _, rest = str(value).rpartition(", ")[2].partition(":")
        return f"{24 * value.days + int(hours)}:{rest}"
    return as_text(value)


def _dated_from_1904(table: Table) -> Table:
    """Day numbers that have no date's format, counted as the other workbooks count them."""
    columns = list(table.columns)
    for column, name in enumerate(table.header):
        days = pd.to_numeric(
            pd.Series(columns[column]).astype(str).str.replace(",", "."), errors="coerce"
        )
        if epoch_of(name, days.min(), days.max()) == "day":
            dates = as_texts(since_epoch(days.fillna(0).to_numpy() + _DAYS_TO_1904, "day"))
            columns[column] = np.where(days.isna(), columns[column], dates)
            table = table.noting("Dates are spreadsheet day numbers, counted from 1904-01-01.")
    return replace(table, columns=columns)
