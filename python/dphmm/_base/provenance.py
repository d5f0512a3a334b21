"""The reader's account of a series, which pandas hands on to whatever is computed from it."""

from __future__ import annotations

import zlib
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd


def _checksum(series: pd.Series[Any] | pd.DataFrame) -> int:
    import pandas as pd

    index, values = series.index, series.values
    if not (isinstance(values, np.ndarray) and values.dtype == np.float64):
        try:
            values = series.to_numpy(np.float64, na_value=np.nan)
        except ValueError:  # categories
            values = pd.util.hash_pandas_object(series, index=False).to_numpy()
    checksum = zlib.crc32(np.ascontiguousarray(values).data)
    if isinstance(index, pd.RangeIndex):
        return zlib.crc32(repr((index.start, index.step)).encode(), checksum)
    if index.nlevels > 1:
        return zlib.crc32(b"levels", checksum)
    times = np.ascontiguousarray(index.array.asi8 if hasattr(index.array, "asi8") else index)
    return zlib.crc32(times.data if times.dtype.kind in "iuf" else b"text", checksum)


def attach(series: pd.Series[Any] | pd.DataFrame, account: str) -> None:
    series.attrs.update(source=account, source_checksum=_checksum(series))


def account_of(series: pd.Series[Any] | pd.DataFrame) -> str | None:
    """None once the values or the times are no longer those that were read."""
    account, checksum = series.attrs.get("source"), series.attrs.get("source_checksum")
    if not isinstance(account, str) or (checksum is not None and checksum != _checksum(series)):
        return None
    return account
