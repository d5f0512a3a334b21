"""How much of a series lies at each frequency, and how much of that is noise."""

import itertools
import math
import statistics
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from dphmm._base import Floats, Integers, cached_property

_MOST_SLOTS = 1 << 18
_SLOTS_PER_POINT = 64
_NEIGHBOURS = 24
"""On each side. More would blur the slope of a spectrum, and fewer leave its level in doubt."""
_ALWAYS_QUICK = 512
_SMOOTH = (2 * 3 * 5 * 7) ** 20
"""A multiple of every length up to the most slots that has no larger prime factor."""
_TAPERED = 0.1
"""The share of each end that is faded out, so that a drift does not leak to every frequency."""


@dataclass(frozen=True, eq=False)
class Stretch:
    """Observed values, with their times in steps."""

    values: Floats
    times: Floats

    @cached_property
    def span(self) -> float:
        return float(self.times.max() - self.times.min() + 1)

    def less(self, part: Floats) -> "Stretch":
        return Stretch(self.values - part, self.times)

    def without_line(self) -> "Stretch":
        times = self.times - self.times.mean()
        slope = times @ self.values / max(times @ times, 1e-300)
        return self.less(self.values.mean() + slope * times)


class Blocks:
    """The times of a stretch, in blocks of `length` steps."""

    def __init__(self, stretch: Stretch, length: float) -> None:
        self._offsets, self._span = stretch.times - stretch.times.min(), stretch.span
        last = max(self._span // length - 1, 0)
        block = np.minimum(self._offsets / length, last).astype(np.int64)
        if block.max() > len(block):  # gaps may be far longer than the series has points
            _, block = np.unique(block, return_inverse=True)
        counts = np.bincount(block)
        self._block, self._full = block, counts > 0
        self._counts = counts[self._full]
        self._middles = self._means(self._offsets)

    def _means(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self._block, values)[self._full] / self._counts)

    def slow_part(self, values: Floats) -> Floats:
        """A broken line through the blocks' means."""
        at, means = self._middles, self._means(values)
        if len(at) > 1:
            first = means[0] - (means[1] - means[0]) / (at[1] - at[0]) * at[0]
            last = means[-1] + (means[-1] - means[-2]) / (at[-1] - at[-2]) * (self._span - at[-1])
            at = np.concatenate([[0], at, [self._span]])
            means = np.concatenate([[first], means, [last]])
        return np.asarray(np.interp(self._offsets, at, means))


def _taper(size: int) -> Floats:
    faded = _TAPERED * size
    end = np.sin(np.pi / 2 * np.minimum((np.arange(math.ceil(faded)) + 0.5) / faded, 1)) ** 2
    taper = np.ones(size)
    taper[: len(end)], taper[-len(end) :] = end, end[::-1]
    return taper


@lru_cache(maxsize=64)
def quick_size(least: int) -> int:
    """A transform of a length with a large prime factor takes several times as long."""
    if least <= _ALWAYS_QUICK:
        return least
    return next(size for size in itertools.count(least) if _SMOOTH % size == 0)


class Spectrum:
    """A periodogram, scaled so that white noise has its variance at every frequency."""

    def __init__(self, stretch: Stretch, oversampling: int = 1) -> None:
        typical = stretch.span / len(stretch.values)
        gaps = np.diff(stretch.times[: 2 * _NEIGHBOURS])
        width = max(1.0, min(typical, statistics.median(gaps.tolist())))
        if stretch.span > width * _MOST_SLOTS:  # neighbours share a slot in any case
            width = stretch.span / min(_MOST_SLOTS, _SLOTS_PER_POINT * len(stretch.values))
        self.width = width
        """Of a slot, in steps."""
        slots = np.rint((stretch.times - stretch.times.min()) / self.width).astype(np.int64)
        sums = np.bincount(slots, stretch.without_line().values)
        taper = _taper(len(sums))
        size = quick_size(len(sums))
        self.span = size * self.width
        self.oversampling = oversampling
        transform = np.fft.rfft(sums * taper, oversampling * size)
        self.power: Floats = (transform.real**2 + transform.imag**2) / (taper[slots] ** 2).sum()
        """Entry i is at i / oversampling cycles in the span."""

    def floor(
        self, cycles: Floats, *, beyond: int = 0, spent: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """The mean power around each of these frequencies, and how many values stand behind it.

        The nearest `beyond` on each side are left out. Those at `spent` were fitted away.
        """
        power = self.power[:: self.oversampling]
        free = np.ones(len(power))
        if spent is not None:
            free[np.minimum(np.rint(spent).astype(np.int64), len(power) - 1)] = 0
        # From the top down, as a drift's power at the bottom would round the rest away.
        above = [np.concatenate([x[::-1].cumsum()[::-1], [0]]) for x in (power, free)]
        centre = np.minimum(np.maximum(np.rint(cycles).astype(np.int64), 1), len(power) - 1)
        reach = np.minimum(np.maximum(centre // 2, beyond + 3), _NEIGHBOURS)

        def within(distance: Integers | int) -> list[Floats]:
            low, high = (
                np.maximum(centre - distance, 1),
                np.minimum(centre + distance + 1, len(power)),
            )
            return [x[low] - x[high] for x in above]

        total, count = within(reach)
        if beyond:
            inner = within(beyond)
            total, count = total - inner[0], count - inner[1]
        count = np.maximum(count, 0.5)
        return np.maximum(total / count, 1e-300), count


def surprise(ratio: Floats, count: Floats) -> Floats:
    """Minus the log of the chance that noise is this far above a floor from `count` values."""
    return np.asarray(count * np.log1p(np.minimum(ratio, 1e200) / count))
