"""A series as several series of symbols, one for each width of window."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle

import numpy as np
from numpy.typing import NDArray

from dphmm import _core
from dphmm._base import Floats, Integers, memory
from dphmm._shapes.recurrence import Rebounds, filled

PROTOTYPES = 128
MISSING = 255
_WIDTHS = 6
_NARROWEST = 8
_WIDEST = 64
"""Unless a cycle is longer."""
_CYCLES = 2
_FEWEST_WINDOWS = 8
"""That must fit in the series, end to end."""
_BYTES = 100.0
"""For each point, with the model's counts."""


def shortest_regime(period: float, n: int) -> int:
    """Briefer stretches would differ just by holding different parts of a cycle."""
    return min(int(_CYCLES * period), n // _FEWEST_WINDOWS)


@dataclass(frozen=True, eq=False)
class Symbols:
    rows: NDArray[np.uint8]
    """(row, point). The windows widen from row to row, and are of steps and values in turn."""
    widths: Integers
    """Of each row's windows."""
    shortest: int
    """The fewest points in a regime."""

    @classmethod
    def of(cls, values: Floats) -> "Symbols":
        memory.require(_BYTES * len(values), "the windows of a series", "fit fewer points")
        y, most = filled(values), len(values) // _FEWEST_WINDOWS
        period = Rebounds.of(y).period
        widest = min(max(_WIDEST, period), most)
        widths = np.geomspace(min(_NARROWEST, widest // 2), widest, _WIDTHS).round().astype(int)
        sources = zip(cycle([np.diff(y, prepend=y[0]), y]), widths.tolist())
        rows = np.array([_core.window_symbols(x, width, PROTOTYPES) for x, width in sources])
        # Unless the gaps would leave a row with no window at all.
        if (rows[:, ~(gaps := np.isnan(values))] != MISSING).any(axis=1).all():
            rows[:, gaps] = MISSING
        return cls(rows, widths, max(widest, shortest_regime(period, len(y))))

    @classmethod
    def joined(cls, columns: Sequence["Symbols"]) -> "Symbols":
        rows, widths = np.vstack([x.rows for x in columns]), np.hstack([x.widths for x in columns])
        return cls(rows, widths, max(x.shortest for x in columns))

    def __len__(self) -> int:
        return int(self.rows.shape[1])

    @property
    def widest(self) -> int:
        return int(self.widths.max())
