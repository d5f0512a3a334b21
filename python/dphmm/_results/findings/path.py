"""The level as a path of joined lines, each flat or moving. A step is a line over one cell.

Dynamic programming finds it under AR(1) errors. The recursion is that of Fearnhead, Maidstone and
Letchford (2019), but it keeps only three paths to each node: the best that ends in a flat, in a
step and in a longer line.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dphmm._base import Floats, Integers, cached_property
from dphmm._results.findings.level import Level

SIZE, PLACE = 12.0, 7.0
"""What a move's size and each of its edges must explain, in variances of the noise."""
VISIBLE = 0.01
"""The share of the variance that shows on a plot."""
_NEIGHBOURS = 16
"""Cells on each side that show how loud the noise is."""
_STAIR = 8
"""Points: on a shorter stair, a steady climb strays too little to show in the errors."""

# These bound the work.
_GRID = 64
_PASSES = 5
_MOST_REFINED = 16
_PAIRS = 40_000

_FLAT, _STEP, _LINE = range(3)


class Noise(NamedTuple):
    """The errors about a path."""

    correlation: float
    variance: Floats
    """Of each cell's innovation, raised by any memory that the correlation leaves."""

    @classmethod
    def white(cls, level: Level) -> "Noise":
        """From the differences between cells, which need no path."""
        differences = np.diff(level.values, prepend=level.values[1])
        differences[level.changes] = 0
        return cls(0.0, _local_variance(level, differences**2 / 2))

    @classmethod
    def about(cls, path: "Path") -> "Noise":
        level, errors = path.level, path.errors
        scores = errors / np.sqrt(_local_variance(level, errors**2))
        correlation = max(float(scores[1:] @ scores[:-1]) / max(float(scores @ scores), 1e-300), 0)
        # Each number fitted takes some of the memory with it (Marriott and Pope 1954).
        correlation = min(correlation * (1 + 4 * len(path.knots) / len(level)), 0.95)
        innovations = errors - correlation * np.append(errors[0], errors[:-1])
        variance = _local_variance(level, innovations**2)
        return cls(correlation, variance * _excess_memory(innovations / np.sqrt(variance)))

    @property
    def long_run(self) -> Floats:
        """What each cell adds to the variance of a long sum."""
        return self.variance / (1 - self.correlation) ** 2


def _local_variance(level: Level, squares: Floats) -> Floats:
    """Of each cell: as usual, or more where its neighbours are loud. Never quite 0."""
    padded = np.pad(squares * level.weights, _NEIGHBOURS, "reflect")
    window = np.ones(2 * _NEIGHBOURS + 1)
    local = np.convolve(padded, window / len(window), "valid")
    least = max(float(np.median(local)), 1e-6 * level.squares / len(level), 1e-200)
    return np.asarray(np.maximum(local, least) / level.weights)


def _excess_memory(scores: Floats) -> float:
    """The most by which sums of 4, 16, ... scores vary beyond those of independent ones."""
    squares, factor = max(float(scores @ scores), 1e-300), 1.0
    while len(scores) >= 48:
        scores = scores[: len(scores) // 4 * 4].reshape(-1, 4).sum(axis=1)
        factor = max(factor, float(scores @ scores) / squares)
    return factor


@dataclass(frozen=True, eq=False)
class Path:
    """Lines from knot to knot, and the normal posterior of their heights there."""

    level: Level
    noise: Noise
    knots: Integers
    """Cells, from the first to the last."""
    heights: Floats
    variances: Floats
    """Of the heights."""
    pulls: Floats
    """For each line, the regression of its first height on its second."""

    @cached_property
    def times(self) -> Floats:
        """Of the knots."""
        return self.level.times[self.knots]

    @cached_property
    def values(self) -> Floats:
        return np.interp(self.level.times, self.times, self.heights)

    @cached_property
    def errors(self) -> Floats:
        return self.level.values - self.values

    @cached_property
    def rises(self) -> Floats:
        """Of each line. That of a flat is exactly 0."""
        return np.diff(self.heights)

    def rise_variances(self, stretches: Integers) -> Floats:
        """For each row, from its first knot to its second, which is later."""
        first, last = self.variances[stretches].T
        pulls = np.multiply.reduceat(np.append(self.pulls, 1), stretches.ravel())[::2]
        return np.asarray(first + last - 2 * pulls * last)


def _line_sums(level: Level, noise: Noise, starts: Integers, ends: Integers) -> Floats:
    """The normal equations of lines over cells `(start, end]`, in their two heights a and b.

    They are (aa, ab, bb, ay, by), once `correlation` times the last cell is taken from each.
    """
    times, kept = level.times - level.times.mean(), 1 - noise.correlation
    x, y = (v - noise.correlation * np.append(0, v[:-1]) for v in (times, level.values))
    sums = np.cumsum([x**0, x, x * x, y, x * y] / noise.variance, axis=1)
    weight, sum_x, sum_xx, sum_y, sum_xy = sums.take(ends, axis=1) - sums.take(starts, axis=1)
    # The height b enters as (x - origin) / span, and a as the rest of `kept`.
    origin, span = kept * times[starts], np.maximum(times[ends] - times[starts], 1e-100)
    b = (sum_x - origin * weight) / span
    bb = (sum_xx - 2 * origin * sum_x + origin**2 * weight) / span**2
    by = (sum_xy - origin * sum_y) / span
    # That is exactly 1 for a step, where the sums would round.
    b, bb, by = np.where(ends - starts <= 1, [weight, weight, sum_y], [b, bb, by])
    aa = kept**2 * weight - 2 * kept * b + bb
    return np.array([aa, kept * b - bb, bb, kept * sum_y - by, by])


def _prices(level: Level, starts: Integers, ends: Integers) -> tuple[Floats, Floats]:
    """Of flats and of moves. Each pays for its first knot; the fit's changes pay for edges."""
    flats = np.where(starts > 0, PLACE, 0.0)
    inner_edges = (starts > 0).astype(int) + (ends < len(level) - 1)
    changes = np.searchsorted(level.changes, ends, "right")
    changes = changes - np.searchsorted(level.changes, starts, "right")
    free_edges = np.minimum(changes + (ends - starts == 1), inner_edges)
    return flats, np.asarray(flats + SIZE - PLACE * free_edges)


def _best(level: Level, noise: Noise, nodes: Integers) -> Path:
    """With knots among the `nodes`.

    A path to a node is (precision, score, gain): at the height h there, it explains
    `gain + 2 * score * h - precision * h**2` beyond its price.
    """
    count = len(nodes)
    band = min(count - 1, max(2 * _MOST_REFINED, _PAIRS // count))
    # Column k of row j is for the line from node j - band + k to node j.
    starts = nodes[np.maximum(np.arange(count)[:, None] + np.arange(-band, 0), 0)]
    ends = nodes[:, None]
    aa, ab, bb, ay, by = _line_sums(level, noise, starts, ends)
    flat_prices, move_prices = _prices(level, starts, ends)
    # (node, term, 3 k + ending), so that the loop neither broadcasts nor reshapes.
    terms = [aa + 2 * ab + bb, ay + by, -flat_prices, aa, ay, -move_prices, bb, by, ab]
    lines = np.stack(terms, axis=1).repeat(3, axis=2)
    steps = (np.diff(nodes, prepend=0) == 1).tolist()

    paths = np.zeros((3, band + count, 3))  # (term, node, ending)
    paths[0], paths[2] = 1, -np.inf
    first = (1 - noise.correlation**2) / noise.variance[0]
    paths[:, band, _FLAT] = first, first * level.values[0], 0
    in_a_row, origins = paths.reshape(3, -1), [(0, 0, 0)]  # the column that each path extends
    for j in range(1, count):
        earlier, line = in_a_row[:, 3 * j : 3 * (j + band)], lines[j]
        flat, moved = earlier + line[:3], earlier + line[3:6]
        # A move frees the height at its start, which is then solved for.
        height, cross = moved[1] / moved[0], line[8]
        moved[2] += moved[1] * height
        moved[1] = line[7] - cross * height
        moved[0] = np.maximum(line[6] - cross * cross / moved[0], 1e-100)
        gains = moved[2] + moved[1] * moved[1] / moved[0]
        longer = 3 * (band - steps[j])
        by_flat = (flat[2] + flat[1] * flat[1] / flat[0]).argmax()
        by_line, by_step = gains[: max(longer, 1)].argmax(), 0
        paths[:, band + j, _FLAT], paths[:, band + j, _LINE] = flat[:, by_flat], moved[:, by_line]
        if steps[j]:
            by_step = longer + gains[longer:].argmax()
            paths[:, band + j, _STEP] = moved[:, by_step]
        origins.append((by_flat, by_step, by_line))

    precision, score, gain = paths[:, -1]
    j, ending = count - 1, int(np.argmax(gain + score**2 / precision))
    height, variance = score[ending] / precision[ending], 1 / precision[ending]
    found = [(nodes[j], height, variance, 0.0)]
    while j:
        k, earlier_ending = divmod(origins[j][ending], 3)
        pull = 1.0
        if ending != _FLAT:
            precision, score = paths[:2, j + k, earlier_ending] + (aa[j, k], ay[j, k])
            pull = -ab[j, k] / precision
            height, variance = score / precision + pull * height, 1 / precision + pull**2 * variance
        j, ending = j + k - band, earlier_ending
        found.append((nodes[j], height, variance, pull))
    knots, heights, variances, pulls = map(np.array, zip(*reversed(found), strict=True))
    return Path(level, noise, knots, heights, variances, pulls[:-1])


def _first_nodes(level: Level) -> Integers:
    grid = np.arange(_GRID + 1) * (len(level) - 1) // _GRID
    return np.unique(np.concatenate([grid, level.changes - 1, level.changes]))


def _finer_nodes(path: Path) -> Integers:
    """Closer and closer about the edges of the largest moves."""
    largest = np.argsort(-np.abs(path.rises))[: min(np.count_nonzero(path.rises), _MOST_REFINED)]
    edges, last = path.knots[np.append(largest, largest + 1)], len(path.level) - 1
    offsets = 2 ** np.arange((last // _GRID).bit_length())
    near = (edges[:, None] + np.append(offsets, -offsets)).clip(0, last)
    return np.unique(np.concatenate([near.ravel(), path.knots, _first_nodes(path.level)]))


def _regimes(level: Level) -> Path:
    """The fit's own, flat and joined by steps."""
    starts, ends = np.append(0, level.changes), np.append(level.changes, len(level))
    noise = Noise.white(level)
    weights = np.add.reduceat(1 / noise.variance, starts)
    means = np.add.reduceat(level.values / noise.variance, starts) / weights
    knots, pulls = np.column_stack([starts, ends - 1]).ravel(), np.tile([1.0, 0.0], len(starts))
    return Path(level, noise, knots, means.repeat(2), 1 / weights.repeat(2), pulls[:-1])


def _leaves_nothing(path: Path) -> bool:
    """Whether no stretch strays from it by enough to pay for a move."""
    sums, width = np.cumsum(path.errors / np.sqrt(path.noise.variance)), 2
    while width < len(sums):
        if ((sums[width:] - sums[:-width]) ** 2).max() > width * (SIZE + 2 * PLACE):
            return False
        width *= 2
    return True


def _steps_are_sharp(regimes: Path) -> bool:
    """Whether a line in place of any would show in the errors beside it, and those show none."""
    changes, variance = regimes.level.changes, regimes.noise.variance
    rises, lengths = regimes.rises[1::2], np.diff(regimes.knots)[::2] + 1
    # The squares that a line through each step would leave, in variances of the noise.
    squares = rises**2 / variance[changes] * np.minimum(lengths[:-1], lengths[1:]) / 12
    # One line in place of two steps of one direction would also save the price of a move.
    onward = np.concatenate([[False], rises[1:] * rises[:-1] > 0, [False]])
    squares -= (SIZE + PLACE) * (onward[1:] | onward[:-1])
    sums = np.append(0, np.cumsum(regimes.errors / np.sqrt(variance)))
    widths, gains = 2 ** np.arange(int(lengths.max()).bit_length())[:, None], 0.0
    for side in (-np.minimum(widths, lengths[:-1]), np.minimum(widths, lengths[1:])):
        towards = (sums[changes] - sums[changes + side]) * np.sign(rises)
        gains = gains + (towards.clip(0) ** 2 / np.abs(side)).max(axis=0)
    return bool(np.all((squares > SIZE) & (gains < PLACE)) and lengths.min() > 1)


def _has_stairs(regimes: Path) -> bool:
    """Whether three steps of one direction follow closely, as they do in a steep ramp."""
    level, signs = regimes.level, np.sign(regimes.rises[1::2])
    close = (np.diff(level.rows[level.changes]) < _STAIR) & (signs[1:] == signs[:-1])
    return bool((close[1:] & close[:-1]).any())


def beyond_noise(level: Level) -> Path:
    """With every move that beats the noise, which is estimated in turn with the path."""
    path, few = _regimes(level), 0 < len(level.changes) <= _MOST_REFINED
    if _leaves_nothing(path) and not _has_stairs(path) and (not few or _steps_are_sharp(path)):
        return path
    path = _best(level, path.noise, _first_nodes(level))
    for _ in range(_PASSES):
        old, path = path, _best(level, Noise.about(path), _finer_nodes(path))
        if np.array_equal(path.knots, old.knots):
            break
    return path


def visible(level: Level, variance: Floats, squares: float) -> Path:
    """With the moves that beat white noise of this `variance`, and show among these `squares`."""
    noise = Noise(0.0, np.maximum(variance, VISIBLE * squares / (SIZE + PLACE) / level.weights))
    path = _best(level, noise, _first_nodes(level))
    return _best(level, noise, _finer_nodes(path)) if len(path.knots) > 2 else path
