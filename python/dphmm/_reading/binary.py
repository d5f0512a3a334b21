"""A NumPy file as a table, and what the other binary formats share with it."""

import importlib
import io
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dphmm._base import foreign, memory, missing_extra

from .errors import ReadError, damaged, quote
from .table import Cells, Table, as_text


def read_npy(content: Path | bytes) -> Table:
    """The data are copied: a map of the file would change, or vanish, when it is written again."""
    if isinstance(content, Path):
        memory.require(content.stat().st_size, f"reading {content.name!r}", "save a part of it")
    try:
        source = content if isinstance(content, Path) else io.BytesIO(content)
        array = np.load(source, allow_pickle=False)
    except Exception as error:  # of unrelated and undocumented types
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
    values = (v.decode(errors="replace") if isinstance(v, bytes) else v for v in column)
    return np.array([as_text(value) for value in values], dtype=object)
