"""Read a series from a file as people save it.

    formats, text (bytes) -> layout (a table) -> selection (which cells) -> cells (their meaning)

`series` puts those together. A refusal carries the options that would settle it, which `attempts`
tries. `stream` reads lines as they come. All but `errors` and `options` import pandas, so they are
loaded when first used.
"""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any, Literal, cast

from .errors import ReadError
from .options import (
    AGGREGATES,
    Missing,
    Options,
    Reading,
    Source,
    Spell,
    as_call,
    check_zone,
    interval,
    missing_texts,
)

if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence

    import pandas as pd

__all__ = [
    "AGGREGATES",
    "Options",
    "ReadError",
    "Reading",
    "check_zone",
    "interval",
    "read_columns",
    "read_groups",
    "read_series",
]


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
    missing: Missing = None,
    header: int | None = None,
    skip: int = 0,
    max_rows: int | None = None,
    resample: str | None = None,
    aggregate: Literal["mean", "sum", "last", "count"] | None = None,
    difference: bool = False,
    label: str | int | None = None,
    timezone: str | None = None,
) -> pd.Series[float]:
    """Read one series from a CSV, TSV, plain-text, JSON, .npy, Parquet, Arrow or Excel file.

    Args:
        source: A path, "-" for standard input, or an open file. It may be compressed. A list of
            paths is read as one table, in that order, with a further column "file".
        column: The column of values, where there are several. Letter case does not matter. Any
            column also goes by its position, counted from 1.
        time: The column of times, its parts as in "year+month", or False to take the rows in the
            file's order.
        where: Column -> value: the rows to keep, where several series are stacked in one column.
            The value "*" keeps all rows as one series.
        row: Any label of the row to read, where the times run across the header.
        dayfirst: Whether 01/02/2024 is in February, where the file does not show it.
        decimal: "." or ",", where the file does not show it.
        encoding: The text's encoding, where it is not UTF-8, UTF-16 or Windows-1252.
        sheet: The sheet of a workbook, the table in JSON or the file in a zip archive.
        missing: A number or a text that stands for a missing value, such as -999, or a list.
        header: The line that names the columns, counted from 1 in the file, or 0 if none does.
        skip: The number of lines at the top that hold no data.
        max_rows: The most rows of data to read.
        resample: An interval such as "15min", "1h", "1d", "1w" or "1mo".
        aggregate: What to take of each interval: its mean (the default), sum, last value or count.
        difference: Take each value minus the one before: after resampling, but before a sum.
        label: A column whose text names the points, such as a commit's hash. The rows are then in
            the order of `time` if that is given, and otherwise of the file.
        timezone: A name such as "Europe/Berlin". Times with no offset are read off that zone's
            clock, and all others are converted to it.

    Returns:
        Floats, oldest first and NaN where missing, indexed by the times or the labels.
        ``attrs["source"]`` says what was read and what was skipped.

    Raises:
        ReadError: The file is damaged or ambiguous. The message names the options that would
            settle it, and ends in a call that works if none of them is in doubt.
    """
    given: dict[str, Any] = locals() | {"missing": missing_texts(missing)}
    del given["source"]
    return cast("pd.Series[float]", read_columns(source, Options(**given)).data)


def read_columns(source: Source, options: Options, spell: Spell | None = None) -> Reading:
    """Read one column of values or several, together with those in `options.extras`."""
    from .attempts import read_one

    return read_one(source, options, spell or partial(as_call, source))[1]


def read_groups(
    source: Source, group: str | Sequence[str], options: Options, spell: Spell | None = None
) -> dict[str, Reading | ReadError]:
    """Read one series for each value of the column `group`, in the file's order.

    Several columns give one for each combination, whose key is its labels as a line of CSV.
    A group that cannot be read has its error in place of a reading.
    A fault of the whole file is raised.
    """
    from .attempts import read_each

    groups = [group] if isinstance(group, str) else group
    return read_each(source, groups, options, spell or partial(as_call, source))[1]
