"""How much of a series lies at each frequency, and how much of that is noise."""

import itertools
import statistics
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from dphmm import _core
from dphmm._base import Floats, cached_property

_MOST_SLOTS = 1 << 18
_SLOTS_PER_POINT = 64
_FIRST_TIMES = 48
"""Enough to show the usual gap."""
_ALWAYS_QUICK = 512
_SMOOTH = (2 * 3 * 5 * 7) ** 20
"""A multiple of every length up to the most slots that has no larger prime factor."""


@dataclass(frozen=True, eq=False)
class Stretch:
    """Observed values, with their times in steps."""

    values: Floats
    times: Floats

    @cached_property
    def span(self) -> float:
        return float(self.times.max() - self.times.min() + 1)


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
        gaps = np.diff(stretch.times[:_FIRST_TIMES])
        width = max(1.0, min(typical, statistics.median(gaps.tolist())))
        if stretch.span > width * _MOST_SLOTS:  # neighbours share a slot in any case
            width = stretch.span / min(_MOST_SLOTS, _SLOTS_PER_POINT * len(stretch.values))
        sums, energy = _core.tapered_slots(stretch.values, stretch.times, width)
        size = quick_size(len(sums))
        self.span = size * width
        self.oversampling = oversampling
        transform = np.fft.rfft(sums, oversampling * size)
        self.power: Floats = (transform.real**2 + transform.imag**2) / energy
        """Entry i is at i / oversampling cycles in the span."""

    def floor(
        self, cycles: Floats, *, beyond: int = 0, spent: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """The mean power around each of these frequencies, and how many values stand behind it.

        The nearest `beyond` on each side are left out. Those at `spent` were fitted away.
        """
        return _core.power_floor(self.power, self.oversampling, cycles, beyond, spent)


def surprise(ratio: Floats, count: Floats) -> Floats:
    """Minus the log of the chance that noise is this far above a floor from `count` values."""
    return np.asarray(count * np.log1p(np.minimum(ratio, 1e200) / count))
