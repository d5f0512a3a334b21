"""A user's input, checked and copied."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from dphmm import _core
from dphmm._types import Floats, Integers

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Series:
    values: Floats
    magnitude: float
    """The largest absolute value."""
    time: pd.Index[Any] | None = None
    exposure: Floats | None = None
    trials: Floats | None = None
    covariates: dict[str, Floats] = field(default_factory=dict)
    name: str | None = None
    source: str | None = None
    """The reader's account of the file."""

    def __len__(self) -> int:
        return len(self.values)

    @property
    def inputs(self) -> list[str]:
        """The names of the further arguments that were given."""
        given = [name for name in ("exposure", "trials") if getattr(self, name) is not None]
        return given + ["covariates"] * bool(self.covariates)

    @property
    def index(self) -> pd.Index[Any]:
        """The labels, or the positions if there are none."""
        import pandas as pd

        return pd.RangeIndex(len(self)) if self.time is None else self.time

    @property
    def runs_backwards(self) -> bool:
        time = self.time
        if time is None or not (time.dtype.kind == "M" or time.dtype.name.startswith("period")):
            return False
        return bool(time[0] > time[-1])

    def labels(self, positions: Integers) -> Any:
        if self.time is None:
            return positions
        return self.time.take(positions).to_flat_index().array

    def take(self, rows: Integers | slice) -> Series:
        values = self.values[rows]
        return Series(
            values,
            _magnitude(values),
            exposure=None if self.exposure is None else self.exposure[rows],
            trials=None if self.trials is None else self.trials[rows],
            covariates={name: column[rows] for name, column in self.covariates.items()},
        )

    def without(self, positions: Integers) -> Series:
        """The series with these points missing."""
        if not len(positions):
            return self
        values = self.values.copy()
        values[positions] = np.nan
        return self.with_values(values)

    def with_values(self, values: Floats) -> Series:
        return replace(self, values=values, magnitude=_magnitude(values))

    def in_working_units(self) -> tuple[Series, Floats]:
        """The series with squares that fit in a double, and the unit of y and of each covariate.

        Units are powers of two, and 1 for all but extreme data.
        """
        values, unit = _rescale(self.values, self.magnitude)
        columns = {name: _rescale(x, _magnitude(x)) for name, x in self.covariates.items()}
        covariates = {name: x for name, (x, _) in columns.items()}
        units = np.array([unit, *(unit for _, unit in columns.values())])
        return replace(
            self, values=values, magnitude=self.magnitude / unit, covariates=covariates
        ), units


def _rescale(values: Floats, magnitude: float) -> tuple[Floats, float]:
    if magnitude == 0:
        return values, 1.0
    if 1e-30 < magnitude < 1e30 and _core.noise_sd(values) > 1e-70 * magnitude:
        return values, 1.0
    unit = math.ldexp(1.0, math.frexp(magnitude)[1] - 1)
    with np.errstate(under="ignore"):
        scaled = values / unit
    scaled[np.abs(scaled) < 1e-54] = 0
    return scaled, unit


def _magnitude(values: Floats) -> float:
    """NaN if every value is. Blocks stay in the cache for their second pass."""
    largest = math.nan
    for start in range(0, len(values), 65536):
        block = values[start : start + 65536]
        largest = np.fmax(largest, max(np.fmax.reduce(block), -np.fmin.reduce(block)))
    return float(largest)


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
    magnitude = _magnitude(values)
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
        _time(y, time, n),
        as_sizes(exposure, "exposure", n),
        as_sizes(trials, "trials", n),
        as_covariates(covariates, n),
        name=str(label) if np.isscalar(label) and label != "" else None,
        source=source if isinstance(source, str) else None,
    )
