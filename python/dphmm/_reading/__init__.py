"""Read a series from a file as people save it.

Data flows one way: `sources` (bytes) -> `delimited`, `workbook`, `parquet` or `binary` (a table)
-> `columns` and `rows` (which cells) -> `numbers` and `times` (their meaning) -> `series`.
Those modules import pandas, so they are loaded on the first read.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from .errors import ReadError
from .options import Options, Source

if TYPE_CHECKING:
    from collections.abc import Mapping

    import pandas as pd

    from .series import Reading

__all__ = ["Options", "ReadError", "read_columns", "read_groups", "read_series"]


def read_series(
    source: Source,
    column: str | int | None = None,
    *,
    time: str | int | Literal[False] | None = None,
    where: Mapping[str, object] | None = None,
    row: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.Series[float]:
    """Read one series from a CSV, TSV, plain-text, .npy, Parquet or Excel file.

    Parameters
    ----------
    source
        A path, ``"-"`` for standard input, or an open file. It may be compressed.
    column
        The column of values, where there are several. Letter case does not matter.
        A column with no name goes by its position, counted from 1.
    time
        The column of times, or ``False`` to take the rows in the file's order.
    where
        Column -> value: the rows to keep, where several series are stacked in one column.
    row
        Any label of the row to read, where the times run across the header.
    dayfirst
        Whether ``01/02/2024`` is in February, where the file does not show it.
    decimal
        ``"."`` or ``","``, where the file does not show it.
    encoding
        The text's encoding, where it is not UTF-8, UTF-16 or Windows-1252.
    sheet
        The sheet's name, where a workbook has several.

    Returns
    -------
    pandas.Series
        Floats, oldest first and NaN where missing, indexed by the times.
        ``attrs["source"]`` says what was read and what was skipped.

    Raises
    ------
    ReadError
        The file is damaged or ambiguous. The message names the option that settles it.
    """
    options = Options(
        column=column,
        time=time,
        where=where,
        row=row,
        dayfirst=dayfirst,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )
    return read_columns(source, options).series


def read_columns(source: Source, options: Options) -> Reading:
    """Read a series together with the columns in `options.extras`."""
    from . import series

    return series.read_one(source, options)


def read_groups(source: Source, group: str, options: Options) -> dict[str, Reading | ReadError]:
    """Read one series for each value of the column `group`, in the file's order.

    A group that cannot be read has its error in place of a reading.
    A fault of the whole file is raised.
    """
    from . import series

    return series.read_each(source, group, options)
