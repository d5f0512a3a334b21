"""Which moves are soon undone, and how large each finding is on the plot."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from dphmm._base import Floats, Integers
from dphmm._results.findings.level import Level
from dphmm._results.findings.pieces import VISIBLE
from dphmm._results.findings.rows import Findings
from dphmm._series import Series

_SOON = 1 / 3
"""An episode's length, over that of the stretches before and after it."""
_UNDONE = 0.6
"""The smaller edge of an episode, over the larger."""
_NESTING = 3
_LOW = 0.1
"""The share of the level's range under which a brief or local move does not stand out."""


def _lasting(found: Findings) -> NDArray[np.bool_]:
    return np.asarray((found.kind == "level") & ((found.form == "step") | (found.form == "ramp")))


def _edges(found: Findings, n: int) -> tuple[Findings, Integers]:
    """The lasting moves, with close stairs as one; and which of them each row is in, or -1."""
    rows = np.flatnonzero(_lasting(found))
    moves, edge_of = found.take(rows), np.full(len(found), -1)
    turns = np.sign(moves.size[1:]) != np.sign(moves.size[:-1])
    apart = turns | (moves.index[1:] - moves.end[:-1] > VISIBLE * n)
    firsts, lasts = np.flatnonzero(np.r_[True, apart]), np.flatnonzero(np.r_[apart, True])
    edge_of[rows] = np.r_[0, np.cumsum(apart)]
    edges, size = moves.take(firsts), np.add.reduceat(moves.size, firsts)
    further = size - edges.size
    return replace(
        edges,
        end=moves.end[lasts],
        after=edges.after + further,
        size=size,
        size_lower=edges.size_lower + further,
        size_upper=edges.size_upper + further,
        percent=edges.percent * size / edges.size,
    ), edge_of


def with_episodes(found: Findings, n: int) -> Findings:
    """The briefest pairs go first, so that one episode can lie within another."""
    for _ in range(_NESTING):
        if _lasting(found).sum() < 2:
            break
        edges, edge_of = _edges(found, n)
        gaps = np.diff(np.concatenate([[0], (edges.index + edges.end) / 2, [n]]))
        undone = -edges.size[1:] / edges.size[:-1]
        pairs = (undone > _UNDONE) & (undone < 1 / _UNDONE)
        pairs &= gaps[1:-1] <= _SOON * (gaps[:-2] + gaps[2:])
        lengths = np.concatenate([[np.inf], np.where(pairs, gaps[1:-1], np.inf), [np.inf]])
        pairs &= (lengths[1:-1] < lengths[:-2]) & (lengths[1:-1] <= lengths[2:])
        if not len(firsts := np.flatnonzero(pairs)):
            break
        out, back = edges.take(firsts), edges.take(firsts + 1)
        episodes = replace(
            out,
            form=np.full(len(out), "episode"),
            end=back.end,
            total=(out.size / 2 - back.size / 2) * gaps[firsts + 1],
            back=back.size,
            probability=np.minimum(out.probability, back.probability),
            change=np.full(len(out), -1),
        )
        rest = ~np.isin(edge_of, np.r_[firsts, firsts + 1])
        found = Findings.joined([found.take(rest), episodes]).in_order()
    return found


def weighed(found: Findings, values: Floats, path: Floats, level: Level) -> Findings:
    """With their importance, and without slivers. `values` and `path` are in the data's units."""
    n, scale = (
        level.rows[-1],
        max(np.abs(values).max(), np.nanmax(np.abs(found.size), initial=1e-300)),
    )
    noise = level.weights @ (values / scale - path / scale) ** 2
    middles, lengths = (found.index + found.end) / 2, found.end - found.index
    bends = found.bends
    marks = np.concatenate([[0], np.sort(middles[_lasting(found) | bends]), [n]])
    left = middles - marks[np.searchsorted(marks, found.index).clip(1) - 1]
    right = marks[np.searchsorted(marks, found.end, "right").clip(0, len(marks) - 1)] - middles
    reach = left * right / (left + right)
    # The squares that each explains, between its lasting neighbours.
    points = np.where(found.form == "episode", lengths * (1 - lengths / n), reach - lengths / 6)
    size = np.nan_to_num(found.size / scale)
    # A drift gets no credit for the steps and ramps within it.
    sums = np.append(0, np.cumsum(size * _lasting(found)))
    firsts, lasts = np.searchsorted(found.index, [found.index + 1, found.end])
    size = np.abs(size - (found.form == "drift") * (sums[lasts] - sums[firsts]))
    gains = size**2 * np.where(bends, reach**3 / 3, points)
    heights = size * np.where(bends, reach / 2, found.kind == "level")
    others = ~bends & (found.kind != "level")
    shares = found.importance[others]
    gains[others] = noise * shares / max(1 - shares.sum(), VISIBLE)
    importance = gains / max(gains.sum() + noise, 1e-300)
    listed = (importance >= min(VISIBLE, importance.max() / 10)) | (
        heights > _LOW * np.ptp(path / scale)
    )
    spikes = (found.form == "episode") & (lengths == 1)
    listed &= ~spikes | spikes[listed].all()
    return replace(found, importance=importance, slivers=int((~listed).sum())).take(listed)


def for_series(found: Findings, series: Series) -> Findings:
    """An episode's total in counts and not in rates, and a dated growth as percent a year."""
    total, percent, growing = found.total, found.percent, ~np.isnan(found.growth_after)
    if series.sizes is not None:
        sums = np.append(0, np.nancumsum(series.sizes))
        total = total * (sums[found.end] - sums[found.index]) / (found.end - found.index).clip(1)
    if growing.any() and (year := series.time.steps_in_a_year):
        yearly = 100 * np.expm1(np.minimum(found.growth_after * year, 700))
        percent = np.where(growing, yearly, percent)
    return replace(found, total=total, percent=percent)
