"""A user's input, checked and copied."""

from __future__ import annotations

import math
import sys
from typing import TYPE_CHECKING, Any

import numpy as np

from dphmm._base import Floats
from dphmm._series.series import Series, magnitude_of
from dphmm._series.time import TimeAxis

if TYPE_CHECKING:
    import pandas as pd


def _is_pandas(value: object) -> bool:
    """Tells without importing pandas."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.Series | pandas.DataFrame)


def _from_objects(array: np.ndarray[Any, Any], name: str) -> Floats:
    pandas = sys.modules.get("pandas")
    result = np.empty(len(array))
    for position, item in enumerate(array.tolist()):
        if item is None or (pandas is not None and item is pandas.NA):
            result[position] = np.nan
        elif isinstance(item, str | bytes):
            raise TypeError(f"{name} has text at index {position}: {item!r}; it must hold numbers")
        else:
            try:
                result[position] = float(item)
            except (TypeError, ValueError, OverflowError):
                message = f"{name} has a value that is not a real number at index {position}"
                raise TypeError(f"{message}: {item!r:.60}") from None
    return result


def as_floats(data: Any, name: str) -> tuple[Floats, float]:
    """A private one-dimensional copy with NaN for missing, and its magnitude."""
    if isinstance(data, str | bytes) or hasattr(data, "__fspath__"):
        raise TypeError(f"{name} must hold numbers, not text; dphmm.read_series reads a file")
    try:
        array = np.asarray(data)
    except ValueError:
        raise ValueError(f"{name} must be one-dimensional, but its shape is ragged") from None
    if array.dtype.kind in "US":
        array = np.asarray(data, dtype=object)  # NumPy has turned the numbers into text too
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim == 0:
        raise TypeError(f"{name} must be a one-dimensional list, array or Series, not {data!r:.60}")
    if array.ndim != 1:
        raise ValueError(
            f"{name} must be one-dimensional, but its shape is {array.shape}; "
            "pick one column, or use dphmm.fit_many"
        )
    if not array.size:
        raise ValueError(f"{name} is empty")
    if array.dtype.kind not in "biufOT":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    values = _from_objects(array, name) if array.dtype.kind in "OT" else array.astype(np.float64)
    if hasattr(data, "_mask") and isinstance(data, np.ma.MaskedArray):
        values[np.ma.getmaskarray(data).ravel()] = np.nan
    magnitude = magnitude_of(values)
    if math.isnan(magnitude):
        raise ValueError(f"every value of {name} is missing (NaN)")
    if math.isinf(magnitude):
        position = np.isinf(values).argmax()
        raise ValueError(f"{name} has an infinite value at index {position}; use NaN for missing")
    return values, magnitude


def _column(data: Any, name: str, n: int) -> Floats:
    values, _ = as_floats(data, name)
    if len(values) != n:
        raise ValueError(f"{name} has length {len(values)}, but must have length {n}")
    return values


def as_sizes(data: Any, name: str, n: int) -> Floats | None:
    """Exposure or trials: one number for all points, or one each."""
    if data is None:
        return None
    sizes = _column(np.full(n, data) if np.ndim(data) == 0 else data, name, n)
    if (sizes < 0).any():
        raise ValueError(f"{name} is negative at index {(sizes < 0).argmax()}")
    return sizes


def as_covariates(data: Any, n: int) -> dict[str, Floats]:
    if data is None:
        return {}
    if hasattr(data, "columns") or isinstance(data, dict):
        labels = list(data if isinstance(data, dict) else data.columns)
        if len(set(map(str, labels))) < len(labels):
            raise ValueError("covariates has two columns of one name")
        columns = {str(label): data[label] for label in labels}
    elif np.ndim(data) == 2:
        columns = {f"x{j}": column for j, column in enumerate(np.asarray(data).T)}
    else:
        columns = {str(getattr(data, "name", None) or "x0"): data}
    if not columns:
        raise ValueError("covariates has no columns")
    return {name: _column(x, f"covariates column {name!r}", n) for name, x in columns.items()}


def _time(y: Any, time: Any, n: int) -> pd.Index[Any] | None:
    if time is None and not _is_pandas(y):
        return None
    import pandas as pd

    if time is None:
        index: pd.Index[Any] = y.index
    elif np.ndim(time) != 1:
        raise ValueError("time must be one-dimensional, with a label for each point")
    else:
        is_polars = type(time).__module__.startswith("polars")
        index = pd.Index(time.to_list() if is_polars else time, copy=True)
    if len(index) != n:
        raise ValueError(f"time has length {len(index)}, but must have length {n}")
    if isinstance(index, pd.RangeIndex) and index.equals(pd.RangeIndex(n)):
        return None
    return index


def as_series(y: Any, time: Any, exposure: Any, trials: Any, covariates: Any) -> Series:
    values, magnitude = as_floats(y, "y")
    n = len(values)
    columns = covariates.values() if isinstance(covariates, dict) else [covariates]
    for name, other in [
        ("exposure", exposure),
        ("trials", trials),
        *(("covariates", x) for x in columns),
    ]:
        labelled = _is_pandas(y) and _is_pandas(other) and not y.index.equals(other.index)
        if labelled and len(other) == n and y.index.isin(other.index).all():
            raise ValueError(f"{name} has y's labels in another order; reindex it like y")
    label = getattr(y, "name", None)
    source = y.attrs.get("source") if _is_pandas(y) else None
    return Series(
        values,
        magnitude,
        TimeAxis(n, _time(y, time, n)),
        as_sizes(exposure, "exposure", n),
        as_sizes(trials, "trials", n),
        as_covariates(covariates, n),
        name=str(label) if np.isscalar(label) and label != "" else None,
        source=source if isinstance(source, str) else None,
    )
