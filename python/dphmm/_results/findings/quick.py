"""Steps and ramps between the level's rests, and the brief episodes that were set aside."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dphmm._results.findings.edges import SLOW, STEEPER
from dphmm._results.findings.level import Level
from dphmm._results.findings.pieces import CUT, SLOPE, Lines, Pieces
from dphmm._results.findings.runs import SEVERAL

NEAR = 2
"""Points by which two accounts of one edge may differ."""
_OVERLOOKED = 50.0
"""The squared standard score of a step that the fit weighed, and did not report."""
_MEDIAN_SQUARE = 0.455
"""Of a standard normal."""


class Move(NamedTuple):
    """Between rows of the series, in the level's units."""

    form: str
    start: int
    end: int
    before: float
    after: float
    doubt: float
    """The variance of the difference."""
    log_odds: float
    level: float = np.nan
    """Only of a bend, which is between slopes."""


def _usual(level: Level, a: int, b: int) -> float:
    """The variance of the moves that take as long, elsewhere in the series."""
    width = max((b - a) // 2, SEVERAL)
    starts = np.arange(len(level) - (b - a) - 2 * width)
    starts = starts[(starts >= b) | (starts + 2 * width + b - a <= a)]
    if len(starts) < 2 * (b - a + width):
        return np.inf
    sides = np.array([starts, starts + width + b - a])
    means = Lines.of(level, sides, sides + width).mean
    return float(np.median((means[1] - means[0]) ** 2) / _MEDIAN_SQUARE)


def between(rests: Pieces, wander: float) -> tuple[list[Move], NDArray[np.bool_]]:
    """And which of the rests they follow. `wander` is the variance of a drift's steps."""
    level, a, b, doubts = rests.level, rests.ends[:-1], rests.starts[1:], rests.jump_doubts
    spans, squares = rests.times[0, 1:] - rests.times[1, :-1], rests.jumps**2
    sure = np.searchsorted(level.sure, a - NEAR) < np.searchsorted(level.sure, b + NEAR, "right")
    least, whole = np.where(sure, SLOPE, np.where(b > a, CUT, _OVERLOOKED)), doubts + wander * spans
    # A fit that tells a ramp as drift overstates the drift.
    for i in np.flatnonzero((squares > least * doubts) & (squares < least * whole)):
        whole[i] = np.clip(_usual(level, a[i], b[i]), doubts[i], whole[i])
    odds = (squares / whole - least) / 2
    beside = np.maximum(np.abs(rests.slope[1:]), np.abs(rests.slope[:-1]))
    chosen = (odds > 0) & (spans <= SLOW * np.ptp(rests.times))
    chosen &= squares > (STEEPER * beside * spans) ** 2
    (after, before), forms = rests.values, np.where(b - a >= SEVERAL, "ramp", "step")
    ends = np.where(b - a >= SEVERAL, b, a)
    columns = forms, level.rows[a], level.rows[ends], before[:-1], after[1:], doubts, odds
    return [Move(*row) for row in zip(*(x[chosen].tolist() for x in columns), strict=True)], chosen


def set_aside(rests: Pieces) -> list[Move]:
    """Each run against the cells on both sides of it."""
    level, found = rests.level, []
    for start, end, mean, weight in level.runs:
        cell, count = int(np.searchsorted(level.rows[:-1], start)), end - start
        reach = max(10, 2 * count) * len(level) // level.rows[-1] + 1
        around = slice(max(cell - reach, 0), cell + reach)
        before = np.average(level.values[around], weights=level.weights[around])
        variance = rests.variance[np.searchsorted(rests.starts, cell, "right") - 1]
        doubt = variance * (min(rests.memory[1], count) / weight)
        doubt += variance * min(rests.memory[1], reach) / level.weights[around].sum()
        if (odds := ((mean - before) ** 2 / doubt - SLOPE) / 2) > 0:
            found.append(Move("episode", start, end, before, mean, doubt, odds))
    return found
