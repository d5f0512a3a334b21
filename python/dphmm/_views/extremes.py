"""The points of a long series that a picture needs."""

from itertools import pairwise

import numpy as np

from dphmm._base import Floats, Integers

BINS = 2000
"""About a pixel each in print."""


def bin_edges(x: Floats, bins: int = BINS) -> Integers:
    """Bins of equal width, not equal count, since times can be uneven. None is empty."""
    starts = np.searchsorted(x, np.linspace(x[0], x[-1], bins, endpoint=False))
    return np.unique(np.r_[starts, len(x)])


def extremes(x: Floats, y: Floats, bins: int = BINS) -> Integers:
    """The positions of each bin's least and greatest value, or of a NaN if it has no other."""
    if len(x) <= 3 * bins:
        return np.arange(len(x))
    kept = [0, len(x) - 1]
    for start, end in pairwise(bin_edges(x, bins)):
        part = y[start:end]
        kept += [start + (part == pick.reduce(part)).argmax() for pick in (np.fmin, np.fmax)]
    return np.unique(kept)
