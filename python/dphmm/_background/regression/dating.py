"""Where a clock's times lie in the calendar."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dphmm._base import Floats, Integers, entry, require

COARSEST = 7
"""Days for a point."""
LATEST = 4e6
"""Days from 1970, which take in all years of four digits."""


@dataclass(frozen=True)
class Dating:
    """From a clock's steps to days since 1970, and to cells: days, or a coarser series' steps."""

    origin: float = 0.0
    step: float = 1.0
    business: bool = False
    weekend: tuple[int, ...] = ()
    lead: int = 0
    """The days by which a cell begins before its label."""

    @property
    def width(self) -> int:
        """The days in a cell."""
        return max(round(self.step * (7 / 5 if self.business else 1)), 1)

    def days(self, times: Floats) -> Floats:
        if not self.business:
            return self.origin + times * self.step + 1e-6  # so that no midnight is rounded down
        first = np.datetime64(math.floor(self.origin), "D")
        dates = np.busday_offset(first, np.rint(times * self.step).astype(np.int64), "forward")
        return dates.astype(np.int64).astype(np.float64)

    def cells(self, days: Floats | Integers) -> Integers:
        return ((days - math.floor(self.origin) + self.lead) // self.width).astype(np.int64)

    def weekdays(self, cells: Integers) -> Integers:
        """Monday is 0. Cells that are no days have none, and get -1."""
        return (cells + math.floor(self.origin) + 3) % 7 if self.width == 1 else 0 * cells - 1

    def on_weekend(self, cells: Integers) -> NDArray[np.bool_]:
        return np.isin(self.weekdays(cells), self.weekend)

    def tree(self) -> dict[str, Any]:
        return asdict(self) | {"weekend": list(self.weekend)}

    @classmethod
    def of_tree(cls, tree: Any) -> "Dating":
        origin, step = entry(tree, "origin", float), entry(tree, "step", float)
        weekend, lead = entry(tree, "weekend", list), entry(tree, "lead", int)
        valid = abs(origin) < LATEST and 0 < step < 2 * COARSEST and 0 <= lead < COARSEST
        require(valid and all(day in range(7) for day in weekend), "a calendar is out of range")
        return cls(origin, step, entry(tree, "business", bool), tuple(weekend), lead)
