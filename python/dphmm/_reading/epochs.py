"""Numbers that count time from an epoch: a spreadsheet's days, and Unix times."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from .table import fold, is_numeric

_UNIX_NAME = re.compile(
    r"|t|ts|dt|ds|x|key|day|week|month|"
    r".*(?:time|date|epoch|unix|stamp|created|utc|[ _]at$).*"
)
# From 1979 to 2049. Smaller numbers are as likely to be the time since a start.
_UNIX_SECONDS = (3e8, 2.5e9)
_UNITS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}


def unix_unit(name: str, low: float, high: float) -> str | None:
    """The unit, if a column with this name and these ends holds Unix times."""
    name = fold(name)
    stated = re.search(r"[ _(\[]([mun]s)[)\]]?$", name)
    for power, unit in enumerate(_UNITS):
        first, last = low / 1000**power, high / 1000**power
        if _UNIX_SECONDS[0] < first and last < _UNIX_SECONDS[1] and last - first > 1e-3:
            return (
                unit if _UNIX_NAME.fullmatch(name) and (not stated or stated[1] == unit) else None
            )
    return None


def as_dates(index: pd.Index[Any], name: str, notes: list[str]) -> pd.Index[Any]:
    """Dates, if the column's name and the size of these numbers both point to an epoch."""
    if not is_numeric(index) or abs(float(index[0])) < 10_000:
        return index
    numbers = index.to_numpy()
    low, high = float(numbers.min()), float(numbers.max())
    if fold(name) in ("date", "datum") and low >= 10_000 and high <= 70_000:  # 1927 to 2091
        notes.append("Dates are spreadsheet day numbers, counted from 1899-12-30.")
        seconds = np.round(numbers * 86_400.0).astype("m8[s]")
        return pd.DatetimeIndex(np.datetime64("1899-12-30", "us") + seconds)
    if (unit := unix_unit(name, low, high)) is None:
        return index
    notes.append(f"Times are Unix {_UNITS[unit]}, shown in UTC.")
    finest = "ns" if unit == "ns" else "us"
    ticks = numbers * {"s": 10**6, "ms": 10**3}.get(unit, 1)
    if ticks.dtype.kind == "f":
        ticks = np.round(ticks).astype(np.int64)
    return pd.DatetimeIndex(ticks.view(f"M8[{finest}]"), copy=False)
