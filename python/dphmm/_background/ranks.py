"""The scale of ranks, as normal scores."""

import math
from dataclasses import dataclass
from functools import cache
from statistics import NormalDist
from typing import Any

import numpy as np

from dphmm._background.part import Carry, Chunk, History
from dphmm._background.scale import Linear, Scale
from dphmm._base import Document, Floats, Integers, interruptible

_KNOTS = 41
_STRAIGHT = 2.0
"""The scores beyond the history's over which the line's slope falls by a factor of e."""
_FARTHEST = 120
"""Half-scores beyond the history's, where the line ends."""


def scatter(rows: Integers) -> Floats:
    """A number in (-0.5, 0.5) for each row, as if at random, but the same in every release."""
    bits = (rows.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return ((bits >> np.uint64(12)).astype(np.float64) + 0.5) * 2.0**-52 - 0.5


@cache
def _normal_table() -> tuple[Floats, Floats]:
    """Log odds, in which the normal quantile is nearly straight, and the quantile at each."""
    scores = np.linspace(-6.5, 6.5, 1301)
    cdf = NormalDist().cdf
    return np.array([math.log(cdf(z) / cdf(-z)) for z in scores.tolist()]), scores


@interruptible
def normal_scores(values: Floats, stream: int = 0) -> Floats:
    """Ties are broken at random, so that without changes the scores are normal for any data.

    Each `stream` breaks them in its own way.
    """
    rows = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
    ordered = values[rows]
    same = ordered[1:] == ordered[:-1]
    if same.any():
        tied = np.append(same, False) | np.append(False, same)
        shuffled = rows[tied][np.argsort(scatter(rows[tied] + stream * len(values)))]
        rows[tied] = shuffled[np.argsort(values[shuffled], kind="stable")]
    below = np.arange(len(rows)) + 0.5
    scores = np.full(len(values), np.nan)
    scores[rows] = np.interp(np.log(below / below[::-1]), *_normal_table())
    return scores


@interruptible
def log_densities(values: Floats, population: Floats) -> Floats:
    """Of a population without ties, at these of its values.

    They are estimated from the spacings of its order statistics (Vasicek 1976), less a nat for
    each spacing that the estimate is free in.
    """
    ordered = np.sort(population[~np.isnan(population)])
    n = len(ordered)
    if n < 2:
        return np.zeros(len(values))
    reach, places = max(2, round(math.sqrt(n) / 2)), np.searchsorted(ordered, values)
    low, high = np.maximum(places - reach, 0), np.minimum(places + reach, n - 1)
    widths = np.maximum(ordered[high] - ordered[low], 1e-300)
    return np.asarray(-np.log(widths * n / (high - low - 0.5)) - 1 / (2 * reach))


@dataclass(frozen=True)
class Rank(Scale):
    """It needs all the values at once, and has no way back."""

    name = "rank"
    measure = "ranks"

    def __call__(self, values: Floats) -> Floats:
        return normal_scores(values)

    def on_rows(self, scaled: Floats, rows: Integers) -> Scale:
        return _Scored(scaled[rows])

    def for_sizes(self) -> Scale:
        return Linear()

    def continued(self, history: History) -> "RankLine":
        return RankLine.through(history.readings)


@dataclass(frozen=True, eq=False)
class _Scored(Rank):
    scores: Floats

    def __call__(self, values: Floats) -> Floats:
        return self.scores


@dataclass(frozen=True, eq=False)
class RankLine(Rank):
    """For new values: a broken line through a history's quantiles, which goes on beyond them."""

    values: Floats
    lowest: Floats
    highest: Floats
    """The scores of each value, which differ where it is common."""

    @classmethod
    def through(cls, values: Floats) -> "RankLine":
        from scipy.special import ndtr, ndtri

        ordered = np.sort(values[~np.isnan(values)])
        n = len(ordered)
        reach = -ndtri(min(2.5 / n, 0.25))
        knots = np.unique(ordered[(ndtr(np.linspace(-reach, reach, _KNOTS)) * n).astype(np.int64)])
        below, upto = (np.searchsorted(ordered, knots, side) for side in ("left", "right"))
        lowest, highest = ndtri((below + 0.5) / n), ndtri((upto - 0.5) / n)
        if len(knots) < 2:
            return cls.through(np.r_[ordered, knots[0] + (abs(knots[0]) or 1) * np.ones(n), knots])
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

    def of_one(self, value: float, jitter: float, index: int) -> float:
        """Between two knots it needs no arrays, which take ten times as long."""
        knots = self.values
        right = int(knots.searchsorted(value))
        if not 0 < right < len(knots) or value == knots.item(right):
            return self._scores(np.array([value]), index).item()
        start, low = knots.item(right - 1), self.highest.item(right - 1)
        slope = (self.lowest.item(right) - low) / max(knots.item(right) - start, 1e-300)
        return float(low + (value - start) * slope)

    def forward(self, chunk: Chunk, carry: Carry) -> tuple[Chunk, Carry]:
        return chunk._replace(values=self._scores(chunk.values, chunk.first)), carry

    def _scores(self, values: Floats, first: int) -> Floats:
        from scipy.special import ndtr, ndtri

        right = np.searchsorted(self.values, values).clip(1, len(self.values) - 1)
        values = values.clip(self.values[0], self.values[-1])
        low, high = self.highest[right - 1], self.lowest[right]
        slope = (high - low) / np.maximum(self.values[right] - self.values[right - 1], 1e-300)
        scores: Floats = low + (values - self.values[right - 1]) * slope
        tied = (values == self.values[right]) & (self.highest[right] > high)
        if tied.any():
            least, most = ndtr(high[tied]), ndtr(self.highest[right[tied]])
            scores[tied] = ndtri(
                least + (most - least) * (scatter(first + np.flatnonzero(tied)) + 0.5)
            )
        return scores

    def inverse(self, values: Floats) -> Floats:
        both = np.column_stack([self.lowest, self.highest]).ravel()
        return np.interp(values, both, self.values.repeat(2))

    def save(self, tree: dict[str, Any], document: Document) -> None:
        super().save(tree, document)
        document.put("monitor/ranks", [self.values, self.lowest, self.highest], "float64")
