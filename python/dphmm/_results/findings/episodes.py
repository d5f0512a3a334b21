"""Two moves that soon cancel are an episode."""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from dphmm._results.findings.path import VISIBLE
from dphmm._results.findings.rows import Findings
from dphmm._results.findings.runs import ALIKE, SEVERAL

_SOON = 1 / 3
"""An episode's length, over that of the stretches before and after it."""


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
    sizes, signs = moves.size.tolist(), np.sign(moves.size)
    middles = [0, *((moves.index + moves.end) / 2).tolist(), n]
    close = (signs[1:] == signs[:-1]) & (moves.index[1:] - moves.end[:-1] <= VISIBLE * n)
    is_stair = [False, *close.tolist(), False]

    def pair(first: int, turn: int, stop: int) -> _Pair:
        out, back = abs(sum(sizes[first:turn])), abs(sum(sizes[turn:stop]))
        length = (middles[turn + 1] + middles[stop] - middles[first + 1] - middles[turn]) / 2
        left, right = middles[first + 1] - middles[first], middles[stop + 1] - middles[stop]
        return _Pair(
            first,
            turn,
            stop,
            length,
            left * right / max(left + right, 1),
            min(out, back) / max(out, back),
        )

    found = []
    for turn in (np.flatnonzero(signs[1:] * signs[:-1] < 0) + 1).tolist():
        firsts, stops = [turn - 1], [turn + 1]
        while is_stair[firsts[-1]] and len(firsts) <= SEVERAL:
            firsts.append(firsts[-1] - 1)
        while is_stair[stops[-1]] and len(stops) <= SEVERAL:
            stops.append(stops[-1] + 1)
        options = (pair(first, turn, stop) for first, stop in product(firsts, stops))
        best = max(options, key=lambda option: option.likeness)
        around = middles[best.stop + 1] - middles[best.first] - best.length
        if best.likeness > ALIKE and best.length <= _SOON * around:
            found.append(best)
    return found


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
