"""A Parquet file as a table."""

import re

import pandas as pd

from . import columns
from .binary import as_cells, extra
from .cells import holds_years
from .errors import ReadError, damaged
from .layout import NO_ROWS
from .options import Options
from .table import Table, fold

_STORED_INDEX = re.compile(r"__index_level_\d+__")


def read_parquet(data: bytes, options: Options) -> Table:
    pyarrow = extra("pyarrow", "parquet")
    try:
        frame = pd.read_parquet(pyarrow.BufferReader(data))
        unnamed = []
        if frame.index.name is not None or not frame.index.equals(pd.RangeIndex(len(frame))):
            unnamed = [i for i, name in enumerate(frame.index.names) if name is None]
            frame = frame.reset_index(allow_duplicates=True)
    except Exception as error:  # of unrelated and undocumented types
        raise damaged("Parquet", error) from error
    if frame.empty:
        raise ReadError(NO_ROWS)
    header = [str(name) for name in frame]
    cells = [as_cells(frame.iloc[:, i]) for i in range(frame.shape[1])]
    table = Table(header, cells, range(1, len(frame) + 1), unit="row")
    unnamed += [i for i, name in enumerate(header) if _STORED_INDEX.fullmatch(name)]
    asked = [*options.named_columns, options.time, *(options.where or {}), *options.extras]
    names = {fold(str(name)) for name in asked}
    numbered = [i for i in unnamed if frame.dtypes.iloc[i].kind in "iu" and header[i] not in names]
    return _without_row_numbers(table, numbered) if 0 < len(numbered) < len(header) else table


def _without_row_numbers(table: Table, numbered: list[int]) -> Table:
    """pandas stores the row numbers of a frame that was sorted or filtered.

    An unnamed index of integers is the time only if no column is, and it rises or holds years.
    """
    kept = [i for i in range(len(table.columns)) if i not in numbered]
    header, cells = [table.header[i] for i in kept], [table.columns[i] for i in kept]
    rest = Table(header, cells, table.lines, table.unit)
    numbers = table.columns[numbered[0]]
    years = holds_years(numbers)
    could_be_time = len(numbered) == 1 and (years or pd.Index(numbers).is_monotonic_increasing)
    if could_be_time and not columns.has_time(rest, counters=not years):
        return table
    return rest.noting("Skipped the row numbers that pandas stored.")
