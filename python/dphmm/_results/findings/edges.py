"""Where each quick move begins and ends. The pieces that remain are the rests between moves."""

import numpy as np

from dphmm._base import Floats, Integers
from dphmm._results.findings.level import SEVERAL
from dphmm._results.findings.pieces import Pieces

SLOW = 1 / 3
"""The share of the series beyond which a move is a drift."""
STEEPER = 3.0
"""How many times steeper a ramp is than the rests beside it."""
_REAL = 9.0
"""The squared standard score of a jump that is worth placing."""
_GRADUAL = 6.0
"""What a ramp must explain beyond a step, in variances of the noise."""
_MOST_PLACED = 24
_TRIALS = np.linspace(0, 1, 17)


def _in_passing(pieces: Pieces) -> Floats:
    """The direction of each piece that is part of a quick move: a steep one, or a ramp's stair."""
    lines, (first, last), span = pieces.lines, pieces.values, np.diff(pieces.times, axis=0)[0] + 1
    order = np.argsort(pieces.slope)
    usual = pieces.slope[order[np.searchsorted(span[order].cumsum(), span.sum() / 2)]]
    across, inner = np.zeros(len(span)), np.zeros(len(span), bool)
    across[1:-1] = first[2:] - last[:-2] - usual * span[1:-1]
    inner[1:-1] = (lines.mean[1:-1] - last[:-2]) * (first[2:] - lines.mean[1:-1]) > 0
    # Within a ramp, a stair rises by half of what lies between its neighbours.
    rise = (lines.slope - usual) * span * np.sign(across)
    error = span * np.sqrt(pieces.variance / lines.leverage)
    stair = inner & (rise > np.abs(across) / 2 - np.maximum(2 * error, np.abs(across) / 4))
    steep = np.abs(pieces.slope) > 2 * abs(usual)
    signs = np.where(steep, np.sign(pieces.slope), stair * np.sign(across))
    signs[[0, -1]] = 0
    signs[span > SLOW * span.sum()] = 0
    speeds = np.abs(np.where(steep, pieces.slope - usual, across / 2 / span))
    for start, end in np.flatnonzero(np.diff(signs != 0)).reshape(-1, 2) + 1:
        beside = np.abs(pieces.slope[[start - 1, end]] - usual).max()
        if speeds[start:end].max() < STEEPER * beside or span[start:end].sum() > SLOW * span.sum():
            signs[start:end] = 0
    return np.asarray(signs)


def _rests(pieces: Pieces) -> Pieces:
    """Neighbouring moves in one direction become one. Where two turn, the rest is one cell."""
    if len(pieces.starts) < 3 or not (signs := _in_passing(pieces)).any():
        return pieces
    jumps = np.sign(pieces.jumps) * (pieces.jumps**2 > _REAL * pieces.jump_doubts)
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

    def __init__(self, values: Floats, weights: Floats, memory: float) -> None:
        self.memory, self.weights = memory, np.append(0, weights[1:])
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
    level, starts, ends = rests.level, rests.starts.copy(), rests.ends.copy()
    for i in moves.tolist():
        first, a, b, last = starts[i], ends[i], starts[i + 1], ends[i + 1]
        since = level.times[first:last] - level.times[(a + b) // 2]
        trend = since * np.where(since < 0, rests.slope[i], rests.slope[i + 1])
        ramps = _Ramps(level.values[first:last] - trend, level.weights[first:last], rests.memory[0])
        ends[i], starts[i + 1] = np.add(ramps.best(a - first, b - first), first)
    return Pieces.of(level, starts, ends, rests.noise)


def rests_of(pieces: Pieces) -> Pieces:
    """Of very many moves, only the largest are placed anew."""
    rests = _rests(pieces)
    values = rests.level.values
    for _ in range(2):
        jumps, a, b = rests.jumps, rests.ends[:-1], rests.starts[1:]
        errors = np.abs(values - rests.path)
        sharp = (a == b) & (np.maximum(errors[a - 1], errors[b]) < np.abs(jumps) / 6)
        moves = np.flatnonzero((jumps**2 > _REAL * rests.jump_doubts) & ~sharp)
        if not len(moves):
            break
        rests, old = _placed(rests, moves[np.argsort(-np.abs(jumps[moves]))[:_MOST_PLACED]]), rests
        if (rests.starts == old.starts).all() and (rests.ends == old.ends).all():
            break
    return rests
