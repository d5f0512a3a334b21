"""Runs of several points that lie apart from the rest. The fit may have called them wild noise."""

from itertools import pairwise

import numpy as np

from dphmm._base import Floats, Integers

SEVERAL = 3
"""Points: the fewest in a run or a ramp."""
_LONGEST = 32
_BLOCKS = 16
_FAR = 6.0
"""Mean deviations from the median of a block."""
_CLEAR = 2.3
"""The gap at a run's edge, over the usual difference between neighbouring means of three."""


def of_outliers(outliers: Integers) -> Integers:
    """(2, run): starts and ends."""
    starts = outliers[np.diff(outliers, prepend=-2) > 1]
    ends = outliers[np.diff(outliers, append=-2) != 1] + 1
    return np.array([starts, ends])[:, ends - starts >= SEVERAL]


def far_out(values: Floats, changes: Integers) -> Integers:
    """Likewise, of those far beyond the levels around them, however gently they get there.

    One with two of the fit's changes in it or beside it is left to those.
    """
    width = max(len(values) // _BLOCKS, SEVERAL)
    blocks = np.pad(values, (0, -len(values) % width), "reflect").reshape(-1, width)
    medians = np.pad(np.median(blocks, axis=1), 1, "edge")
    around = np.array([medians[:-2], medians[1:-1], medians[2:]])[..., None]
    beyond = np.maximum(blocks - around.max(axis=0), around.min(axis=0) - blocks).ravel()
    usual = np.abs(blocks - around[1]).mean()
    runs = of_outliers(np.flatnonzero(beyond[: len(values)] > _CLEAR * usual))
    far = np.array([np.median(beyond[a:b]) > _FAR * usual for a, b in runs.T], bool)
    reach = SEVERAL + (runs[1] - runs[0]) // 4
    told = np.searchsorted(changes, runs[1] + reach) - np.searchsorted(changes, runs[0] - reach) > 1
    return runs[:, far & ~told]


def cut_off(values: Floats) -> Integers:
    """Likewise, of those with a clear gap at each edge. A spike that dies away has but one."""
    threes = np.array([values[:-2], values[1:-1], values[2:]])
    low, high, sums = threes.min(axis=0), threes.max(axis=0), threes.sum(axis=0)
    moves = (sums[SEVERAL:] - sums[:-SEVERAL]) / SEVERAL
    gaps = np.maximum(low[SEVERAL:] - high[:-SEVERAL], low[:-SEVERAL] - high[SEVERAL:])
    around = np.concatenate([[0], gaps, [0]])
    clear = (gaps > _CLEAR * np.abs(moves).mean()) & (gaps > around[:-2]) & (gaps >= around[2:])
    at, found = np.flatnonzero(clear).tolist(), [(-1, -1)]
    for start, end in pairwise(at):
        undone = 0.5 < -moves[end] / moves[start] < 2
        if undone and end - start <= min(_LONGEST, len(values) // 8) and start > found[-1][1]:
            found.append((start, end))
    return np.asarray(np.array(found).T[:, 1:] + SEVERAL)
