"""A fleet's times as plain numbers, which are quick to compare and small to keep."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dphmm._base import Floats
from dphmm._series import as_index
from dphmm._storage import labels as encoding

_KINDS = {"M": "date", "m": "duration", "i": "number", "u": "number", "f": "number"}


def _index(labels: Any) -> Any:
    import pandas as pd

    index: Any = as_index(labels)
    if hasattr(index, "to_timestamp"):
        return index.to_timestamp()
    if index.dtype.kind in _KINDS:
        return index
    try:
        zone = getattr(index[-1], "tzinfo", None)
        return (
            pd.DatetimeIndex(index)
            if zone is None
            else pd.to_datetime(index, utc=True).tz_convert(zone)
        )
    except (ValueError, TypeError):
        raise TypeError(f"a fleet's times must be dates or numbers, not {index[0]!r:.60}") from None


@dataclass(frozen=True)
class Seconds:
    """Dates count from 1970 and keep their microseconds. Numbers stay as they are."""

    kind: str | None = None
    zone: Any = None
    whole: bool = True
    """Every number has been an integer."""

    def saved(self) -> list[Any]:
        return [self.kind, encoding.encode_zone(self.zone), self.whole]

    @classmethod
    def loaded(cls, tree: list[Any]) -> "Seconds":
        kind, zone, whole = tree
        return cls(kind, encoding.decode_zone(zone), whole)

    def of(self, labels: Any) -> tuple[Floats, "Seconds"]:
        """The numbers, and the way back from them and from all earlier ones."""
        index = _index(labels)
        kind, zone = _KINDS[index.dtype.kind], getattr(index, "tz", None)
        if self.kind not in (None, kind):
            raise TypeError(f"time must hold {self.kind}s, as it has so far, not {index[0]!r:.60}")
        if self.kind and (zone is None) != (self.zone is None):
            raise ValueError("time must have a time zone always, or never")
        if kind == "number":
            numbers = index.to_numpy(np.float64, na_value=np.nan)
        else:
            ticks = (index if zone is None else index.tz_convert(None)).to_numpy()
            numbers = ticks.astype(f"{index.dtype.kind}8[us]").view(np.int64) / 1e6
        if (lacking := index.isna() | ~np.isfinite(numbers)).any():
            raise ValueError(f"time is missing at index {lacking.argmax()}")
        return numbers, Seconds(kind, zone, self.whole and index.dtype.kind in "iu")

    def labels(self, numbers: Any) -> Any:
        import pandas as pd

        numbers = np.array(numbers, np.float64)
        if self.kind == "number":
            return pd.Index(numbers.astype(np.int64) if self.whole else numbers)
        whole = np.floor(numbers)  # apart, as the product would be rounded
        ticks = whole.astype(np.int64) * 10**6 + np.rint((numbers - whole) * 1e6).astype(np.int64)
        if self.kind == "duration":
            return pd.TimedeltaIndex(ticks.view("m8[us]"))
        dates = pd.DatetimeIndex(ticks.view("M8[us]"))
        return dates if self.zone is None else dates.tz_localize("UTC").tz_convert(self.zone)

    def label(self, number: float) -> Any:
        if self.kind == "number" and np.isfinite(number):
            return int(number) if self.whole and number % 1 == 0 else number
        return self.labels([number])[0] if np.isfinite(number) else None
