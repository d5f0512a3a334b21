"""Several columns on one time axis, from an array or a frame."""

from __future__ import annotations

import datetime
import math
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dphmm._base import memory, provenance
from dphmm._series.frames import has_type, wrapped
from dphmm._series.inputs import as_covariates, as_floats, as_series, time_axis
from dphmm._series.labels import is_pandas, labels_of, time_first
from dphmm._series.pairing import Pairing
from dphmm._series.series import Series
from dphmm._series.time import TimeAxis

MOST_COLUMNS = 1000
_BYTES_PER_CELL = 48
"""A copy, a working copy and prefix sums, under the plainest model."""
_STAND_IN_COLUMNS = 2
_WIDE = 16
_ROWS_AT_ONCE = 128


@dataclass(frozen=True, eq=False)
class Table:
    columns: tuple[Series, ...]
    labels: tuple[Hashable, ...]
    """As the user knows the columns, and all distinct."""
    time: TimeAxis
    source: str | None
    empty: tuple[Hashable, ...] = ()
    """The labels of further columns, which had no values."""
    name = None

    @classmethod
    def holding(cls, columns: dict[Hashable, Series], time: TimeAxis, source: str | None) -> Table:
        named = (replace(x, time=time, name=str(label)) for label, x in columns.items())
        return cls(tuple(named), tuple(columns), time, source)

    def __len__(self) -> int:
        return self.time.n

    def stand_in(self, n: int) -> Table:
        values = np.random.default_rng(0).integers(2, size=(_STAND_IN_COLUMNS, n))
        columns = {j: Series.of(row.astype(np.float64)) for j, row in enumerate(values)}
        return Table.holding(dict(columns.items()), TimeAxis(n), None)


def _is_frame(y: Any) -> bool:
    return hasattr(y, "columns") and len(getattr(y, "shape", ())) == 2


def _shape(y: Any) -> tuple[int, ...]:
    """Of a list, only if it holds rows of one length."""
    if isinstance(y, list | tuple) and y and hasattr(y[0], "__len__"):
        with suppress(ValueError):
            return np.shape(y)
    return tuple(getattr(y, "shape", ()))


def _transposed(array: NDArray[Any]) -> NDArray[Any]:
    """Taking the columns of a wide array one by one would pass over all of it for each."""
    if array.shape[1] < _WIDE or not array.flags.c_contiguous or type(array) is not np.ndarray:
        return array.T
    result = np.empty(array.shape[::-1], array.dtype)
    for start in range(0, len(array), _ROWS_AT_ONCE):
        result[:, start : start + _ROWS_AT_ONCE] = array[start : start + _ROWS_AT_ONCE].T
    return result


def _labelled(y: Any) -> dict[Hashable, Any]:
    """A label that repeats gains a number, as in "a" and "a.1"."""
    if _is_frame(y):
        labels = list(y.columns)
        parts = (
            [y.iloc[:, j] for j in range(len(labels))] if is_pandas(y) else [y[x] for x in labels]
        )
    else:
        array = y if isinstance(y, np.ma.MaskedArray) else np.asarray(y)
        if array.dtype.kind in "US":  # NumPy has turned the numbers into text too
            array = np.asarray(y, dtype=object)
        names = getattr(y, "indexes", {}).get(getattr(y, "dims", [None])[-1])
        labels, parts = (
            list(range(array.shape[1]) if names is None else names),
            list(_transposed(array)),
        )
    columns: dict[Hashable, Any] = {}
    used: set[str] = set()
    for given, part in zip(labels, parts, strict=True):
        label, number = given, 0
        while str(label) in used or (number and label in labels):
            number += 1
            label = f"{given}.{number}"
        columns[label] = part
        used.add(str(label))
    return columns


def _holds_dates(column: Any) -> bool:
    kind = getattr(column, "dtype", None)
    if getattr(kind, "kind", "") == "O" and isinstance(next(iter(column)), datetime.date):
        return True
    by_name = str(kind).startswith(("date", "period"))
    return getattr(kind, "kind", "") == "M" or by_name or has_type(column, "Date", "Datetime")


def _time_column(columns: dict[Hashable, Any], time: Any, labelled: bool) -> Any:
    """Takes out the column that `time` names, or a lone one of dates that can be the time."""
    if isinstance(time, str | int):
        if time not in columns:
            raise ValueError(f"time={time!r} names no column of y")
        return columns.pop(time)
    dated = [label for label, column in columns.items() if _holds_dates(column)]
    if len(dated) != 1 or (time is None and labelled):
        return time
    dates = columns.pop(dated[0])
    return dates if time is None else time


def _check_size(rows: int, count: int) -> None:
    if count > MOST_COLUMNS or rows == 1:
        raise ValueError(
            f"y has {rows:,} row{'s' * (rows != 1)} and {count:,} columns, and a fit takes at "
            f"least 2 rows and at most {MOST_COLUMNS:,} columns. A row is a time: if the series "
            "run along the rows, pass y.T; to fit each by itself, use dphmm.fit_many"
        )
    memory.require(
        float(_BYTES_PER_CELL) * rows * count,
        f"a fit of {rows:,} rows and {count:,} columns",
        "fit fewer rows or columns",
    )


def as_input(
    y: Any,
    time: Any,
    exposure: Any,
    trials: Any,
    covariates: Any,
    controls: Any = None,
    *,
    categorical: bool | None = False,
) -> Series | Table:
    """A `Table` if y has several columns of numbers."""
    y, time = time_first(wrapped(y), time)
    shape = _shape(y)
    if len(shape) != 2 or shape[1] < 2 or not shape[0]:
        return as_series(y, time, exposure, trials, covariates, controls, categorical=categorical)
    _check_size(*shape)
    given, index = _labelled(y), labels_of(y)
    time = _time_column(given, time, index is not None and index.dtype.kind not in "iu")
    if len(given) == 1:
        (only,) = given.values()
        return as_series(
            only, time, exposure, trials, covariates, controls, categorical=categorical
        )
    if categorical:
        raise ValueError('model "categorical" takes one column: pick one, or use dphmm.fit_many')
    for name, value in {"exposure": exposure, "trials": trials, "covariates": covariates}.items():
        if value is not None:
            raise ValueError(f"{name} cannot be given with several columns: fit one column")
    columns, empty = {}, []
    for label, column in given.items():
        if _holds_dates(column):
            raise TypeError(f"column {label!r} holds dates: leave it out, or name it with time=")
        values, magnitude = as_floats(column, f"column {label!r}", may_be_missing=True)
        if math.isnan(magnitude):
            empty.append(label)
        else:
            columns[label] = Series(values, magnitude, TimeAxis(len(values)))
    if not columns:
        raise ValueError("every value of y is missing (NaN)")
    pairing = Pairing(shape[0], index)
    axis = time_axis(y, time, pairing)
    if shared := as_covariates(controls, pairing, "controls"):
        columns = {label: replace(x, controls=shared) for label, x in columns.items()}
    whole = is_pandas(y) and len(given) == shape[1]
    table = Table.holding(columns, axis, provenance.account_of(y) if whole else None)
    return replace(table, empty=tuple(empty))
