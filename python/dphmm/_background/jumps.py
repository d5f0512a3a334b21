"""The level's jumps, where the user asks only about the spread or the dynamics."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dphmm._background.part import Chunk, Effect, History, nowhere
from dphmm._base import Document, Floats, Integers, require

_POSITIONS, _LEVELS = "background/jumps/positions", "background/jumps/levels"


@dataclass(frozen=True, eq=False)
class Jumps(Effect):
    positions: Integers = field(default_factory=nowhere)
    levels: Floats = field(default_factory=lambda: np.zeros(1))
    """Before the first of those, and from each."""

    @classmethod
    def of(cls, jumps: Floats) -> "Jumps":
        """From the jump at each point, which is mostly 0. The mean over the points is 0."""
        path, positions = np.cumsum(jumps), np.flatnonzero(jumps)
        return cls(positions, np.r_[0, path[positions]] - path.mean())

    def __bool__(self) -> bool:
        return bool(self.levels.any())

    def at(self, times: Floats) -> Floats:
        """After the series."""
        return np.full(len(times), self.levels[-1])

    def over(self, chunk: Chunk) -> Floats:
        return np.repeat(self.levels, np.diff(np.r_[0, self.positions, len(chunk.values)]))

    def times(self, factor: float) -> "Jumps":
        return Jumps(self.positions, self.levels * factor)

    def log_mean_factor(self, rows: Integers) -> Floats:
        return self.levels[np.searchsorted(self.positions, rows, side="right")]

    def continued(self, history: History) -> "Jumps":
        return Jumps(levels=self.levels[-1:])

    def words(self) -> list[str]:
        return ["a level that jumps"]

    def numbers(self, n: int) -> float:
        return 2 * len(self.positions)

    def save(self, tree: dict[str, Any], document: Document) -> None:
        if self:
            document.put(_POSITIONS, self.positions, "int64")
            document.put(_LEVELS, self.levels, "float64")

    @classmethod
    def load(cls, tree: dict[str, Any], document: Document, n: int) -> "Jumps":
        if _LEVELS not in document.arrays:
            return cls()
        positions = document.positions(_POSITIONS, 1, n)
        levels = document.array(_LEVELS, "float64", len(positions) + 1)
        require(np.isfinite(levels).all(), f"{_LEVELS} is out of range")
        return cls(positions, levels)
