"""The frames and columns of polars, pyarrow and the like, which narwhals gives one interface."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from dphmm._base import foreign

if TYPE_CHECKING:
    import pandas as pd


def wrapped(data: Any) -> Any:
    """As a narwhals frame or series. Lists, arrays, and what carries labels stay as they are."""
    if (
        data is None
        or isinstance(data, np.ndarray | list | tuple | dict | str | int | float)
        or foreign.is_instance(data, "pandas", "Series", "DataFrame", "Index")
    ):
        return data
    import narwhals as nw

    if foreign.is_instance(data, "pyarrow", "Array", "RecordBatch"):
        import pyarrow as pa

        data = pa.chunked_array([data]) if isinstance(data, pa.Array) else pa.table(data)
    data = nw.from_native(data, pass_through=True, allow_series=True)
    if isinstance(data, nw.LazyFrame):
        raise TypeError("a lazy frame has no values yet: collect it first")
    return data


def as_array(data: Any) -> Any:
    """What narwhals wraps, as an array. ``np.asarray`` of it fails before pyarrow 16."""
    return data.to_numpy() if foreign.is_instance(data, "narwhals", "Series", "DataFrame") else data


def has_type(column: Any, *names: str) -> bool:
    """Whether it is a narwhals series of a type with one of these names."""
    return foreign.is_instance(getattr(column, "dtype", None), "narwhals", *names)


def as_labels(column: Any) -> pd.Index[Any]:
    """A narwhals series. Times keep their zone and their unit, and need no pyarrow."""
    import pandas as pd

    index: pd.Index[Any] = pd.Index(column.to_numpy(), copy=True)
    if isinstance(index, pd.DatetimeIndex) and has_type(column, "Date"):
        codes, days = index.factorize(use_na_sentinel=False)
        return pd.Index(pd.DatetimeIndex(days).date).take(codes)
    if isinstance(index, pd.DatetimeIndex) and column.dtype.time_zone is not None:
        return index.tz_localize("UTC").tz_convert(column.dtype.time_zone)
    return index
