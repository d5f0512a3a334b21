"""Two moves that soon cancel are an episode."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dphmm._base import Floats, Integers
from dphmm._results.findings.level import FEWEST
from dphmm._results.findings.path import VISIBLE
from dphmm._results.findings.rows import Findings
from dphmm._results.findings.runs import ALIKE, SEVERAL

_SOON = 1 / 3
"""An episode's length, over that of the stretches before and after it."""
_HELD = 0.75
"""The share of an episode's total, by its edges, that its points must hold."""


class _Pair(NamedTuple):
    """Moves `[first, turn)` go out, and `[turn, stop)` come back."""

    first: int
    turn: int
    stop: int
    length: float
    reach: float
    """`left * right / (left + right)` of the stretches before and after it."""
    likeness: float
    """The smaller edge over the larger."""


def _pairs(moves: Findings, n: int) -> list[_Pair]:
    """At most one for each turn. Either edge takes in close stairs, if it then cancels better."""
    signs = np.sign(moves.size)
    turns = np.flatnonzero(signs[1:] * signs[:-1] < 0) + 1
    if not len(turns):
        return []
    close = (signs[1:] == signs[:-1]) & (moves.index[1:] - moves.end[:-1] <= VISIBLE * n)
    flights = np.append(0, np.cumsum(~close))
    # (turn, stairs): the moves outwards from each turn, and what each edge adds up to by then.
    stairs = np.arange(SEVERAL + 1)
    edges = []
    for members in (turns[:, None] - 1 - stairs, turns[:, None] + stairs):
        inside = members.clip(0, len(moves) - 1)
        belongs = (members == inside) & (flights[inside] == flights[inside[:, :1]])
        edges.append(np.abs(np.where(belongs, moves.size[inside], 0).cumsum(axis=1)))
    out, back = edges[0][:, :, None], edges[1][:, None, :]
    likeness = (np.minimum(out, back) / np.maximum(out, back)).reshape(len(turns), -1)
    earlier, later = np.divmod(likeness.argmax(axis=1), len(stairs))
    firsts, stops, likeness = turns - 1 - earlier, turns + 1 + later, likeness.max(axis=1)

    middles = np.concatenate([[0], (moves.index + moves.end) / 2, [n]])
    lengths = (middles[turns + 1] + middles[stops] - middles[firsts + 1] - middles[turns]) / 2
    left, right = middles[firsts + 1] - middles[firsts], middles[stops + 1] - middles[stops]
    around = middles[stops + 1] - middles[firsts] - lengths
    kept = (likeness > ALIKE) & (lengths <= _SOON * around)
    columns = firsts, turns, stops, lengths, left * right / np.maximum(left + right, 1), likeness
    return list(map(_Pair, *(column[kept].tolist() for column in columns)))


def _episodes(moves: Findings, pairs: list[_Pair]) -> Findings:
    """With a step after each that ends at a new level, if that shows more than the episode does."""
    firsts, turns, stops, lengths, reaches, _ = map(np.array, zip(*pairs, strict=True))
    size = np.array([moves.size[pair.first : pair.turn].sum() for pair in pairs])
    back = np.array([moves.size[pair.turn : pair.stop].sum() for pair in pairs])
    out = moves.take(firsts)
    further = size - out.size
    episodes = replace(
        out,
        form=np.full(len(out), "episode"),
        end=moves.end[stops - 1],
        after=out.after + further,
        size=size,
        size_lower=out.size_lower + further,
        size_upper=out.size_upper + further,
        percent=out.percent * (size / out.size),
        total=(size / 2 - back / 2) * lengths,
        back=back,
        probability=np.minimum(out.probability, moves.probability[turns]),
        change=np.full(len(out), -1),
    )
    net, margin = size + back, (out.size_upper - out.size_lower) / 2
    margin *= np.sqrt(np.minimum(lengths / reaches, 1))
    steps = replace(
        episodes,
        form=np.full(len(out), "step"),
        index=episodes.end,
        after=out.before + net,
        size=net,
        size_lower=net - margin,
        size_upper=net + margin,
        percent=out.percent * (net / out.size),
        total=np.full(len(out), np.nan),
        back=np.full(len(out), np.nan),
    )
    shifted = ((net / size) ** 2 * reaches > lengths) & (np.abs(net) > 2 * margin)
    return Findings.joined([episodes, steps.take(shifted)])


def as_held(found: Findings, starts: Integers, excesses: Floats) -> Findings:
    """Cuts down each episode that keeps lapsing, as a spell of bursts does, to what it held.

    The runs that the path left out have these `starts`, in order, and summed `excesses` over it.
    """
    untold = ~np.isin(starts, found.index[found.form == "episode"])
    sums = np.append(0, np.nancumsum(excesses * untold))
    first, last = sums[np.searchsorted(starts, [found.index, found.end])]
    held = 1 + (last - first) / found.total
    return _scaled(found, np.where((held > 0) & (held < _HELD), held, 1.0))


def with_spikes(found: Findings, rows: Integers, excesses: Floats) -> Findings:
    """A brief episode may be mostly spikes, which the path left out. They count in its height."""
    first, last = np.append(0, np.cumsum(excesses))[np.searchsorted(rows, [found.index, found.end])]
    lengths = found.end - found.index
    held = 1 + (last - first) / (found.size * lengths)
    brief = (found.form == "episode") & (lengths < FEWEST)
    return _scaled(found, np.where(brief & (held > 1) & np.isfinite(held), held, 1.0))


def _scaled(found: Findings, held: Floats) -> Findings:
    shift = np.where(held == 1, 0.0, found.size * (held - 1))
    return replace(
        found,
        after=found.after + shift,
        size=found.size + shift,
        size_lower=found.size_lower + shift,
        size_upper=found.size_upper + shift,
        percent=found.percent * held,
        total=found.total * held,
        back=found.back * held,
    )


def paired(found: Findings, n: int) -> Findings:
    """The briefest and best matched go first. Later rounds find the episodes around those."""
    for _ in range(SEVERAL):
        moves = found.take(found.lasting)
        free, chosen = np.ones(len(moves), bool), []
        for pair in sorted(_pairs(moves, n), key=lambda pair: pair.length / pair.likeness):
            if free[pair.first : pair.stop].all():
                free[pair.first : pair.stop] = False
                chosen.append(pair)
        if not chosen:
            break
        parts = [found.take(~found.lasting), moves.take(free), _episodes(moves, chosen)]
        found = Findings.joined(parts).in_order()
    return found
