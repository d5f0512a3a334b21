"""NumPy, Parquet and Arrow files as tables. Their columns come with their types."""

import importlib
import io
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dphmm._base import foreign, memory, missing_extra

from ..cells.kinds import holds_years
from ..cells.table import Cells, Table, as_texts, fold
from ..errors import ReadError, parsing, quote
from ..layout.extent import NO_ROWS
from ..options import Options
from ..selection.columns import has_time

_STORED_INDEX = re.compile(r"__index_level_\d+__")


def read_npy(content: Path | bytes) -> Table:
    """The data are copied: a map of the file would change, or vanish, when it is written again."""
    if isinstance(content, Path):
        memory.require(content.stat().st_size, f"reading {content.name!r}", "save a part of it")
    with parsing(".npy"):
        source = content if isinstance(content, Path) else io.BytesIO(content)
        array = np.load(source, allow_pickle=False)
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
    return Table(header, [as_cells(column) for column in columns], range(len(array)), unit="index")


def extra(module: str, name: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise ReadError(missing_extra("reading it", module.partition(".")[0], name)) from None


def as_cells(column: Any) -> Cells:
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
            index: Cells = foreign.without_arrow(column)
        except (TypeError, ValueError) as error:
            raise ReadError(f"holds times that pandas refuses: {quote(error, 160)}") from error
        return index
    return as_texts(v.decode(errors="replace") if isinstance(v, bytes) else v for v in column)


def from_zstd(data: bytes) -> bytes:
    pyarrow = extra("pyarrow", "parquet")
    return bytes(pyarrow.input_stream(pyarrow.py_buffer(data), compression="zstd").read())


def read_columnar(data: bytes, options: Options) -> Table:
    """Parquet, or Arrow's file or stream."""
    pyarrow, is_parquet = extra("pyarrow", "parquet"), data.startswith(b"PAR1")
    with parsing("Parquet" if is_parquet else "Arrow"):
        arrow = pyarrow.ipc.open_file if data.startswith(b"ARROW1") else pyarrow.ipc.open_stream
        source = pyarrow.BufferReader(data)
        frame = pd.read_parquet(source) if is_parquet else arrow(source).read_pandas()
        unnamed = []
        if frame.index.name is not None or not frame.index.equals(pd.RangeIndex(len(frame))):
            unnamed = [i for i, name in enumerate(frame.index.names) if name is None]
            frame = frame.reset_index(allow_duplicates=True)
    if frame.empty:
        raise ReadError(NO_ROWS)
    header = [str(name) for name in frame]
    cells = [as_cells(frame.iloc[:, i]) for i in range(frame.shape[1])]
    table = Table(header, cells, range(1, len(frame) + 1), unit="row")
    unnamed += [i for i, name in enumerate(header) if _STORED_INDEX.fullmatch(name)]
    names = set(map(fold, options.names))
    numbered = [i for i in unnamed if frame.dtypes.iloc[i].kind in "iu" and header[i] not in names]
    return _without_row_numbers(table, numbered) if 0 < len(numbered) < len(header) else table


def _without_row_numbers(table: Table, numbered: list[int]) -> Table:
    """pandas stores the row numbers of a frame that was sorted or filtered.

    An unnamed index of integers is the time only if no column is, and it rises or holds years.
    """
    rest = table.keeping(table.others(numbered))
    numbers = table.columns[numbered[0]]
    years = holds_years(numbers)
    could_be_time = len(numbered) == 1 and (years or pd.Index(numbers).is_monotonic_increasing)
    if could_be_time and not has_time(rest, counters=not years):
        return table
    return rest.noting("Skipped the row numbers that pandas stored.")
