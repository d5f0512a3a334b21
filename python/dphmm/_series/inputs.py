"""A user's input, checked and copied."""

import math
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from dphmm import _core
from dphmm._base import Floats, memory, provenance
from dphmm._series.categories import as_categories, if_words
from dphmm._series.frames import as_array, wrapped
from dphmm._series.labels import as_index, is_pandas, labels_of, time_first
from dphmm._series.pairing import Pairing
from dphmm._series.series import Series
from dphmm._series.time import TimeAxis


def _from_objects(array: np.ndarray[Any, Any], name: str) -> Floats:
    pandas_missing = getattr(sys.modules.get("pandas"), "NA", None)
    result = np.empty(len(array))
    for position, item in enumerate(array.tolist()):
        if item is None or item is pandas_missing:
            result[position] = np.nan
        elif isinstance(item, str | bytes):
            hint = ', unless it is fitted with model "categorical"' * (name == "y")
            raise TypeError(
                f"{name} has text at index {position}: {item!r}; it must hold numbers{hint}"
            )
        else:
            try:
                result[position] = float(item)
            except (TypeError, ValueError, OverflowError):
                message = f"{name} has a value that is not a real number at index {position}"
                raise TypeError(f"{message}: {item!r:.60}") from None
    return result


def as_numbers(data: Any, name: str) -> Floats:
    """A private one-dimensional copy with NaN for missing."""
    if isinstance(data, str | bytes) or hasattr(data, "__fspath__"):
        raise TypeError(f"{name} must hold numbers, not text; dphmm.read_series reads a file")
    try:
        array = np.asarray(as_array(data))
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
    if 8 * len(array) > memory.NEGLIGIBLE:
        memory.require(8 * len(array), f"a copy of {name}", "fit fewer points")
    values = _from_objects(array, name) if array.dtype.kind in "OT" else array.astype(np.float64)
    if hasattr(data, "_mask") and isinstance(data, np.ma.MaskedArray):
        values[np.ma.getmaskarray(data).ravel()] = np.nan
    return values


def as_floats(data: Any, name: str, *, may_be_missing: bool = False) -> tuple[Floats, float]:
    """The same, of which some must be known and none infinite, and their magnitude."""
    values = as_numbers(data, name)
    magnitude = _core.magnitude(values)
    if math.isnan(magnitude) and not may_be_missing:
        raise ValueError(f"every value of {name} is missing (NaN)")
    if math.isinf(magnitude):
        position = np.isinf(values).argmax()
        raise ValueError(f"{name} has an infinite value at index {position}; use NaN for missing")
    return values, magnitude


def _column(data: Any, name: str, pairing: Pairing) -> Floats:
    rows = pairing.rows(data, name)
    if not isinstance(rows, slice):
        data = np.asarray(data)[rows]  # rows that are not wanted need not be usable
    values, _ = as_floats(data, name)
    if len(values) != pairing.n:
        raise ValueError(f"{name} has length {len(values)}, but must have length {pairing.n}")
    return values


def as_sizes(data: Any, name: str, pairing: Pairing) -> Floats | None:
    """Exposure or trials: one number for all points, or one each."""
    if data is None:
        return None
    data = as_array(data)
    sizes = _column(np.full(pairing.n, data) if np.ndim(data) == 0 else data, name, pairing)
    if (sizes < 0).any():
        raise ValueError(f"{name} is negative at index {(sizes < 0).argmax()}")
    return sizes


def named_columns(data: Any, argument: str = "covariates") -> dict[str, Any]:
    """Each keeps its labels, and its mask."""
    data = wrapped(data)
    if hasattr(data, "columns") or isinstance(data, Mapping):
        labels = list(data if isinstance(data, Mapping) else data.columns)
        if len(set(map(str, labels))) < len(labels):
            raise ValueError(f"{argument} has two columns of one name")
        return {str(label): as_array(data[label]) for label in labels}
    if np.ndim(column := as_array(data)) != 2:
        return {str(getattr(data, "name", None) or "x0"): column}
    data, _ = time_first(data)
    if isinstance(data, list | tuple) and any(isinstance(x, np.ma.MaskedArray) for x in data):
        data = np.ma.array(data)
    elif labels_of(data) is None and not isinstance(data, np.ma.MaskedArray):
        data = np.asarray(data)
    return {f"x{j}": data[:, j] for j in range(data.shape[1])}


def as_covariates(data: Any, pairing: Pairing, argument: str = "covariates") -> dict[str, Floats]:
    """Or controls."""
    if data is None:
        return {}
    if not (columns := named_columns(data, argument)):
        raise ValueError(f"{argument} has no columns")
    return {name: _column(x, f"{argument} column {name!r}", pairing) for name, x in columns.items()}


def time_axis(y: Any, time: Any, pairing: Pairing) -> TimeAxis:
    labels, n = labels_of(y), pairing.n
    if time is not None:
        labels = pairing.time = as_index(time)[pairing.rows(time, "time")]
    if labels is None:
        return TimeAxis(n)
    import pandas as pd

    if len(labels) != n:
        raise ValueError(f"time has length {len(labels)}, but must have length {n}")
    if isinstance(labels, pd.RangeIndex) and labels.equals(pd.RangeIndex(n)):
        return TimeAxis(n)
    return TimeAxis(n, labels, declared=time is not None or not is_pandas(y))


def as_series(
    y: Any,
    time: Any,
    exposure: Any,
    trials: Any,
    covariates: Any,
    controls: Any = None,
    *,
    categorical: bool | None = False,
) -> Series:
    """Where `categorical` is None, y is so if it plainly holds words."""
    coded = if_words(y) if categorical is None else as_categories(y) if categorical else None
    values, magnitude = as_floats(y if coded is None else coded.codes, "y")
    pairing = Pairing(len(values), labels_of(y))
    label = getattr(y, "name", None)
    return Series(
        values,
        magnitude,
        time_axis(y, time, pairing),
        as_sizes(exposure, "exposure", pairing),
        as_sizes(trials, "trials", pairing),
        as_covariates(covariates, pairing),
        name=str(label) if np.isscalar(label) and label != "" else None,
        source=provenance.account_of(y) if is_pandas(y) else None,
        controls=as_covariates(controls, pairing, "controls"),
        categories=() if coded is None else coded.names,
    )
