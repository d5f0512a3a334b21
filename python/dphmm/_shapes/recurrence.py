"""Whether values oscillate, and with what period, from how their autocovariance rebounds.

That of noise only falls with the lag. That of an oscillation falls, and rises again a cycle later.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dphmm._base import Floats, Integers

FEWEST = 64
"""Points."""
_MOST_BLOCKS = 16
_LONGEST = 4096
"""Points in a block, which shows periods of up to half as many."""
_NEARLY = 0.85
"""Of the greatest rebound. The period is the first peak that reaches this."""
_CLEAR = 0.35
"""The least rebound of a block that has a period, over its variance."""
_SURE = 4.5
"""The same, in standard errors."""
_WILD = 0.005
"""The share of the values at each extreme that are pulled in."""
_BLOCKS = 4
"""At least so many stretches are each asked for a period, as it may change."""
_MOSTLY = 0.4
"""The share of the variance that must rebound: a sine's is 2, and that of spikes about 1."""
_LEVEL = 0.25
"""The share by which the level may vary. Shapes are blind to it."""
_STILL = 0.01
"""Of the blocks' mean variance: below it, nothing moves in a block."""
_SEEN = 65_536
"""The points of a long series by which that is judged."""
_JUMP = 2.0
_FARTHEST = 1e6
"""Mean deviations, so that a wild point cannot overflow."""


class Rebounds(NamedTuple):
    lags: Integers
    """Of the blocks of points that have a clear rebound."""
    height: float
    """Its mean over all blocks."""
    within: float
    between: float
    """The variance in the blocks, and that of their means: of the still blocks, or the others."""

    @classmethod
    def of(cls, y: Floats, fewest_blocks: int = _BLOCKS) -> "Rebounds":
        """Of values without gaps."""
        length = min(len(y) // fewest_blocks, _LONGEST)
        starts = np.linspace(0, len(y) - length, min(len(y) // length, _MOST_BLOCKS)).astype(int)
        blocks = np.array([y[start : start + length] for start in starts])
        blocks = blocks.clip(*np.quantile(blocks, [_WILD, 1 - _WILD]))
        size = 1 << (3 * length // 2).bit_length()
        power = np.abs(np.fft.rfft(blocks - blocks.mean(axis=1, keepdims=True), size)) ** 2
        covariances = np.fft.irfft(power)[:, : length // 2 + 1] / length
        rises = covariances - np.minimum.accumulate(covariances, axis=1)
        height = rises.max(axis=1)
        falling = np.diff(rises, append=-np.inf) <= 0
        lag = (falling & (rises >= _NEARLY * height[:, None])).argmax(axis=1)
        # Bartlett's standard error, for noise whose memory ends where the covariance first is 0.
        memory = covariances * np.logical_and.accumulate(covariances > 0, axis=1)
        error = np.sqrt((2 * (memory**2).sum(axis=1) - memory[:, 0] ** 2) / length)
        clear = (height > _CLEAR * covariances[:, 0]) & (height > _SURE * error)
        within, means = float(covariances[:, 0].mean()), blocks.mean(axis=1)
        # A cycle that stops may rest anywhere on its swing. Beyond that, the level has moved.
        still = covariances[:, 0] < _STILL * within
        swing = blocks[height.argmax()]
        still &= np.abs(means - means.clip(swing.min(), swing.max())) < np.ptp(swing) / 10
        between = max(float(means[x].var()) for x in (still, ~still) if x.any())
        return cls(lag[clear], float((height * clear).mean()), within, between)

    @property
    def period(self) -> int:
        """One of the longer, or 0 if no block has any."""
        return int(np.quantile(self.lags, 0.75, method="lower")) if len(self.lags) else 0


def filled(values: Floats) -> Floats:
    """In mean deviations from the median, with straight lines across the gaps."""
    seen = np.flatnonzero(~np.isnan(values))
    known = values[seen] / max(np.abs(values[seen]).max(), 1e-300)
    known = known - np.median(known)
    spread = np.abs(known)
    known /= np.minimum(spread, np.quantile(spread, 0.99) or np.inf).mean() or 1.0
    known = known.clip(-_FARTHEST, _FARTHEST)
    whole = len(seen) == len(values)
    return np.asarray(known if whole else np.interp(np.arange(len(values)), seen, known))


def oscillates(values: Floats) -> bool:
    """Whether they are mostly oscillation, rather than noise or moves of the level."""
    if len(values) > _SEEN:
        starts = np.linspace(0, len(values) - _LONGEST, _SEEN // _LONGEST).astype(np.int64)
        values = values[starts[:, None] + np.arange(_LONGEST)].ravel()
    if (~np.isnan(values)).sum() < FEWEST:
        return False
    found = Rebounds.of(filled(values))
    return found.height > _MOSTLY * found.within and found.between < _LEVEL * found.within


def swing_jumps(values: Floats, longest_period: float) -> bool:
    """Whether the size of their cycle doubles or halves, both at once and for long."""
    y = filled(values)
    if not (period := Rebounds.of(y).period):
        return False
    # What recurs of the swings over half a cycle. Steps, spikes and noise add nothing to it.
    half = period // 2
    swings = y[half:] - y[:-half]
    sums = np.append(0, np.cumsum(swings[period:] * swings[:-period]))

    def jumps(width: int) -> NDArray[np.bool_]:
        """At each point, from the same part of an earlier cycle."""
        sizes, found = sums[width:] - sums[:-width], np.zeros(len(y), bool)
        lag = round(math.ceil(width / longest_period) * longest_period)
        if lag < len(sizes):
            smaller, larger = np.sort([sizes[lag:], sizes[:-lag]], axis=0)
            found[lag : len(sizes)] = (larger > _JUMP**2 * smaller) & (larger > sizes.mean())
        return found

    lasting = max(4 * period, len(y) // 10)
    return bool((jumps(lasting) & jumps(max(2 * period, lasting // 4))).any())
