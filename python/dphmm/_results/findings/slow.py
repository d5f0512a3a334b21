"""Drifts and bends: how the level moves apart from its steps and ramps."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dphmm._results.findings.edges import STEEPER
from dphmm._results.findings.pieces import CUT, SLOPE, Pieces
from dphmm._results.findings.quick import Move
from dphmm._results.findings.runs import SEVERAL

_LARGE = 2.0
"""SDs of the noise, which a wander must exceed to be a drift."""
_SHARP = 2.0
"""What a bend must explain beyond a curve, in variances of the noise."""
_BRIEF = 1 / 8
"""The share of a movement that may go at any pace."""
_LONG = 1 / 20
"""The share of the series from which a sure movement is a drift, however small."""


class _Leg(NamedTuple):
    """A straight stretch of the level, in cells."""

    start: int
    end: int
    before: float
    after: float
    slope: float
    doubt: float
    """The slope's variance."""


def _joint(rests: Pieces, i: int) -> tuple[int, float] | None:
    """Where the line of a rest meets that of the next, if that is near, and the level there."""
    cut, (left, right), times = int(rests.ends[i]), rests.slope[i : i + 2], rests.level.times
    if (
        left == right
        or cut != rests.starts[i + 1]
        or rests.jumps[i] ** 2 > CUT * rests.jump_doubts[i]
    ):
        return None
    cell = int(np.searchsorted(times, times[cut] + (rests.jumps[i] - left) / (left - right)))
    if not rests.starts[i] + cut < 2 * cell < cut + rests.ends[i + 1]:
        return None
    return cell, rests.lines.mean[i] + left * (times[cell] - rests.lines.middle[i])


def _legs(rests: Pieces, is_quick: NDArray[np.bool_]) -> list[_Leg]:
    """The rests, and what joins them where no quick move does."""
    doubts = rests.noise / rests.lines.leverage
    columns = rests.starts, rests.ends, *rests.values, rests.slope, doubts
    first, *others = (_Leg(*row) for row in zip(*(x.tolist() for x in columns), strict=True))
    legs = [first]
    for i, leg in enumerate(others):
        last, start, level = legs[-1], leg.start, leg.before
        if not is_quick[i] and (joint := _joint(rests, i)):
            start, level = joint
            legs[-1] = last._replace(end=start, after=level)
        elif not is_quick[i]:
            span = max(rests.times[0, i + 1] - rests.times[1, i], 1)
            slope, doubt = rests.jumps[i] / span, rests.jump_doubts[i] / span**2
            legs.append(_Leg(last.end, start, last.after, level, slope, doubt))
        legs.append(leg._replace(start=start, before=level))
    return legs


def _movements(legs: list[_Leg]) -> list[tuple[int, int]]:
    """The first and last legs of each that keeps its direction, and roughly its pace."""
    found: list[tuple[int, int]] = []
    rise = 0.0
    for i, leg in enumerate(legs):
        own, length, joins = leg.after - leg.before, leg.end - leg.start, False
        if not leg.slope or (
            length < SEVERAL and own * rise < 0 < rise * legs[min(i + 1, len(legs) - 1)].slope
        ):
            continue
        if found and own * rise > 0:
            start, end = legs[found[-1][0]].start, legs[found[-1][1]].end
            paces = sorted([abs(rise) / max(end - start, 1), abs(own) / max(leg.end - end, 1)])
            brief = min(end - start, length) < _BRIEF * (leg.end - start)
            joins = (brief or paces[1] < STEEPER * paces[0]) and leg.start - end < (
                leg.end - start
            ) / 2
            joins &= -0.5 < (leg.before - legs[found[-1][1]].after) / (rise + own) < 2
        found.append((found.pop()[0] if joins else i, i))
        rise = own + joins * rise
    return found


def _drift(rests: Pieces, legs: list[_Leg], first: int, last: int) -> Move:
    """Lines cut its corners, so each end is read from the points there, or on a flat beyond."""
    level, start, end = rests.level, legs[first].start, legs[last].end
    width = max((end - start) // 8, SEVERAL)
    low, high = start, end
    if first and not legs[first - 1].slope and legs[first - 1].after == legs[first].before:
        low = max(start - 2 * width, legs[first - 1].start)
    if (
        last + 1 < len(legs)
        and not legs[last + 1].slope
        and legs[last + 1].before == legs[last].after
    ):
        high = min(end + 2 * width, legs[last + 1].end)
    ends, errors = (
        (slice(low, low + width), slice(max(high - width, 0), high)),
        level.values - rests.path,
    )
    offsets = [np.average(errors[x], weights=level.weights[x]) for x in ends]
    noise = rests.variance[np.searchsorted(rests.starts, [low, high - 1], "right") - 1]
    doubts = noise * min(rests.memory[1], width) / np.array([level.weights[x].sum() for x in ends])
    doubts += np.square(offsets)  # what the lines miss there, those points may too
    lowest, highest = np.array([(level.values[x].min(), level.values[x].max()) for x in ends]).T
    before, after = np.add([legs[first].before, legs[last].after], offsets).clip(lowest, highest)
    score = max(leg.slope**2 / leg.doubt for leg in legs[first : last + 1])
    odds = (max(score, (after - before) ** 2 / doubts.sum()) - SLOPE) / 2
    return Move("drift", level.rows[start], level.rows[end], before, after, doubts, odds)


def _bend(rests: Pieces, left: _Leg, right: _Leg) -> Move | None:
    """If it beats the wander, and two lines that meet describe it better than a cubic does."""
    if not (left.after == right.before and left.start < left.end == right.start < right.end):
        return None
    doubts = np.array(
        [leg.doubt + rests.level.wander / (leg.end - leg.start) for leg in (left, right)]
    )
    if (odds := ((right.slope - left.slope) ** 2 / doubts.sum() - CUT) / 2) < 0:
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
        Move("step", at, at, left.slope, right.slope, doubts, odds, right.before) if sharp else None
    )


def along(rests: Pieces, is_quick: NDArray[np.bool_], *, trend: bool) -> list[Move]:
    """A movement that begins and ends within the series is a drift, however sharp its corners."""
    if not rests.slope.any() and is_quick.all():
        return []
    level, legs = rests.level, _legs(rests, is_quick)
    movements, joints = _movements(legs), set(range(1, len(legs)))
    for first, last in movements:
        if first > 0 and last + 1 < len(legs):
            joints -= set(range(first, last + 2))
    bends = {i: bend for i in joints if (bend := _bend(rests, legs[i - 1], legs[i]))}
    found = list(bends.values())
    least = _LARGE * np.sqrt(np.average(rests.variance, weights=rests.lines.weight))
    for first, last in movements:
        start, end = legs[first].start, legs[last].end
        # Where the fit sees no movement at all, only one through most of the series is believed.
        sure = not level.wander and (trend or level.has_change(start, end))
        share = (end - start) / len(level)
        believed = level.wander or sure or share > 0.5
        if believed and end - start >= SEVERAL and not bends.keys() & range(first, last + 2):
            drift = _drift(rests, legs, first, last)
            large = abs(drift.after - drift.before) > least
            if drift.log_odds > 0 and (large or (sure and share > _LONG)):
                found.append(drift)
    return found
