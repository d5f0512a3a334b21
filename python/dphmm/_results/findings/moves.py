"""The moves of the simplified level: quick ones between its rests, and slow ones along them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dphmm._base import Floats
from dphmm._results.findings.edges import SLOW, STEEPER
from dphmm._results.findings.pieces import CUT, SLOPE, VISIBLE, Pieces

_LARGE = 2.5
"""SDs of the noise, which a wander must exceed to be a drift."""


class Move(NamedTuple):
    """In cells and working units."""

    form: str
    kind: str
    start: int
    end: int
    before: float
    after: float
    doubt: float
    """The variance of the difference."""
    log_odds: float
    level: float = np.nan
    """At a bend."""


def quick(
    rests: Pieces, wander: float, sure: NDArray[np.bool_]
) -> tuple[list[Move], NDArray[np.bool_]]:
    """Steps and ramps, and which rests they follow. Unless `sure`, they must beat the wander."""
    spans, jumps = rests.times[0, 1:] - rests.times[1, :-1], rests.jumps
    beside = np.maximum(np.abs(rests.slope[1:]), np.abs(rests.slope[:-1]))
    scores = jumps**2 / (rests.jump_doubts + wander * spans)
    chosen = (scores > np.where(sure, SLOPE, CUT)) & (spans <= SLOW * np.ptp(rests.times))
    chosen &= np.abs(jumps) > beside * spans * 2
    a, b, (after, before) = rests.ends[:-1], rests.starts[1:], rests.values
    rows = zip(a, b, before[:-1], after[1:], rests.jump_doubts, (scores - SLOPE) / 2, strict=True)
    every = (Move("ramp" if row[1] > row[0] else "step", "level", *row) for row in rows)
    return [move for move, kept in zip(every, chosen, strict=True) if kept], chosen


class _Leg(NamedTuple):
    """A straight stretch of the level, apart from the quick moves."""

    start: int
    end: int
    before: float
    after: float
    doubts: Floats
    """Of those two."""
    slope: float
    slope_doubt: float


def _joint(rests: Pieces, i: int) -> tuple[int, float, float]:
    """Where a rest meets the next, the level there and its variance."""
    cut, (left, right) = int(rests.ends[i]), rests.slope[i : i + 2]
    times, doubts = rests.level.times, (rests.doubts[1, i], rests.doubts[0, i + 1])
    crossing = times[cut] + (rests.jumps[i] - left) / (left - right)
    limits = (rests.starts[i] + cut + 1) // 2, (cut + rests.ends[i + 1]) // 2
    cell = int(np.clip(np.searchsorted(times, crossing), *limits))
    side = i + int(abs(right) < abs(left))  # the flatter line is the surer of the level
    level = rests.lines.mean[side] + rests.slope[side] * (times[cell] - rests.lines.middle[side])
    return cell, level, doubts[side - i]


def _legs(rests: Pieces, is_quick: NDArray[np.bool_]) -> list[_Leg]:
    legs: list[_Leg] = []
    slope_doubts, jumps = rests.noise / rests.lines.leverage, rests.jumps
    for i, slope in enumerate(rests.slope.tolist()):
        leg = _Leg(
            rests.starts[i],
            rests.ends[i],
            *rests.values[:, i],
            rests.doubts[:, i],
            slope,
            slope_doubts[i],
        )
        if i and not is_quick[i - 1]:
            last = legs[-1]
            if last.end == leg.start and last.slope != slope:
                cell, level, doubt = _joint(rests, i - 1)
                legs[-1] = last._replace(
                    end=cell, after=level, doubts=np.array([last.doubts[0], doubt])
                )
                leg = leg._replace(
                    start=cell, before=level, doubts=np.array([doubt, leg.doubts[1]])
                )
            else:
                span = max(rests.times[0, i] - rests.times[1, i - 1], 1.0)
                doubts = np.array([last.doubts[1], leg.doubts[0]])
                legs.append(
                    _Leg(
                        last.end,
                        leg.start,
                        last.after,
                        leg.before,
                        doubts,
                        jumps[i - 1] / span,
                        doubts.sum() / span**2,
                    )
                )
        legs.append(leg)
    return legs


def _runs(legs: list[_Leg]) -> list[tuple[int, int]]:
    """The first and last legs of each movement in one direction, which may pause briefly."""
    runs: list[tuple[int, int]] = []
    for i, leg in enumerate(legs):
        if leg.slope and runs and leg.slope * legs[runs[-1][1]].slope > 0:
            first, last = legs[runs[-1][0]], legs[runs[-1][1]]
            if leg.start - last.end < last.end - first.start + leg.end - leg.start:
                runs[-1] = runs[-1][0], i
                continue
        runs += [(i, i)] if leg.slope else []
    return runs


def _drift(legs: list[_Leg], wander: float) -> Move:
    """Over the stretch in which most of it happens."""
    rises = np.array([leg.after - leg.before for leg in legs])
    slopes = np.abs([leg.slope for leg in legs])
    typical = np.average(slopes, weights=np.abs(rises) + 1e-300)
    first, last = np.flatnonzero(slopes * STEEPER >= typical)[[0, -1]]
    size, left, right = rises[first : last + 1].sum(), legs[first], legs[last]
    doubt = left.doubts[0] + right.doubts[1]
    if first == last:
        doubt = max(doubt, left.slope_doubt * (size / left.slope) ** 2)
    odds = (size**2 / doubt - SLOPE) / 2
    return Move(
        "drift", "level", left.start, right.end, left.before, left.before + size, doubt, odds
    )


def _bend(left: _Leg, right: _Leg, wander: float) -> Move:
    doubt = sum(leg.slope_doubt + wander / max(leg.end - leg.start, 1) for leg in (left, right))
    odds = ((right.slope - left.slope) ** 2 / doubt - CUT) / 2
    return Move(
        "step",
        "slope",
        right.start,
        right.start,
        left.slope,
        right.slope,
        doubt,
        odds,
        right.before,
    )


def _is_sharp(rests: Pieces, left: _Leg, right: _Leg) -> bool:
    """Whether two lines that meet describe those legs clearly better than a cubic does."""
    cells = slice(left.start, right.end)
    level, weights = rests.level, np.sqrt(rests.level.weights[cells])
    x = level.times[cells] - level.times[right.start]
    x, values = x / max(np.ptp(x), 1e-100), level.values[cells] * weights
    left_over = []
    for design in (np.array([x**0, x, np.abs(x)]), np.array([x**0, x, x**2, x**3])):
        design *= weights
        errors = values - np.linalg.lstsq(design.T, values, rcond=None)[0] @ design
        left_over.append(errors @ errors)
    return bool(left_over[1] - left_over[0] > _SHARP * rests.memory[1] * left_over[0] / len(x))


_SHARP = 2.0


def slow(rests: Pieces, is_quick: NDArray[np.bool_], wander: float) -> list[Move]:
    """Drifts, and bends. A movement from one flat stretch to another is a drift however it bends."""
    if not rests.slope.any() and is_quick.all():
        return []
    legs, found = _legs(rests, is_quick), []
    runs, bends = _runs(legs), {}
    inner = {
        i
        for a, b in runs
        if 0 < a and b < len(legs) - 1 and not (legs[a - 1].slope or legs[b + 1].slope)
        for i in range(a, b + 2)
    }
    for i in range(1, len(legs)):
        left, right = legs[i - 1], legs[i]
        joined = left.after == right.before and left.start < left.end == right.start < right.end
        if joined and i not in inner and (bend := _bend(left, right, wander)).log_odds > 0:
            if _is_sharp(rests, left, right):
                bends[i] = bend
    sd = np.sqrt(np.average(rests.variance, weights=rests.lines.weight))
    for first, last in runs:
        if not any(i in bends for i in range(first, last + 2)):
            drift = _drift(legs[first : last + 1], wander)
            size = abs(drift.after - drift.before)
            if (
                drift.log_odds > 0
                and size > _LARGE * sd * bool(wander)
                and drift.end - drift.start > 2
            ):
                found.append(drift)
    return found + list(bends.values())
