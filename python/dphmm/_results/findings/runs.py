"""Runs of several points that lie apart from the rest. The fit may have called them wild noise."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from dphmm._base import Floats

SEVERAL = 3
"""Points: the fewest in a run or a ramp."""
ALIKE = 0.6
"""The smaller of two moves over the larger, from which they are of a like size."""
_LONGEST = 32
_CLEAR = 2.3
"""The gap at a run's edge, over the usual difference between neighbouring means of three."""


def cancel(first: Floats, second: Floats) -> NDArray[np.bool_]:
    """Whether two moves are opposite, and of a like size."""
    return np.asarray((-second / first > ALIKE) & (-first / second > ALIKE))


def of_outliers(outlying: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The start and the end of each."""
    edges = np.flatnonzero(np.diff(outlying, prepend=False, append=False)).reshape(-1, 2)
    return [(start, end) for start, end in edges[np.diff(edges)[:, 0] >= SEVERAL].tolist()]


def cut_off(values: Floats) -> list[tuple[int, int]]:
    """Likewise, of those with a clear gap at each edge. A spike that dies away has but one."""
    threes = np.array([values[:-2], values[1:-1], values[2:]])
    low, high, means = threes.min(axis=0), threes.max(axis=0), threes.mean(axis=0)
    # From each three points to the next three.
    moves = means[SEVERAL:] - means[:-SEVERAL]
    gaps = np.maximum(low[SEVERAL:] - high[:-SEVERAL], low[:-SEVERAL] - high[SEVERAL:])
    beside = np.pad(gaps, 1)
    clear = (gaps > _CLEAR * np.abs(moves).mean()) & (gaps > beside[:-2]) & (gaps >= beside[2:])
    found, last = [], -1
    for out, back in pairwise(np.flatnonzero(clear).tolist()):
        undone = cancel(moves[out], moves[back])
        if undone and out > last and back - out <= min(_LONGEST, len(values) // 8):
            found.append((out + SEVERAL, back + SEVERAL))
            last = back
    return found
