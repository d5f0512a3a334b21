"""Where each quick move begins and ends. The pieces that remain are the rests between moves."""

import numpy as np
from numpy.typing import NDArray

from dphmm._base import Floats, Integers
from dphmm._results.findings.pieces import Pieces
from dphmm._results.findings.runs import SEVERAL

SLOW = 0.3
"""The share of the series beyond which a move is a drift."""
STEEPER = 3.0
"""How many times steeper a ramp is than the rests beside it."""
_REAL = 4.0
"""The squared standard score of a jump that is worth placing."""
_GRADUAL = 6.0
"""What a ramp must explain beyond a step, in variances of the noise."""
_LEANS = 1.5
"""A standard score."""
_MOST_PLACED = 16
_STAIRS = 14.0
"""What two moves must explain beyond one."""
_PLAIN_STAIRS = 400.0


def _directions(pieces: Pieces) -> Floats:
    """Of the jumps, or 0 where the noise could have made one."""
    return np.asarray(np.sign(pieces.jumps) * (pieces.jumps**2 > _REAL * pieces.jump_doubts))


def _in_passing(pieces: Pieces) -> Floats:
    """The direction of each piece that is brief, and much steeper than those around it."""
    span, order = np.diff(pieces.times, axis=0)[0] + 1, np.argsort(pieces.slope)
    usual = pieces.slope[order[np.searchsorted(span[order].cumsum(), span.sum() / 2)]]
    steep = (np.abs(pieces.slope) > 2 * abs(usual)) & (span <= SLOW * span.sum())
    jumps = np.abs(pieces.jumps)
    steep[1:-1] &= 2 * np.abs(pieces.slope * span)[1:-1] > np.maximum(jumps[1:], jumps[:-1])
    signs, speeds = steep * np.sign(pieces.slope), np.abs(pieces.slope - usual)
    signs[[0, -1]] = 0
    for start, end in np.flatnonzero(np.diff(signs != 0)).reshape(-1, 2) + 1:
        beside = speeds[[start - 1, end]].max()
        if speeds[start:end].max() < STEEPER * beside or span[start:end].sum() > SLOW * span.sum():
            signs[start:end] = 0
    return np.asarray(signs)


def _rests(pieces: Pieces) -> Pieces:
    """Neighbouring moves in one direction become one. Where two turn, the rest is one cell."""
    if len(pieces.starts) < 3 or not (signs := _in_passing(pieces)).any():
        return pieces
    jumps = _directions(pieces)
    rests, heading = [(0, pieces.ends[0], 0)], 0
    for i in range(1, len(signs)):
        start, end, jump = pieces.starts[i], pieces.ends[i], jumps[i - 1]
        if heading * jump < 0:
            rests.append((start - 1, start, i - 1))
        if (jump or heading) * signs[i] < 0:
            rests.append((start, start + 1, i))
        if not (heading := signs[i]):
            rests.append((start, end, i))
    starts, ends, own = np.array(list({rest[0]: rest for rest in rests}.values())).T
    return Pieces.of(pieces.level, starts, ends, pieces.noise[own])


class _Ramps:
    """The fit of one move to a stretch of AR(1) noise, by generalised least squares.

    Less φ times the last point, a ramp over the d = b - a + 1 steps from a - 1 to b is 0 before a,
    ((1 - φ)(x - a + 1) + φ) / d from a to b, and 1 - φ after.
    """

    def __init__(self, rests: Pieces, cells: slice, slopes: Floats, at: int) -> None:
        """The slopes are those on either side of the cell `at`."""
        level, memory = rests.level, rests.memory[0]
        since = level.times[cells] - level.times[at]
        values = level.values[cells] - since * np.where(since < 0, *slopes)
        self.memory, self.weights = memory, np.append(0, level.weights[cells][1:])
        whitened = np.append(0, values[1:] - memory * values[:-1])
        self.whitened = whitened - np.average(whitened, weights=self.weights)
        w, x, u = self.weights, np.arange(len(values)), self.whitened
        self.sums = np.cumsum([w, w * x, w * x * x, w * u, w * x * u], axis=1)

    def gains(self, a: Integers, b: Integers) -> Floats:
        (w, x, xx, u, xu), after = self.sums[:, b] - self.sums[:, a - 1], 1 - self.memory
        later, later_u = self.sums[0, -1] - self.sums[0, b], -self.sums[3, b]
        slope = after / np.maximum(b - a + 1, 1)
        start = slope * (1 - a + self.memory / after)
        total = start * w + slope * x + after * later
        squares = start**2 * w + 2 * start * slope * x + slope**2 * xx + after**2 * later
        spread = np.maximum(squares - total**2 / self.sums[0, -1], 1e-9)
        return np.asarray((start * u + slope * xu + after * later_u) ** 2 / spread)

    def variance(self, a: int, b: int) -> float:
        """Of what that ramp leaves: throughout, or near it if that is more."""
        shape = np.clip((np.arange(-1, len(self.weights)) - a + 1) / (b - a + 1), 0, 1)
        shape = shape[1:] - self.memory * shape[:-1]
        shape -= np.average(shape, weights=self.weights)
        size = (self.weights * shape) @ self.whitened / max(self.weights @ shape**2, 1e-9)
        squares = self.weights * (self.whitened - size * shape) ** 2
        return float(max(squares.mean(), squares[max(a - 8, 1) : b + 8].mean()))

    def best(self, a: int, b: int) -> tuple[int, int]:
        """From these edges, by ever finer grids."""
        last = len(self.weights) - 1
        cuts = np.arange(1, last + 1)
        steps = self.gains(cuts, cuts)
        offsets = np.unique(np.geomspace(1, last, 12).astype(int))
        offsets = np.concatenate([-offsets, [0], offsets])
        for _ in range(3):
            starts, ends = (a + offsets).clip(1, last)[:, None], (b + offsets).clip(1, last)[None]
            gains = np.where(ends - starts >= SEVERAL, self.gains(starts, ends), -1)
            i, j = np.unravel_index(gains.argmax(), gains.shape)
            a, b = int(starts[i, 0]), int(ends[0, j])
        if b - a >= SEVERAL and gains[i, j] - steps.max() > _GRADUAL * self.variance(a, b):
            return a, b
        return (int(steps.argmax()) + 1,) * 2


def _placed(rests: Pieces, moves: Integers) -> Pieces:
    starts, ends = rests.starts.copy(), rests.ends.copy()
    for i in moves.tolist():
        first, a, b = starts[i], ends[i], starts[i + 1]
        ramps = _Ramps(rests, slice(first, ends[i + 1]), rests.slope[i : i + 2], (a + b) // 2)
        ends[i], starts[i + 1] = np.add(ramps.best(a - first, b - first), first)
    return Pieces.of(rests.level, starts, ends, rests.noise)


def _without_stairs(rests: Pieces) -> Pieces:
    """Two moves in one direction become one, unless the rest between them is plainly there."""
    if len(rests.starts) < 3:
        return rests
    jumps, errors = rests.jumps, rests.level.values - rests.path
    plainness = (
        np.minimum(jumps[1:] ** 2, jumps[:-1] ** 2) * (rests.lines.weight / rests.noise)[1:-1]
    )
    signs = _directions(rests)
    stairs = np.flatnonzero((signs[1:] * signs[:-1] > 0) & (plainness < _PLAIN_STAIRS))
    starts, ends, kept = rests.starts.copy(), rests.ends.copy(), np.ones(len(rests.starts), bool)
    for i in (stairs[np.argsort(plainness[stairs])[:_MOST_PLACED]] + 1).tolist():
        left, right = i - 1 - kept[i - 1 :: -1].argmax(), i + 1 + kept[i + 1 :].argmax()
        first, last, a, b = starts[left], ends[right], ends[left], starts[right]
        ramps = _Ramps(rests, slice(first, last), rests.slope[[left, right]], (a + b) // 2)
        a, b = ramps.best(a - first, b - first)
        two = (
            ramps.weights[1:]
            @ (errors[first + 1 : last] - ramps.memory * errors[first : last - 1]) ** 2
        )
        one = ramps.weights @ ramps.whitened**2 - ramps.gains(np.array(a), np.array(b))
        if one - two < _STAIRS * two / (last - first):
            ends[left], starts[right], kept[i] = first + a, first + b, False
    return (
        rests if kept.all() else Pieces.of(rests.level, starts[kept], ends[kept], rests.noise[kept])
    )


def _sharp(rests: Pieces) -> NDArray[np.bool_]:
    """Steps that the fit has, and towards which the points on both sides do not lean."""
    a, sums, widths = rests.ends[:-1], rests.error_sums, np.array([[2], [8], [32]])
    lean = (
        2 * sums[a] - sums[np.maximum(a - widths, 0)] - sums[np.minimum(a + widths, len(sums) - 1)]
    )
    lean *= np.sign(rests.jumps) / np.sqrt(2 * widths * rests.variance[1:])
    return np.asarray(
        (a == rests.starts[1:]) & rests.level.has_change(a, a) & (lean.max(axis=0) < _LEANS)
    )


def rests_of(pieces: Pieces) -> Pieces:
    """Of very many moves, only the largest are placed anew."""
    rests = _rests(pieces)
    for _ in range(2 * (len(rests.starts) > 1)):
        old, rests = rests, _without_stairs(rests)
        if len(moves := np.flatnonzero(~_sharp(rests))):
            moves = moves[_directions(rests)[moves] != 0]
            rests = _placed(rests, moves[np.argsort(-np.abs(rests.jumps[moves]))[:_MOST_PLACED]])
        if np.array_equal(rests.starts, old.starts) and np.array_equal(rests.ends, old.ends):
            break
    return rests
