"""The level as few straight pieces, by optimal partitioning (Jackson et al. 2005)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dphmm._base import Floats, Integers, cached_property
from dphmm._results.findings.level import Level
from dphmm._results.findings.runs import SEVERAL

VISIBLE = 0.01
"""The share of the variance that shows on a plot."""
CUT, SURE_CUT, SLOPE = 20.0, 10.0, 12.0
"""What each must explain, in variances of the noise at long range."""
_NO_SLOPE = 4.0
"""A squared standard score."""
_GRID = 64
_PAIRS = 40_000
"""Of places to cut, that are scored as pieces."""
_POOLED = 8
"""Points: the weight of the whole series in a piece's variance."""


class Lines(NamedTuple):
    """By least squares."""

    weight: Floats
    middle: Floats
    mean: Floats
    slope: Floats
    leverage: Floats
    """The sum of squares of the times about their middle."""

    @classmethod
    def of(cls, level: Level, starts: Integers, ends: Integers) -> "Lines":
        weight, t, tt, y, ty = level.sums[:, ends] - level.sums[:, starts]
        weight = np.maximum(weight, 1e-100)
        middle, rounding = t / weight, 1e-14 * level.sums[2, -1] + 1e-100
        leverage = np.maximum(tt - t * middle, rounding)
        known = (leverage > rounding) & (ends - starts >= SEVERAL)
        return cls(weight, middle, y / weight, known * (ty - y * middle) / leverage, leverage)


@dataclass(frozen=True, eq=False)
class Pieces:
    """Flat or sloping, over cells `[start, end)`. A straight line joins those that lie apart."""

    level: Level
    starts: Integers
    ends: Integers
    lines: Lines
    slope: Floats
    """0 where the line's does not explain enough."""

    @classmethod
    def of(cls, level: Level, starts: Integers, ends: Integers, noise: Floats | float) -> "Pieces":
        lines = Lines.of(level, starts, ends)
        slopes = lines.slope**2 * lines.leverage > _slope_price(level, noise)
        return cls(level, starts, ends, lines, slopes * lines.slope)

    @cached_property
    def times(self) -> Floats:
        """(2, piece): of the first cell and the last."""
        return self.level.times[np.array([self.starts, self.ends - 1])]

    @cached_property
    def values(self) -> Floats:
        """At those."""
        return np.asarray(self.lines.mean + self.slope * (self.times - self.lines.middle))

    @cached_property
    def path(self) -> Floats:
        if not self.slope.any() and (self.starts[1:] == self.ends[:-1]).all():
            return self.lines.mean.repeat(self.ends - self.starts)
        knots = np.array([self.starts, self.ends - 1]).T.ravel()
        cells, trend = np.arange(len(self.level)), np.repeat(self.slope, 2)
        # Within a piece, the line follows the times and not the cells.
        uneven = self.level.times - np.interp(cells, knots, self.times.T.ravel())
        return np.interp(cells, knots, self.values.T.ravel()) + uneven * np.interp(
            cells, knots, trend
        )

    @cached_property
    def _errors(self) -> Floats:
        return np.asarray((self.level.values - self.path) * np.sqrt(self.level.weights))

    @cached_property
    def error_sums(self) -> Floats:
        return np.append(0, self._errors.cumsum())

    @cached_property
    def variance(self) -> Floats:
        """Of a point about each piece."""
        sums = np.append(0, np.cumsum(self._errors**2))
        whole = max(sums[-1], 1e-12 * self.level.squares, 1e-280) / len(self.level)
        own = sums[self.ends] - sums[self.starts]
        return np.asarray((own + _POOLED * whole) / (self.ends - self.starts + _POOLED))

    @cached_property
    def memory(self) -> tuple[float, float]:
        """The errors' lag-1 correlation, and the factor by which a long mean's variance grows."""
        errors = self._errors
        squares = max(float(errors @ errors), 1e-300)
        correlation = max(float(errors[1:] @ errors[:-1]) / squares, 0)
        # Each number fitted takes some of the memory with it (Marriott and Pope 1954).
        fitted = len(self.starts) + np.count_nonzero(self.slope)
        correlation = min(correlation * (1 + 4 * fitted / len(errors)), 0.95)
        factor, width = (1 + correlation) / (1 - correlation), 1
        while len(errors) >= 48:  # by the sums of ever longer blocks
            errors, width = errors[: len(errors) // 4 * 4].reshape(-1, 4).sum(axis=1), 4 * width
            factor = max(factor, float(errors @ errors) / squares)
        return correlation, factor

    @cached_property
    def noise(self) -> Floats:
        """Each piece's variance at long range."""
        return np.asarray(self.variance * self.memory[1])

    @cached_property
    def doubts(self) -> Floats:
        """The variances of the `values`. Memory cannot make one worse than a single point's."""
        lines = self.lines
        own = (
            1 / lines.weight + (self.slope != 0) * (self.times - lines.middle) ** 2 / lines.leverage
        )
        single = (self.ends - self.starts) / lines.weight
        return np.asarray(np.minimum(own * self.noise, single * self.variance))

    @cached_property
    def jumps(self) -> Floats:
        """From each piece to the next."""
        return np.asarray(self.values[0, 1:] - self.values[1, :-1])

    @property
    def jump_doubts(self) -> Floats:
        return np.asarray(self.doubts[0, 1:] + self.doubts[1, :-1])


def _slope_price(level: Level, noise: Floats | float) -> Floats:
    return np.asarray(np.maximum(SLOPE * noise, VISIBLE / 4 * level.squares))


def _white_noise(level: Level, nodes: Integers) -> Floats:
    """Its variance at each node, from the steps within the noisier of the regimes there."""
    squares = np.diff(level.values, prepend=level.values[0]) ** 2 * level.weights / 2
    squares[level.sure] = 0
    starts = np.append(0, level.sure)
    counts, whole = np.diff(starts, append=len(level)), squares.mean() + 1e-12 * level.squares
    own = (np.add.reduceat(squares, starts) + _POOLED * whole) / (counts + _POOLED)
    sides = (np.searchsorted(level.sure, nodes, side) for side in ("left", "right"))
    return np.asarray(np.maximum(*(own[side] for side in sides)))


def _partition(gains: Floats) -> Integers:
    """The nodes of the best path. Entry (j, k) is of the piece from node j + k - band to j."""
    count, band = gains.shape
    best, steps = np.full(band + count, -np.inf), [0] * count
    best[band] = 0
    for j in range(1, count):
        totals = best[j : j + band] + gains[j]
        step = totals.argmax()
        best[band + j], steps[j] = totals[step], band - step
    path = [count - 1]
    while path[-1]:
        path.append(path[-1] - steps[path[-1]])
    return np.array(path[::-1])


def _regimes_if_enough(level: Level) -> Pieces | None:
    """The fit's own, flat, if none slopes and no stretch strays. That saves the search."""
    starts, ends = np.append(0, level.sure), np.append(level.sure, len(level))
    lines = Lines.of(level, starts, ends)
    regimes = Pieces(level, starts, ends, lines, np.zeros(len(starts)))
    if level.wander or (lines.slope**2 * lines.leverage > _NO_SLOPE * regimes.variance).any():
        return None
    sums, width = regimes.error_sums, SEVERAL
    while width < len(level) / 2:
        if ((sums[width:] - sums[:-width]) ** 2).max() > CUT * width * regimes.variance.min():
            return None
        width *= 4
    return regimes


def simplified(level: Level) -> Pieces:
    """Cut where that beats the noise, and unless the fit has an edge there, is visible too."""
    if regimes := _regimes_if_enough(level):
        return regimes
    nodes = np.union1d(np.arange(_GRID + 1) * len(level) // _GRID, level.sure)
    band = min(len(nodes) - 1, max(8, _PAIRS // len(nodes)))
    firsts = np.maximum(np.arange(len(nodes))[:, None] + np.arange(-band, 0), 0)
    lines = Lines.of(level, nodes[firsts], nodes[:, None])
    flat, sloped = lines.mean**2 * lines.weight, lines.slope**2 * lines.leverage
    sure, white = np.isin(nodes, level.sure), _white_noise(level, nodes)

    def cut(noise: Floats) -> Pieces:
        prices = np.where(sure, SURE_CUT * noise, np.maximum(CUT * noise, VISIBLE * level.squares))
        prices[-1] = 0
        slopes = np.maximum(sloped - _slope_price(level, noise)[:, None], 0)
        path = _partition(flat + slopes - prices[:, None])
        return Pieces.of(level, nodes[path[:-1]], nodes[path[1:]], noise[path[1:]])

    # What white noise would need leaves errors that show the memory. A drift is no noise.
    first = cut(white)
    if level.wander:
        return first
    growth = float(np.average(first.noise, weights=first.lines.weight) / max(white.mean(), 1e-280))
    return cut(white * growth) if growth > 1.5 and len(first.starts) > 1 else first
