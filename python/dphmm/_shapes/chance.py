"""What a cut gains where nothing changes.

Windows overlap, cycles repeat, and one width says much what another does. So the counts of symbols
vary by more or less than those of independent draws. That is measured on the slowest cosines within
each regime, which a cut resembles, but which have no edges for part of a cycle to fall over.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dphmm._base import Floats, Integers
from dphmm._shapes.symbols import MISSING, PROTOTYPES, Symbols

_CELLS = 96
_LONGEST_CELL = 4
"""Widest windows."""
_SLOW = 0.3
"""The share of a regime's cosines that count as slow."""
_MOST_COSINES = 32
_BLOCK = 12
"""Cells, in each of the stretches that stand in for regimes at first."""
_FEWEST = 4
"""Cells, in a regime on which chance is measured."""
_LEAST_DISPERSION = 0.25


def _cosines(cells: int) -> Floats:
    """(cosine, cell), orthonormal."""
    orders = 1 + np.arange(min(max(round(cells * _SLOW), 2), _MOST_COSINES))
    angles = np.pi * np.outer(orders, np.arange(cells) + 0.5) / cells
    return np.asarray(np.sqrt(2 / cells) * np.cos(angles))


class Chance(NamedTuple):
    dispersion: Floats
    """For each row of symbols: the variance of its counts, over that of independent draws."""
    mean: float
    sd: float
    """Of a cut's gain in log likelihood, summed over rows that are rid of their dispersion."""


@dataclass(frozen=True, eq=False)
class Counts:
    cells: Floats
    """(cell, row, symbol)."""
    edges: Integers

    @classmethod
    def of(cls, symbols: Symbols) -> "Counts":
        n = len(symbols)
        count = min(max(_CELLS, n // (_LONGEST_CELL * symbols.widest)), n // 2)
        edges = np.arange(count + 1) * n // count
        first = np.repeat(np.arange(count) * (MISSING + 1), np.diff(edges))
        rows = [
            np.bincount(first + row, minlength=count * (MISSING + 1))
            .reshape(count, -1)[:, :PROTOTYPES]
            .astype(float)
            for row in symbols.rows
        ]
        return cls(np.stack(rows, axis=1), edges)

    def _waves(self, first: int, end: int) -> tuple[Floats, Floats]:
        """(cosine, row, symbol): Pearson's residuals. And each row's degrees of freedom."""
        cells = self.cells[first:end]
        totals = cells.sum(axis=0)
        shares = totals / np.maximum(totals.sum(axis=1, keepdims=True), 1)
        excess = cells - cells.sum(axis=2, keepdims=True) * shares
        waves = np.tensordot(_cosines(end - first), excess, 1)
        return waves / np.sqrt((totals + 1) / len(cells)), (totals / (totals + 1)).sum(axis=1)

    def _stretches(self, changepoints: Integers | None) -> list[tuple[int, int]]:
        """The cells within each regime."""
        if changepoints is None:
            return list(pairwise(range(0, len(self.cells) + 1, _BLOCK)))
        edges = np.concatenate([[0], changepoints, self.edges[-1:]])
        firsts = np.searchsorted(self.edges, edges[:-1])
        ends = np.searchsorted(self.edges, edges[1:], "right") - 1
        return list(zip(firsts.tolist(), ends.tolist(), strict=True))

    def chance(self, changepoints: Integers | None) -> Chance:
        """Where the changes are not known yet, or leave no regime long enough to tell, it is
        measured on the quieter half of many stretches."""
        parts = [self._waves(a, b) for a, b in self._stretches(changepoints) if b - a >= _FEWEST]
        if not parts:
            return self.chance(None)
        if changepoints is None:
            parts.sort(key=lambda part: float((part[0] ** 2).sum() / max(part[1].sum(), 1)))
            parts = parts[: (len(parts) + 1) // 2]
        squares = sum((waves**2).sum(axis=(0, 2)) for waves, _ in parts)
        freedom = sum(len(waves) * free for waves, free in parts)
        dispersion = np.maximum(squares / np.maximum(freedom, 1), _LEAST_DISPERSION)
        # The products of unlike cosines show the variance of each one's square.
        variance = mean = count = 0.0
        for waves, _ in parts:
            flat = (waves / np.sqrt(dispersion)[:, None]).reshape(len(waves), -1)
            products = flat @ flat.T
            variance += ((products**2).sum() - (np.diag(products) ** 2).sum()) / (len(flat) - 1) / 2
            mean += np.trace(products) / 2
            count += len(flat)
        # A stretch may use few of the symbols, but a cut pays for them all.
        # A row of one symbol, as of a constant column, gains nothing from any cut.
        varied = int((np.count_nonzero(self.cells.sum(axis=0), axis=1) > 1).sum())
        full = max(varied, 1) * (PROTOTYPES - 1) / 2
        return Chance(dispersion, full, float(np.sqrt(max(variance / max(mean, count), 1) * full)))
