"""The level's jumps, where the user asks only about the spread or the dynamics."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dphmm._background.part import Effect
from dphmm._base import Document, Floats, require

_TIMES, _LEVELS = "background/jumps/times", "background/jumps/levels"


@dataclass(frozen=True, eq=False)
class Jumps(Effect):
    times: Floats = field(default_factory=lambda: np.zeros(0))
    levels: Floats = field(default_factory=lambda: np.zeros(1))
    """Before the first of those times, and from each."""

    @classmethod
    def of(cls, jumps: Floats, times: Floats) -> "Jumps":
        """From the jump at each point, which is mostly 0. The mean over the points is 0."""
        path = np.cumsum(jumps)
        in_order = np.maximum.accumulate(times[jumps != 0])  # a wall clock can be set back
        return cls(in_order, np.r_[0, path[jumps != 0]] - path.mean())

    def __bool__(self) -> bool:
        return bool(len(self.times))

    def at(self, times: Floats) -> Floats:
        return self.levels[np.searchsorted(self.times, times, side="right")]

    def words(self) -> list[str]:
        return ["a level that jumps"]

    def numbers(self, n: int) -> float:
        return 2 * len(self.times)

    def save(self, tree: dict[str, Any], document: Document) -> None:
        if self:
            document.put(_TIMES, self.times, "float64")
            document.put(_LEVELS, self.levels, "float64")

    @classmethod
    def load(cls, tree: dict[str, Any], document: Document, n: int) -> "Jumps":
        if (times := document.optional_floats(_TIMES, None)) is None:
            return cls()
        levels = document.array(_LEVELS, "float64", len(times) + 1)
        require((np.diff(times) >= 0).all(), f"{_TIMES} is out of order")
        require(np.isfinite(levels).all(), f"{_LEVELS} is out of range")
        return cls(times, levels)
