"""The level's moves: the quick ones of its path, the drifts of what those leave, and its runs."""

from dataclasses import replace
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dphmm._base import Floats, Integers
from dphmm._results.findings.level import Level
from dphmm._results.findings.path import PLACE, SIZE, Noise, Path, visible
from dphmm._results.findings.runs import ALIKE, SEVERAL, cancel

_SLOW = 0.3
"""The share of the series beyond which a move is a drift."""
_STEEPER = 3.0
"""The ratio of paces at which two lines are different moves, and of a ramp to its least rest."""
_UNUSUAL, _UNUSUAL_RUN = 4.0, 4.7
"""Standard scores, among the series' other moves of the same length. Runs are sought everywhere."""
_LARGE = 2.0
"""SDs of the noise, which a drift must exceed unless the fit reported it."""
_BRIEF = 1 / 64
"""The share of the series within which nothing is slow, and two moves are one event."""
_VAGUE = 16
"""Cells within which a line and a stair or two look alike."""
_BESIDE = 6
"""Cells: the fewest on each side of a move that it is measured between."""
_LONG = 1 / 8
"""The share of the series from which a move has too few others to be compared with."""
_FEW = 3
"""So many strays of one size, and one more in each 500 cells, are a habit."""


class Move(NamedTuple):
    """Between rows of the series, in the level's units."""

    form: str
    start: int
    end: int
    before: float
    after: float
    before_variance: float
    after_variance: float
    """The two parts of the size's variance."""
    log_odds: float


def _log_odds(size: Any, variance: Any, *, expected: Any) -> Any:
    """A move of which the fit gave no sign must pay for its edges too."""
    return (size**2 / variance - SIZE - 2 * PLACE * (1 - expected)) / 2


def _habit(level: Level, strays: Floats, length: int) -> float:
    """The SD of a normal that has the same few largest `strays`, each of which lasts `length`."""
    tail = min((_FEW + len(level) / 500) * length / len(level), 0.5)
    return float(np.quantile(np.abs(strays), 1 - tail)) / NormalDist().inv_cdf(1 - tail / 2)


def _is_slow(path: Path, first: int, last: int) -> bool:
    """Of the stretch between two knots."""
    return bool(path.times[last] - path.times[first] > _SLOW * (path.times[-1] - path.times[0]))


def _stretches(path: Path) -> list[tuple[int, int]]:
    """The first and last knots of each move, the steepest first.

    A line takes in its neighbours of the same direction and a like pace, and those of a like size
    or length unless that would make it slow.
    """
    paces = np.abs(path.rises) / np.diff(path.times)
    rises, times, heights = path.rises.tolist(), path.times.tolist(), path.heights.tolist()
    free, found = [*(path.rises != 0).tolist(), False], []

    def belongs(line: int, first: int, last: int) -> bool:
        rise = heights[last] - heights[first]
        if not free[line] or (rises[line] > 0) != (rise > 0):
            return False
        span = times[last] - times[first]
        if _STEEPER * paces[line] > abs(rise) / span:
            return True
        alike = rises[line] / rise > ALIKE or span / (times[line + 1] - times[line]) > ALIKE
        return bool(alike and not _is_slow(path, min(line, first), max(line + 1, last)))

    for line in np.argsort(-paces, kind="stable").tolist():
        if not free[line]:
            continue
        first, last = line, line + 1
        while True:
            if belongs(first - 1, first, last):
                first -= 1
            elif belongs(last, first, last):
                last += 1
            else:
                break
        free[first:last] = [False] * (last - first)
        found.append((first, last))
    return found


def _stands_out(level: Level, start: int, end: int) -> bool:
    """Whether the move between two cells is unusual for its length, with or without the trend."""
    span, (weights, totals) = end - start, level.sums
    width = max(span // 2, _BESIDE)
    others = np.arange(width, len(level) - span - width, 1 + span // 8)
    others = others[np.abs(others - start) > span + width]
    if span > _LONG * len(level) or not len(others):
        return False
    starts = np.append(start, others)
    lows = np.array([starts + 1 - width, starts + span]).clip(0)
    highs = np.array([starts + 1, starts + span + width]).clip(0, len(level))
    before, after = (totals[highs] - totals[lows]) / (weights[highs] - weights[lows])
    own, usual = after[0] - before[0], after[1:] - before[1:]
    trend = np.median(usual)
    sd = _habit(level, usual - trend, span + width)
    return bool(
        min(abs(own), abs(own - trend)) > _UNUSUAL * sd * (1 + _FEW * (span + width) / len(level))
    )


def _quick_stretches(path: Path) -> Integers:
    """In order: the steps, and the ramps that are the steepest part of a finished move."""
    found, headings = [], [0] * len(path.knots)
    level, knots, heights = path.level, path.knots.tolist(), path.heights.tolist()
    for first, last in _stretches(path):
        heading = 1 if heights[last] > heights[first] else -1
        start, end = knots[first], knots[last]
        unfinished = min(start, knots[-1] - end) < (end - start) / _STEEPER
        # The fit's steps near an end may be real, which a drift would deny and a ramp does not.
        if (
            SEVERAL < end - start <= _VAGUE
            and not level.wanders
            and level.has_change(start + 1, end)
        ):
            unfinished &= np.count_nonzero(path.rises[max(first - 1, 0) : last + 1]) > last - first
        in_passing = unfinished or heading in (headings[first], headings[last])
        headings[first] = headings[last] = heading
        if end - start <= SEVERAL or not (in_passing or _is_slow(path, first, last)):
            found.append((first, last))
    return np.array(sorted(found), int).reshape(-1, 2)


def _are_real(level: Level, cells: Integers, rises: Floats, variances: Floats) -> NDArray[np.bool_]:
    """Which quick moves are more than the noise or the wander would make."""
    (starts, ends), steps = cells.T, np.diff(cells)[:, 0] <= SEVERAL
    backed = level.has_change(starts + 1, ends)
    real = _log_odds(rises, variances, expected=backed | level.wanders) >= 0
    if level.wanders:
        # A wander passes through the fit's changes too, so those back only a step.
        backed &= steps
    for i in np.flatnonzero(real & ~backed).tolist():
        real[i] = _stands_out(level, *cells[i].tolist())
    return np.asarray(real)


def quick(path: Path) -> tuple[list[Move], Floats]:
    """Steps and ramps, and their sum at each cell."""
    level, stretches = path.level, _quick_stretches(path)
    if not len(stretches):
        return [], np.zeros(len(level))
    cells, rises = path.knots[stretches], np.diff(path.heights[stretches])[:, 0]
    variances = path.rise_variances(stretches)
    real = _are_real(level, cells, rises, variances)
    # A move that soon undoes a real one, or that one undoes, must be told with it.
    soon = cells[1:, 0] - cells[:-1, 1] <= _BRIEF * len(level)
    together = soon & cancel(rises[:-1], rises[1:]) & (real[:-1] | real[1:])
    real[:-1] |= together
    real[1:] |= together

    (starts, ends), shares = cells.T, path.variances[stretches].T
    ramps = ends - starts > SEVERAL
    columns = [
        np.where(ramps, "ramp", "step"),
        *level.rows[np.where(ramps, [starts + 1, ends], (starts + ends + 1) // 2)],
        # Under correlated errors a line can run on through jumps, to where no point went.
        *path.heights[stretches].T.clip(level.values.min(), level.values.max()),
        *(variances * shares / shares.sum(axis=0)),
        np.maximum(_log_odds(rises, variances, expected=True), 0),
    ]
    moves = list(map(Move, *(column[real].tolist() for column in columns)))
    # A line is told if an odd number of the real stretches' ends lie at or before its start.
    told = np.searchsorted(stretches[real].ravel(), np.arange(len(path.rises)), "right") % 2
    return moves, np.interp(level.times, path.times, np.append(0, np.cumsum(path.rises * told)))


def slow_path(path: Path, quick_sum: Floats) -> Path:
    """What shows of the level without its quick moves. A wander is no noise here."""
    level = path.level
    noise = Noise.white(level) if level.wanders else path.noise
    rest = replace(level, values=level.values - quick_sum, changes=level.changes[:0])
    return visible(rest, noise.long_run, level.squares)


def _between(start: int, end: int, cuts: Integers) -> list[tuple[int, int]]:
    """The first and last cells of the parts of a stretch that lie between the `cuts`."""
    parts = np.concatenate([[start], cuts.ravel().clip(start, end), [end]]).reshape(-1, 2)
    return [(first, last) for first, last in parts.tolist() if first < last]


def _height(slow: Path, cell: int, width: int) -> tuple[float, float]:
    """At the end of a drift, within the points there; and how far it misses their mean."""
    near = slice(max(cell - width, 0), cell + width + 1)
    miss = np.average(slow.errors[near], weights=slow.level.weights[near])
    values = slow.level.values[near]
    return np.clip(slow.values[cell], values.min(), values.max()), abs(miss)


def drifts(level: Level, slow: Path, quick_moves: list[Move], *, trend: bool) -> list[Move]:
    """The moves of the slow path. `trend` is whether the fit has one.

    Each is cut at the quick moves, but for small steps in its midst, which it includes.
    """
    quick_sum, moves = level.values - slow.level.values, []
    rows = np.array([(move.start, move.end) for move in quick_moves], int).reshape(-1, 2)
    cells = np.searchsorted(level.rows, rows) - np.array([1, 0])
    sizes = np.abs([move.after - move.before for move in quick_moves])
    sd = np.sqrt(np.average(slow.errors**2, weights=level.weights))
    # The noise that the path was found under is a stand-in. Its own errors say how sure it is.
    correction = np.mean(Noise.about(slow).long_run / slow.noise.variance)
    for first, last in sorted(_stretches(slow)):
        (low, high), rise = slow.knots[[first, last]], slow.heights[last] - slow.heights[first]
        (nominal,) = slow.rise_variances(np.array([[first, last]]))
        variance, margin = correction * nominal, (high - low) // 8
        amid = (cells[:, 0] > low + margin) & (cells[:, 1] < high - margin)
        included = amid & (cells[:, 1] - cells[:, 0] == 1) & (sizes < ALIKE * abs(rise))
        for start, end in _between(low, high, cells[~included]):
            if end - start <= max(SEVERAL, _BRIEF * len(level)):
                continue
            (before, early), (after, late) = (_height(slow, x, margin) for x in (start, end))
            sides = before + quick_sum[start], after + quick_sum[end]
            size = min(np.sign(rise) * (after - before), np.sign(rise) * (sides[1] - sides[0]))
            reported = not level.wanders and (trend or bool(level.has_change(start, end)))
            expected = reported or level.wanders
            large = size > (0 if reported else _LARGE * sd)
            long = expected or end - start > _LONG * len(level)
            # A wander blurs a drift's size, but is no reason to doubt that it moved.
            doubt = nominal if level.wanders else variance
            log_odds = _log_odds(rise, doubt, expected=expected)
            if log_odds > 0 and large and long:
                # It shares its edges with its neighbours.
                index, stop = level.rows[
                    [start, end + (end == len(level) - 1 or end in cells[:, 0])]
                ]
                # A line that cuts one corner of a curve cuts the other too, so the misses add up.
                misses = early + late
                parts = variance / 2 + early * misses, variance / 2 + late * misses
                moves.append(Move("drift", index, stop, *sides, *parts, log_odds))
    return moves


def brief(path: Path, told: Floats) -> list[Move]:
    """The runs that are episodes, each against the `told` path and the cells on both sides."""
    level, noise, moves = path.level, path.noise, []
    if not level.runs:
        return []
    errors = level.values - told
    cells = np.searchsorted(level.rows[:-2], [run.start for run in level.runs])
    heights = [run.mean for run in level.runs] - told[cells]
    strays = np.convolve(errors, np.ones(SEVERAL) / SEVERAL, "valid")
    least = _UNUSUAL_RUN * _habit(level, np.append(strays, heights.repeat(SEVERAL)), SEVERAL)
    memory = (1 + noise.correlation) / (1 - noise.correlation)
    for cell, (start, end, mean, weight) in zip(cells.tolist(), level.runs, strict=True):
        width = max(_BESIDE, 2 * (end - start)) * len(level) // level.rows[-1] + 1
        near = slice(max(cell - width, 0), cell + width)
        miss, near_weight = np.average(errors[near], weights=level.weights[near], returned=True)
        before = told[cell - 1] + miss
        # Memory cannot make a mean less sure than a single point.
        variance = noise.long_run[cell] * level.weights[cell] / memory
        early, late = variance * np.minimum(memory, [width, end - start]) / [near_weight, weight]
        log_odds = _log_odds(mean - before, early + late, expected=True)
        # The points at the edge of a step, or on a brief stair, may be outliers too.
        sides = np.sign(mean - before) * (mean - miss - told[cell - 1 : cell + 1])
        if log_odds > 0 and sides.min() > least:
            moves.append(Move("episode", start, end, before, mean, early, late, log_odds))
    return moves
