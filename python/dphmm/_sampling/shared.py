"""The draws of the numbers that all regimes share."""

from dataclasses import dataclass

import numpy as np

from dphmm._base import Floats, Integers


@dataclass(frozen=True, eq=False)
class Shared:
    """Most of them are fixed, and those are kept once: they would be a third of a short result."""

    last: Floats
    """All of them, at the first chain's last draw."""
    moving: tuple[int, ...]
    """The positions of those that differ between draws."""
    moves: Floats
    """(chain, draw, moving)."""

    @classmethod
    def fixed(cls, values: Floats, shape: tuple[int, ...]) -> "Shared":
        return cls(values, (), np.zeros((*shape, 0)))

    @classmethod
    def of(cls, draws: Floats) -> "Shared":
        """From (chain, draw, hyperparameter)."""
        last = draws[0, -1].copy()
        moving = np.flatnonzero((draws != last).any(axis=(0, 1)))
        return cls(last, tuple(moving.tolist()), draws[..., moving])

    def at(self, picks: Integers) -> Floats:
        """(pick, hyperparameter), for draws counted through all chains."""
        return self._filled(self.moves[np.divmod(picks, self.moves.shape[1])])

    def whole(self) -> Floats:
        """(chain, draw, hyperparameter)."""
        return self._filled(self.moves)

    def medians(self) -> Floats:
        chains, draws, count = self.moves.shape
        ordered = np.sort(self.moves.reshape(chains * draws, count).T)
        return self._filled(ordered[:, chains * draws // 2])

    def _filled(self, moves: Floats) -> Floats:
        values = np.empty((*moves.shape[:-1], len(self.last)))
        values[:] = self.last
        values[..., self.moving] = moves
        return values
