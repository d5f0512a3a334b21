"""Drifts and bends: how the level moves apart from its steps and ramps."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dphmm._results.findings.edges import STEEPER
from dphmm._results.findings.pieces import CUT, SLOPE, Pieces
from dphmm._results.findings.quick import Move
from dphmm._results.findings.runs import SEVERAL

_LARGE = 2.5
"""SDs of the noise, which a wander must exceed to be a drift."""
_SHARP = 2.0
"""What a bend must explain beyond a curve, in variances of the noise."""
_BRIEFEST = 1 / 20
"""The share of the series that a drift takes at the least."""


class _Leg(NamedTuple):
    """A straight stretch of the level, in cells."""

    start: int
    end: int
    before: float
    after: float
    slope: float
    doubt: float
    """The slope's variance."""


def _joint(rests: Pieces, i: int) -> tuple[int, float]:
    """Where the line of a rest meets that of the next, and the level there."""
    cut, (left, right), times = int(rests.ends[i]), rests.slope[i : i + 2], rests.level.times
    crossing = times[cut] + (rests.jumps[i] - left) / (left - right)
    limits = (rests.starts[i] + cut + 1) // 2, (cut + rests.ends[i + 1]) // 2
    cell = int(np.clip(np.searchsorted(times, crossing), *limits))
    i += abs(right) < abs(left)  # the flatter line is the surer of the level
    return cell, rests.lines.mean[i] + rests.slope[i] * (times[cell] - rests.lines.middle[i])


def _legs(rests: Pieces, is_quick: NDArray[np.bool_]) -> list[_Leg]:
    """The rests, and what joins them where no quick move does."""
    doubts = rests.noise / rests.lines.leverage
    columns = rests.starts, rests.ends, *rests.values, rests.slope, doubts
    first, *others = (_Leg(*row) for row in zip(*(x.tolist() for x in columns), strict=True))
    legs = [first]
    for i, leg in enumerate(others):
        last, start, level = legs[-1], leg.start, leg.before
        if not is_quick[i] and last.end == start and last.slope != leg.slope:
            start, level = _joint(rests, i)
            legs[-1] = last._replace(end=start, after=level)
        elif not is_quick[i]:
            span = max(rests.times[0, i + 1] - rests.times[1, i], 1)
            slope, doubt = rests.jumps[i] / span, rests.jump_doubts[i] / span**2
            legs.append(_Leg(last.end, start, last.after, level, slope, doubt))
        legs.append(leg._replace(start=start, before=level))
    return legs


def _movements(legs: list[_Leg]) -> list[tuple[int, int]]:
    """The first and last legs of each in one direction, without its gentle ends. It may pause."""
    spans: list[list[int]] = []
    for i, leg in enumerate(legs):
        first, last = (legs[j] for j in spans[-1]) if spans else (leg, leg._replace(slope=0))
        pause, moving = leg.start - last.end, last.end - first.start + leg.end - leg.start
        if leg.slope * last.slope > 0 and pause < moving:
            spans[-1][1] = i
        elif leg.slope:
            spans.append([i, i])
    found = []
    for a, b in spans:
        rises, lengths = np.array(
            [(abs(x.after - x.before), x.end - x.start) for x in legs[a : b + 1]]
        ).T
        speeds = rises / np.maximum(lengths, lengths.sum() / 8 + 1)
        steep = np.flatnonzero(speeds * STEEPER >= np.average(speeds, weights=rises + 1e-300))
        found.append((a + int(steep[0]), a + int(steep[-1])))
    return found


def _drift(rests: Pieces, legs: list[_Leg], first: int, last: int) -> Move:
    """Lines cut its corners, so each end is read from the points there, or on a flat just beyond."""
    level, start, end = rests.level, legs[first].start, legs[last].end
    width = max((end - start) // 8, SEVERAL)
    low, high = start, end
    if first and not legs[first - 1].slope and legs[first - 1].end == start:
        low = max(start - 2 * width, legs[first - 1].start)
    if last + 1 < len(legs) and not legs[last + 1].slope and legs[last + 1].start == end:
        high = min(end + 2 * width, legs[last + 1].end)
    ends, errors = (
        (slice(low, low + width), slice(max(high - width, 0), high)),
        level.values - rests.path,
    )
    offsets = [np.average(errors[x], weights=level.weights[x]) for x in ends]
    noise = rests.variance[np.searchsorted(rests.starts, [low, high - 1], "right") - 1]
    doubt = noise @ [min(rests.memory[1], width) / level.weights[x].sum() for x in ends]
    before, rise = legs[first].before, sum(x.after - x.before for x in legs[first : last + 1])
    score = rise**2 / sum(
        x.doubt * ((x.after - x.before) / x.slope) ** 2 for x in legs[first : last + 1] if x.slope
    )
    after = before + rise + offsets[1]
    return Move(
        "drift",
        level.rows[start],
        level.rows[end],
        before + offsets[0],
        after,
        doubt,
        (score - SLOPE) / 2,
    )


def _bend(rests: Pieces, left: _Leg, right: _Leg, wander: float) -> Move | None:
    """If it beats the wander, and two lines that meet describe it better than a cubic does."""
    if not (left.after == right.before and left.start < left.end == right.start < right.end):
        return None
    doubt = sum(leg.doubt + wander / (leg.end - leg.start) for leg in (left, right))
    if (odds := ((right.slope - left.slope) ** 2 / doubt - CUT) / 2) < 0:
        return None
    level, cells = rests.level, slice(left.start, right.end)
    x, weights = level.times[cells] - level.times[right.start], np.sqrt(level.weights[cells])
    x, values = x / max(np.ptp(x), 1e-100), level.values[cells] * weights
    designs = (np.array(terms) * weights for terms in ([x**0, x, np.abs(x)], [x**0, x, x**2, x**3]))
    bent, curved = (
        np.mean((values - np.linalg.lstsq(d.T, values, rcond=None)[0] @ d) ** 2) for d in designs
    )
    at, sharp = level.rows[right.start], len(x) * (curved - bent) > _SHARP * rests.memory[1] * bent
    return (
        Move("step", at, at, left.slope, right.slope, doubt, odds, right.before) if sharp else None
    )


def along(rests: Pieces, is_quick: NDArray[np.bool_], wander: float, *, trend: bool) -> list[Move]:
    """A movement between two stretches that are nearly flat is a drift, however it bends."""
    if not rests.slope.any() and is_quick.all():
        return []
    level, legs = rests.level, _legs(rests, is_quick)
    movements, joints = _movements(legs), set(range(1, len(legs)))
    for first, last in movements:
        around = legs[first - 1 : first] + legs[last + 1 : last + 2]
        steepest = max(abs(leg.slope) for leg in legs[first : last + 1])
        if len(around) == 2 and all(STEEPER * abs(x.slope) < steepest for x in around):
            joints -= set(range(first, last + 2))
    bends = {i: bend for i in joints if (bend := _bend(rests, legs[i - 1], legs[i], wander))}
    found = list(bends.values())
    least = _LARGE * np.sqrt(np.average(rests.variance, weights=rests.lines.weight))
    for first, last in movements:
        start, end = legs[first].start, legs[last].end
        if end - start >= _BRIEFEST * len(level) and not bends.keys() & range(first, last + 2):
            drift = _drift(rests, legs, first, last)
            sure = not wander and (trend or ((level.sure > start) & (level.sure < end)).any())
            if drift.log_odds > 0 and (sure or abs(drift.after - drift.before) > least):
                found.append(drift)
    return found
