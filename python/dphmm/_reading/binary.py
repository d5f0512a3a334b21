"""NumPy, Parquet and Excel files as tables."""

import datetime as dt
import importlib
import io
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dphmm._base import missing_extra

from .errors import ReadError, damaged, listing, option, quote
from .layout import NO_ROWS, SAMPLE_ROWS, Row, column_names, find_layout, skipped_notes, trim
from .options import Options
from .table import Cells, Table, as_text, fold

# The three libraries raise unrelated and undocumented types on a damaged file, so each call
# into them catches Exception.


def read_npy(content: Path | bytes) -> Table:
    try:
        if isinstance(content, Path):
            array = np.asarray(np.load(content, mmap_mode="r", allow_pickle=False))
        else:
            array = np.load(io.BytesIO(content), allow_pickle=False)
    except Exception as error:
        raise damaged(".npy", error) from error
    if array.ndim == 2 and len(array) == 1:
        array = array[0]
    if array.ndim not in ((1,) if array.dtype.names else (1, 2)) or not array.size:
        raise ReadError(f"an array of shape {array.shape} is not a series or a table")
    if array.dtype.names:
        header = list(array.dtype.names)
        columns = [array[name] for name in header]
    else:
        columns = [array] if array.ndim == 1 else list(array.T)
        header = [""] * len(columns)
    return Table(header, [_cells(column) for column in columns], range(len(array)), unit="index")


def read_parquet(data: bytes) -> Table:
    pyarrow = _extra("pyarrow", "parquet")
    try:
        frame = pd.read_parquet(pyarrow.BufferReader(data))
        if frame.index.name is not None or not frame.index.equals(pd.RangeIndex(len(frame))):
            frame = frame.reset_index(allow_duplicates=True)
    except Exception as error:
        raise damaged("Parquet", error) from error
    if frame.empty:
        raise ReadError(NO_ROWS)
    columns = [_cells(frame.iloc[:, i]) for i in range(frame.shape[1])]
    return Table([str(name) for name in frame], columns, range(1, len(frame) + 1), unit="row")


def read_workbook(data: bytes, options: Options) -> Table:
    name, rows = _sheet(data, options)
    layout = find_layout(rows[:SAMPLE_ROWS])
    end = layout.end(rows)
    if end <= layout.start:
        raise ReadError(NO_ROWS)
    header = [] if layout.header is None else rows[layout.header]
    kept = [i for i in range(layout.start, end) if rows[i]]
    width = max(len(header), *(len(rows[i]) for i in kept))
    cells = np.array([rows[i] + [""] * (width - len(rows[i])) for i in kept], dtype=object)
    notes = skipped_notes(
        "row",
        {i + 1: rows[i] for i in range(layout.start) if i != layout.header},
        {i + 1: rows[i] for i in range(end, len(rows))},
        [i + 1 for i in range(layout.start, end) if not rows[i]],
    )
    names, lines = column_names(header, width), np.array(kept) + 1
    table = Table(names, list(cells.T), lines, unit="row", across=layout.across)
    return trim(table, named=0).noting(f"From sheet {quote(name)}.", *notes)


def _extra(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise ReadError(missing_extra("reading it", module.partition(".")[0], extra)) from None


def _cells(column: Any) -> Cells:
    """A NumPy or pandas column as numbers, times or text."""
    kind = column.dtype.kind
    if column.ndim > 1 or kind == "c":
        return np.array([str(value) for value in column], dtype=object)
    if kind in "biuf":
        if isinstance(column.dtype, np.dtype):
            return np.asarray(column)
        return np.asarray(column.to_numpy(dtype=np.float64, na_value=np.nan))
    if kind in "mM" or isinstance(column.dtype, pd.PeriodDtype):
        try:
            index: Cells = pd.Index(column)
        except (TypeError, ValueError) as error:
            raise ReadError(f"holds times that pandas refuses: {quote(error, 160)}") from error
        return index
    values = (v.decode(errors="replace") if isinstance(v, bytes) else v for v in column)
    return np.array([as_text(value) for value in values], dtype=object)


def _sheet(data: bytes, options: Options) -> tuple[str, list[Row]]:
    openpyxl = _extra("openpyxl", "excel")
    try:
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        for sheet in sheets.values():
            sheet.reset_dimensions()  # some writers record a size that cuts rows off
        if options.sheet is None:
            names = [name for name, sheet in sheets.items() if _has_cells(sheet)]
        else:
            names = [name for name in sheets if fold(name) == fold(str(options.sheet))]
        values = list(sheets[names[0]].values) if len(names) == 1 else []
    except Exception as error:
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
    return names[0], [row[margin:] for row in rows]


def _has_cells(sheet: Any) -> bool:
    return any(value is not None for row in sheet.values for value in row)


def _text(value: object, mark: str) -> str:
    if isinstance(value, float):
        return as_text(value).replace(".", mark)
    return value.isoformat() if isinstance(value, dt.date | dt.time) else as_text(value)
