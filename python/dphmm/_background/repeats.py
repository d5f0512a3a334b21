"""Points that are no new reading, but the last one held, or a line drawn between two."""

import numpy as np
from numpy.typing import NDArray

from dphmm._base import Floats, Integers

_FEWEST_READINGS = 20
"""With fewer, a series that stands still is a few exact levels."""
_LONGEST_HOLD = 12
"""Longer stays are levels too, unless they keep time or the value moves by its last digit."""
_FEWEST_PLATEAUS = 50
"""With fewer readings, long stays and those that go one way are levels, even if they keep time."""
_SHORTEST_STAIR = 5
_STUCK = 3
"""A stay this many times as long as nearly all others is no hold: the sensor is dead or stuck."""
_JUDGED = 16384


def _middle(values: Floats) -> Floats:
    middle = values[max(0, (len(values) - _JUDGED) // 2) :][:_JUDGED]
    return middle[~np.isnan(middle)]


def stays(values: Floats) -> Integers:
    """The length of each run of equal values."""
    return np.diff(np.flatnonzero(np.r_[True, values[1:] != values[:-1], True]))


def longest_hold(values: Floats) -> int:
    """The most points that one reading can stand for."""
    lengths = np.sort(stays(values[~np.isnan(values)]))
    return _STUCK * int(lengths[max(len(lengths) - max(3, len(lengths) // 50), 0)])


def stuck(values: Floats) -> Integers:
    """The positions in the stays that are too long for that."""
    observed = np.flatnonzero(~np.isnan(values))
    lengths = stays(values[observed])
    return observed[np.repeat(lengths > longest_hold(values), lengths)]


def is_staircase(values: Floats) -> bool:
    """Whether it stands still for evenly long stays, which are levels and not held readings."""
    values = _middle(values)
    lengths = stays(values)
    inner = lengths[1:-1]
    if len(inner) < 2 or inner.min() < _SHORTEST_STAIR or inner.max() > inner.min():
        return False
    steps = np.diff(values[np.cumsum(lengths) - 1] / 4)
    one_way = bool((steps > 0).all() or (steps < 0).all())
    if one_way and np.allclose(steps, steps[0], rtol=1e-4, atol=0):  # readings would have noise
        return True
    recurs = len(np.unique(values)) < len(lengths) / 2
    return len(lengths) < _FEWEST_PLATEAUS and not recurs and (one_way or inner[0] > _LONGEST_HOLD)


def _repeated(values: Floats) -> NDArray[np.bool_]:
    same: NDArray[np.bool_] = np.r_[False, values[1:] == values[:-1]]
    with np.errstate(all="ignore"):
        steps = np.diff(values)
        straight = (np.abs(np.diff(steps)) <= 1e-7 * np.abs(steps[1:])) & (steps[1:] != 0)
    # On a coarse grid, three points lie in line by chance.
    if (
        straight.mean() > 0.3
        and len(np.unique(np.abs(steps[1:][straight][:4096]))) >= _FEWEST_READINGS
    ):
        same[1:-1] |= straight
    return same


def _are_held(values: Floats) -> bool:
    repeated = _repeated(values)
    readings = values[~repeated]
    if len(readings) < _FEWEST_READINGS or repeated.mean() < 0.25:
        return False
    # Zeros, or the few values of a coarse grid, repeat by chance.
    distinct, inverse, counts = np.unique(values, return_inverse=True, return_counts=True)
    others = inverse != counts.argmax()
    chance = (counts[inverse[others]] / len(values)).mean()
    if len(distinct) < 5 or repeated[others].mean() < max(
        0.25, 2 * chance, 0.45 * (len(distinct) < len(readings) / 2)
    ):
        return False
    holds = np.diff(np.flatnonzero(~repeated).astype(np.int64))
    timed = np.bincount(holds).max() > len(holds) / 2
    with np.errstate(over="ignore"):
        rounded = np.median(np.abs(np.diff(readings))) < 1.5 * np.diff(distinct).min()
    return bool(timed or rounded or np.median(holds) <= _LONGEST_HOLD)


def find(values: Floats) -> Integers:
    """Their positions, if they are the series' habit."""
    middle = _middle(values)
    if len(middle) < 2 * _FEWEST_READINGS or not _are_held(middle):
        return np.zeros(0, np.int64)
    observed = np.flatnonzero(~np.isnan(values))
    return np.setdiff1d(observed[_repeated(values[observed])], stuck(values), assume_unique=True)
