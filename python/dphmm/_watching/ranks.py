"""Normal scores for new values, by where they fall among those of the history."""

from typing import NamedTuple

import numpy as np

from dphmm._background import scatter
from dphmm._base import Floats, Integers

_KNOTS = 41
_STRAIGHT = 2.0
"""The scores beyond the history's over which the line's slope falls by a factor of e."""
_FARTHEST = 120
"""Half-scores beyond the history's, where the line ends."""


class Ranks(NamedTuple):
    """A broken line through quantiles, which goes on beyond them."""

    values: Floats
    lowest: Floats
    highest: Floats
    """The scores of each value, which differ where it is common."""

    @classmethod
    def of(cls, values: Floats) -> "Ranks":
        from scipy.special import ndtr, ndtri

        ordered = np.sort(values[~np.isnan(values)])
        n = len(ordered)
        reach = -ndtri(min(2.5 / n, 0.25))
        knots = np.unique(ordered[(ndtr(np.linspace(-reach, reach, _KNOTS)) * n).astype(np.int64)])
        below, upto = (np.searchsorted(ordered, knots, side) for side in ("left", "right"))
        lowest, highest = ndtri((below + 0.5) / n), ndtri((upto - 0.5) / n)
        if len(knots) < 2:
            return cls.of(np.r_[ordered, knots[0] + (abs(knots[0]) or 1) * np.ones(n), knots])
        # Each end goes on with the slope of its last few knots, and flattens as a log does.
        k = max(len(knots) // 6, 1)
        inner, outer = np.array([k, -1 - k]), np.array([0, -1])
        rises = np.array([highest[0] - lowest[k], lowest[-1] - highest[-1 - k]])
        widths = (knots[outer] - knots[inner]) / np.maximum(np.abs(rises), 0.1)
        beyond = np.arange(1, _FARTHEST + 1) / 2
        low, high = knots[outer, None] + widths[:, None] * _STRAIGHT * np.expm1(beyond / _STRAIGHT)
        under, over = lowest[0] - beyond[::-1], highest[-1] + beyond
        return cls(
            np.r_[low[::-1], knots, high], np.r_[under, lowest, over], np.r_[under, highest, over]
        )

    def scores(self, values: Floats, rows: Integers) -> Floats:
        from scipy.special import ndtr, ndtri

        right = np.searchsorted(self.values, values).clip(1, len(self.values) - 1)
        values = values.clip(self.values[0], self.values[-1])
        low, high = self.highest[right - 1], self.lowest[right]
        slope = (high - low) / np.maximum(self.values[right] - self.values[right - 1], 1e-300)
        scores: Floats = low + (values - self.values[right - 1]) * slope
        tied = (values == self.values[right]) & (self.highest[right] > high)
        if tied.any():
            least, most = ndtr(high[tied]), ndtr(self.highest[right[tied]])
            scores[tied] = ndtri(least + (most - least) * (scatter(rows[tied]) + 0.5))
        return scores

    def undone(self, scores: Floats) -> Floats:
        both = np.column_stack([self.lowest, self.highest]).ravel()
        return np.interp(scores, both, self.values.repeat(2))
