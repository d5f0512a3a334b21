"""The fast path for long text files: plain numbers and ISO times, parsed on several threads.

It never reports an error. Whatever it cannot vouch for is read again as text, which does.
"""

import io
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dphmm._base import usable_cores

from ..cells.calendar import zone_offset
from ..cells.gaps import MISSING, is_missing
from ..cells.kinds import Row
from ..cells.numbers import assumed_mark, shown_mark, usual_mark
from ..cells.table import Cells
from ..cells.times import with_offsets
from ..errors import Convention
from .body import Body

BLOCK_BYTES = 1 << 21
_THREADS = 8
_MISSING = sorted({"NaN", "-NaN"} | {f(m) for m in MISSING for f in (str, str.upper, str.title)})
_ISO = re.compile(r"(\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?)?)(Z|[-+]\d\d:\d\d)?")


@dataclass(frozen=True)
class _Plan:
    """The type of each column, going by a sample of rows."""

    mark: str | None  # None: the sample has only whole numbers, and shows no decimal mark
    whole: list[int]
    decimal: list[int]
    times: dict[int, re.Match[str]]  # a model for all the column's cells
    notes: list[str]


def read_typed(
    body: Body, sample: list[Row], decimal: str | None
) -> tuple[list[Cells], list[str]] | None:
    """The columns and notes on them, or None if the body has to be read as text."""
    plan = _plan(body, sample, decimal)
    for read in (_read_with_arrow, _read_with_pandas):
        with suppress(ImportError, ValueError, OverflowError):
            return read(body, plan), plan.notes
    return None


def _plan(body: Body, sample: list[Row], decimal: str | None) -> _Plan:
    filled = [
        [row[column] for row in sample if column < len(row) and not is_missing(row[column])]
        for column in range(body.width)
    ]
    mark = decimal or shown_mark(cell for cells in filled for cell in cells)
    if body.separator == ",":
        mark = mark or "."
    point = re.escape(mark or usual_mark(body.separator))
    number = re.compile(rf"[-+]?\d*{point}{'?' if mark else ''}\d*(?:[eE][-+]?\d+)?")
    whole, decimals, times = [], [], {}
    for column, cells in enumerate(filled):
        if not cells:
            continue
        if all(cell.lstrip("-").isdecimal() for cell in cells):
            whole.append(column)
        elif all(map(number.fullmatch, cells)):
            decimals.append(column)
        elif (model := _ISO.fullmatch(cells[0])) and len(set(map(len, cells))) == 1:
            times[column] = model
    notes = []
    if decimals and not mark:
        mark = usual_mark(body.separator)
        notes.append(assumed_mark(mark, filled[decimals[0]][0]))
    if decimals and mark == ",":
        notes.append(Convention.of_decimal_comma())
    return _Plan(mark, whole, decimals, times, notes)


def _read_with_arrow(body: Body, plan: _Plan) -> list[Cells]:
    """The fastest way, for a table of nothing but numbers and times in one zone."""
    import pyarrow as pa
    from pyarrow import csv

    types = dict.fromkeys(plan.whole, pa.int64()) | dict.fromkeys(plan.decimal, pa.float64())
    # Arrow drops offsets from UTC, which the index should keep.
    types |= {c: pa.timestamp("us") for c, model in plan.times.items() if not model[2]}
    maybe_hexadecimal = plan.whole and (body.has(b"x") or body.has(b"X"))
    if len(types) < body.width or body.separator == " " or maybe_hexadecimal:
        raise ValueError("beyond this parser")
    table = csv.read_csv(
        pa.BufferReader(pa.py_buffer(body.data)[body.start : body.end]),
        csv.ReadOptions(column_names=[str(column) for column in range(body.width)]),
        csv.ParseOptions(delimiter=body.separator, ignore_empty_lines=False),
        csv.ConvertOptions(
            column_types={str(column): kind for column, kind in types.items()},
            null_values=_MISSING,
            decimal_point=plan.mark or ".",
        ),
    )
    columns = [
        np.concatenate([chunk.to_numpy(zero_copy_only=False) for chunk in column.chunks])
        for column in table.columns
    ]
    return [pd.DatetimeIndex(c, copy=False) if c.dtype.kind == "M" else c for c in columns]


def _read_with_pandas(body: Body, plan: _Plan) -> list[Cells]:
    blocks = []
    start = body.start
    while start < body.end:
        end = body.data.find(b"\n", start + BLOCK_BYTES, body.end) + 1 or body.end
        blocks.append(replace(body, start=start, end=end))
        start = end
    with ThreadPoolExecutor(min(_THREADS, usable_cores())) as pool:
        parts = zip(*pool.map(lambda block: _read_block(block, plan), blocks), strict=True)
        return [_join(part, plan.notes) for part in parts]


@cache
def _counts_leading_zeros() -> bool:
    """Whether pandas' quick parser spends its 17 digits on them, as version 2 does."""
    return bool(pd.read_csv(io.StringIO(f"0.{1:030}"), header=None).iloc[0, 0] == 0)


def _read_block(block: Body, plan: _Plan) -> list[Any]:
    numeric = plan.whole + plan.decimal
    types: dict[int, Any] = {c: object for c in range(block.width) if c not in plan.whole}
    types |= dict.fromkeys(plan.decimal, np.float64)
    # The spare byte shows a cell that is longer than the model.
    types |= {column: f"S{model.end() + 1}" for column, model in plan.times.items()}

    long_zeros = re.compile(rb"0000[\d%b]{13}" % (plan.mark or ".").encode())
    at_risk = _counts_leading_zeros() and long_zeros.search(block.data, block.start, block.end)
    precision = {"float_precision": "round_trip"} if at_risk else {}

    def parse(**missing: Any) -> list[Any]:
        columns = block.parse(dtype=types, decimal=plan.mark or ".", **precision, **missing)
        if any(columns[column].dtype.kind not in "if" for column in numeric):
            raise ValueError("not all numbers")
        return columns

    # Looking up every cell among the missing marks is slow, and most blocks have none.
    try:
        columns = parse(na_filter=False)
    except ValueError:
        columns = parse(na_values=dict.fromkeys(numeric, _MISSING), keep_default_na=False)
    if plan.mark is None and block.has(b".") and any(columns[c].dtype != "i8" for c in numeric):
        raise ValueError("a point may be a thousands separator")
    for column, model in plan.times.items():
        columns[column] = _iso_times(columns[column], model)
    return columns


def read_iso(cells: Cells) -> pd.DatetimeIndex | None:
    """None unless all are ISO times that are spelled alike."""
    if isinstance(cells[0], str) and (model := _ISO.fullmatch(cells[0])):
        with suppress(ValueError):
            times = pd.DatetimeIndex(_join((_iso_times(np.asarray(cells), model),), []))
            return None if times.hasnans else times
    return None


def _iso_times(cells: NDArray[Any], model: re.Match[str]) -> tuple[NDArray[Any], Any]:
    """Local times and their offsets from UTC (None without a zone). An empty cell is NaT."""
    size, local_size = model.end(), model.end(1)
    cells = np.ascontiguousarray(cells, dtype=f"S{size + 1}")
    raw = cells.view(np.uint8).reshape(len(cells), size + 1)
    filled = raw[:, 0] != 0
    rows = raw if filled.all() else raw[filled]
    # One contiguous array for each position in the text.
    letters = np.ascontiguousarray(rows.T)
    digits = letters - np.uint8(ord("0"))
    for i, wanted in enumerate(model[0] + "\0"):
        allowed = "+-" if i == local_size and wanted in "+-" else wanted
        if wanted.isdigit():
            fits = digits[i] < 10
        else:
            fits = (letters[i] == ord(allowed[0])) | (letters[i] == ord(allowed[-1]))
        if not fits.all():
            raise ValueError("not like the model")
    local = np.full(len(cells), np.datetime64("NaT", "us"))
    local[filled] = _from_digits(digits[:local_size])
    if not model[2]:
        return local, None
    offsets = np.full(len(cells), zone_offset(model[2]), dtype=np.int16)
    if model[2] != "Z":
        minutes = _field(digits, size - 5, 2, 23) * 60 + _field(digits, size - 2, 2, 59)
        offsets[filled] = np.where(letters[local_size] == ord("-"), -minutes, minutes)
    return local, offsets


def _from_digits(digits: NDArray[np.uint8]) -> NDArray[Any]:
    """The times in YYYY-MM-DD hh:mm:ss.ffffff.

    NumPy's own cast from bytes raises SystemError on an impossible date in a long array.
    """
    year, month = _field(digits, 0, 4, 9999), _field(digits, 5, 2, 12)
    months, day = (year - 1970) * 12 + month - 1, _field(digits, 8, 2, 31)
    low, high = months.min(initial=0), months.max(initial=0)
    firsts = np.arange(low, high + 2).astype("M8[M]").astype("M8[D]").astype(np.int64)
    months -= low
    if not (year.all() and month.all() and day.all()) or (day > np.diff(firsts)[months]).any():
        raise ValueError("no such date")
    clock = _field(digits, 11, 2, 23) * 3600 + _field(digits, 14, 2, 59) * 60
    seconds = (firsts[months] + (day - 1)) * 86_400 + (clock + _field(digits, 17, 2, 59))
    fraction = _field(digits, 20, 6, 999_999) * 10 ** min(26 - len(digits), 6)
    times: NDArray[Any] = (seconds * 10**6 + fraction).view("M8[us]")
    return times


def _field(digits: NDArray[np.uint8], start: int, size: int, most: int) -> NDArray[np.int32]:
    """The number at these positions; 0 if the text ends before them."""
    value = np.zeros(digits.shape[1], dtype=np.int32)
    for digit in digits[start : start + size]:
        value *= 10
        value += digit
    if value.max(initial=0) > most:
        raise ValueError("out of range")
    return value


def _join(parts: tuple[Any, ...], notes: list[str]) -> Cells:
    if not isinstance(parts[0], tuple):
        return np.concatenate(parts)
    local, offsets = zip(*parts, strict=True)
    if offsets[0] is None:
        return pd.DatetimeIndex(np.concatenate(local), copy=False)
    return with_offsets(np.concatenate(local), np.concatenate(offsets), notes)
