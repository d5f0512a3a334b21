"""Points that are no new reading, but the last one held, or a line drawn between two."""

import numpy as np
from numpy.typing import NDArray

from dphmm._base import Floats, Integers

_FEWEST_READINGS = 20
"""With fewer, a series that stands still is a few exact levels."""
_LONGEST_HOLD = 12
"""Longer stays are levels too, unless they keep time or the value moves by its last digit."""
_JUDGED = 16384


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
    stays = np.diff(np.flatnonzero(~repeated).astype(np.int64))
    timed = np.bincount(stays).max() > len(stays) / 2
    with np.errstate(over="ignore"):
        rounded = np.median(np.abs(np.diff(readings))) < 1.5 * np.diff(distinct).min()
    return bool(timed or rounded or np.median(stays) <= _LONGEST_HOLD)


def find(values: Floats) -> Integers:
    """Their positions, if they are the series' habit."""
    middle = values[max(0, (len(values) - _JUDGED) // 2) :][:_JUDGED]
    middle = middle[~np.isnan(middle)]
    if len(middle) < 2 * _FEWEST_READINGS or not _are_held(middle):
        return np.zeros(0, np.int64)
    observed = np.flatnonzero(~np.isnan(values))
    return observed[_repeated(values[observed])]
