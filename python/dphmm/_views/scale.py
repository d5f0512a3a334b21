"""The range of the vertical axis, chosen so that a few wild points cannot flatten the rest."""

import math
from dataclasses import dataclass

import numpy as np

from dphmm._base import Floats

_WILD = 30.0
"""How many times the range of the bulk a point must lie outside it to be left off the scale."""


def _span(values: Floats) -> tuple[float, float]:
    return float(np.fmin.reduce(values, axis=None)), float(np.fmax.reduce(values, axis=None))


def _tame_range(values: Floats) -> tuple[float, float]:
    """The range without wild points. The bulk is all but 1% at each end."""
    present = values[~np.isnan(values)]
    sample = np.sort(present[:: 1 + len(present) // 100_000])
    trim = math.ceil(len(sample) / 100) if len(sample) >= 10 else 0
    low, high = float(sample[trim]), float(sample[-1 - trim])
    # Where the bulk is constant, as in rare counts, the other points are the whole picture.
    reach = _WILD * (high - low) or math.inf
    return _span(present[(present >= low - reach) & (present <= high + reach)])


@dataclass(frozen=True)
class Scale:
    low: float
    high: float

    @classmethod
    def of(cls, values: Floats) -> "Scale":
        low, high = (0.0, 0.0) if np.isnan(values).all() else _tame_range(values)
        room = 0.0 if low < high else 0.05 * abs(low) or 0.5
        return cls(low - room, high + room)

    def including(self, values: Floats, reach: float) -> "Scale":
        """Widened to those of the values that lie within `reach` times its height."""
        room = reach * (self.high - self.low)
        near = values[(values >= self.low - room) & (values <= self.high + room)]
        return Scale(*_span(np.r_[self.low, self.high, near]))

    @property
    def unit(self) -> float:
        """1, or a power of ten for data so large or small that matplotlib's sums fail."""
        exponent = math.floor(math.log10(max(abs(self.low), abs(self.high))))
        return 1.0 if abs(exponent) < 100 else 10.0 ** max(exponent, -307)

    @property
    def limits(self) -> tuple[float, float]:
        low, high = self.low / self.unit, self.high / self.unit
        return low - 0.06 * (high - low), high + 0.1 * (high - low)

    def drawn(self, values: Floats) -> Floats:
        """In the axis' unit, and near enough to the picture for the renderer's arithmetic."""
        room = 1000 * (self.high - self.low)
        return np.clip(values, self.low - room, self.high + room) / self.unit
