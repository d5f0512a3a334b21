"""Steps and ramps between the level's rests, and the brief episodes that were set aside."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dphmm._base import Floats, Integers
from dphmm._results.findings.edges import SLOW, STEEPER
from dphmm._results.findings.level import Level
from dphmm._results.findings.pieces import CUT, SLOPE, Lines, Pieces
from dphmm._results.findings.runs import SEVERAL

_OVERLOOKED = 50.0
"""The squared standard score of a move that the fit weighed, and did not report."""
_LIKELY = np.log(3)
"""The log odds that a change needs too."""
_UNUSUAL = 1.75
"""A run's height, over that which is the series' habit."""
_EXCURSION = 32
"""Cells."""
_BESIDE = 6
"""Cells: the fewest on each side of a move, to compare it with a wander."""
_BEYOND_WANDER = 12.0
"""The squared standard score of a move among those that a wander makes."""
_MOST_COMPARED = 32
_MEDIAN_SQUARE = 0.455
"""Of a standard normal."""


class Move(NamedTuple):
    """Between rows of the series, in the level's units."""

    form: str
    start: int
    end: int
    before: float
    after: float
    doubts: Floats
    """The variances of those two."""
    log_odds: float
    level: float = np.nan
    """Only of a bend, which is between slopes."""


def _contrasts(level: Level, a: Integers, b: Integers) -> Floats:
    """From the cells just before each move to those just after."""
    width = np.maximum((b - a) // 2, _BESIDE)
    starts, ends = (
        np.array([(a - width).clip(0), b]),
        np.array([a, (b + width).clip(0, len(level))]),
    )
    before, after = Lines.of(level, starts, ends).mean
    return np.asarray(after - before)


def _beat_the_wander(
    rests: Pieces, wandered: Floats, chosen: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """A fit that tells a ramp as drift overstates it, so the rest of the series has a say too."""
    level, a, b = rests.level, rests.ends[:-1], rests.starts[1:]
    squares = _contrasts(level, a, b) ** 2 / _BEYOND_WANDER
    beats = squares > wandered + rests.variance[1:] * 2 / np.maximum((b - a) // 2, _BESIDE)
    for i in np.flatnonzero(chosen & ~beats)[:_MOST_COMPARED]:
        length = b[i] - a[i] + _BESIDE
        starts = np.arange(length, len(level) - 2 * length, 1 + length // 32)
        if len(starts := starts[np.abs(starts - a[i]) > 1.5 * length]) > 16:
            others = _contrasts(level, starts, starts + b[i] - a[i])
            beats[i] = squares[i] > np.median(others**2) / _MEDIAN_SQUARE
    return np.asarray(chosen & beats)


def between(rests: Pieces, known: Integers) -> tuple[list[Move], NDArray[np.bool_]]:
    """But for steps at the `known` rows; and which of the rests any quick move follows."""
    level, a, b = rests.level, rests.ends[:-1], rests.starts[1:]
    told = (a == b) & (np.append(known, -1)[np.searchsorted(known, level.rows[a])] == level.rows[a])
    if (told & (rests.jumps**2 > SLOPE * rests.jump_doubts)).all():
        return [], told
    spans, squares = rests.times[0, 1:] - rests.times[1, :-1], rests.jumps**2
    sure, wander = level.has_change(a, b), level.wander
    least = np.where(sure, SLOPE, CUT if wander else _OVERLOOKED)
    odds = (squares / rests.jump_doubts - least) / 2
    beside = np.maximum(np.abs(rests.slope[1:]), np.abs(rests.slope[:-1]))
    chosen = (odds > 0) & (spans <= SLOW * np.ptp(rests.times))
    chosen &= squares > (STEEPER * beside * spans) ** 2
    if wander:
        chosen = _beat_the_wander(rests, wander * (4 * spans / 3 + _BESIDE / 2), chosen)
    (after, before), ramps = rests.values, b - a >= SEVERAL
    doubts = np.array([rests.doubts[1, :-1], rests.doubts[0, 1:]]).T
    edges = level.rows[np.array([a, np.where(ramps, b, a)])]
    columns = np.where(ramps, "ramp", "step"), *edges, before[:-1], after[1:], doubts, odds
    rows = zip(*(x[chosen & ~told].tolist() for x in columns), strict=True)
    return [Move(*row) for row in rows], chosen


def _habit(rests: Pieces) -> float:
    """How far several points in a row often stray: the height of the fourth or so excursion."""
    level = rests.level
    errors = np.abs(np.convolve(level.values - rests.path, np.ones(SEVERAL) / SEVERAL, "valid"))
    heights = np.maximum.reduceat(errors, np.arange(0, len(errors), _EXCURSION))
    starts, _, means, _ = np.array(level.runs).T
    heights = np.sort(
        np.append(heights, np.abs(means - np.interp(starts, level.rows[:-1], rests.path)))
    )
    return float(heights[-1 - min(3 + len(level) // 500, len(heights) * 2 // 3)])


def set_aside(rests: Pieces) -> list[Move]:
    """Each run against the cells on both sides of it."""
    level, found = rests.level, []
    least = _UNUSUAL * _habit(rests) if level.runs else 0
    for start, end, mean, weight in level.runs:
        cell, count = int(np.searchsorted(level.rows[:-1], start)), end - start
        reach = max(10, 2 * count) * len(level) // level.rows[-1] + 1
        around = slice(max(cell - reach, 0), cell + reach)
        before = np.average(level.values[around], weights=level.weights[around])
        variance = rests.variance[np.searchsorted(rests.starts, cell, "right") - 1]
        weights = np.array([level.weights[around].sum(), weight])
        doubts = variance * np.minimum(rests.memory[1], [reach, count]) / weights
        odds = ((mean - before) ** 2 / doubts.sum() - SLOPE) / 2
        if odds > _LIKELY and abs(mean - before) > least:
            found.append(Move("episode", start, end, before, mean, doubts, odds))
    return found
