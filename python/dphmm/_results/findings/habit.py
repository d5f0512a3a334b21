"""Sudden jumps that recur, as in bursts or a sawtooth. They are counted, and not listed."""

from typing import NamedTuple

import numpy as np

from dphmm._base import Floats, Integers
from dphmm._results.findings.level import FEWEST, NEAR
from dphmm._results.findings.path import VISIBLE
from dphmm._results.findings.rows import Findings
from dphmm._results.findings.runs import ALIKE

_SUDDEN = 4.0
"""A jump over the mean move between neighbours, or over the values' grain if that is larger."""
_MANY = 8
"""Jumps: the fewest that are a habit."""
_TURNS = 2
"""Turns, over which a move must hold."""
_OUTLASTS, _LONG = 4, 0.9
"""A turn is at most so many times this quantile of how long the jumps stay."""
_UNDONE = 1 / 3
"""The share of a jump within which the next one starts from where it did."""
_TOLD = 0.75
"""The share of the jumps back that findings must tell, for them to be a level that switches."""


class Habit(NamedTuple):
    """Jumps of one direction, among the `values`."""

    rows: Integers
    sizes: Floats
    values: Floats

    @np.errstate(all="ignore")
    def beside(self, found: Findings) -> Findings:
        """Those that hold through some of its turns, or that go where its jumps do not.

        Those of other kinds than the level must show on the plot.
        """
        rows = np.flatnonzero(np.isfinite(self.values))
        values, kept = self.values[rows], found.importance >= VISIBLE
        jumps = np.searchsorted(rows, self.rows)
        gap = int(np.ptp(jumps)) // (len(jumps) - 1)
        turn = _turn(values, jumps, self.sizes, gap)
        width = _TURNS * turn
        levels = np.median(values[: len(values) // width * width].reshape(-1, width), axis=1)
        paces, spread = np.diff(levels), np.std(self.sizes)
        # A steady climb is no reason to doubt itself.
        plain, detrended = (np.median(np.abs(paces - trend)) for trend in (0, np.median(paces)))
        usuals = np.where(found.form == "drift", detrended, plain)
        for i in np.flatnonzero(found.kind == "level"):
            start, end = np.searchsorted(rows, [found.index[i], found.end[i]])
            if found.form[i] == "drift":
                inset = min(width, (end - start) // 2)
                start, end = start + inset, end - inset
            sign, is_episode = np.sign(found.size[i]), found.form[i] == "episode"
            old, new = (sign * x for x in _sides(values, start, end, width, within=is_episode))
            if not len(old) or not len(new):
                kept[i] = True
                continue
            shift = (new.mean() if is_episode else np.median(new)) - np.median(old)
            holds = shift > max(ALIKE * abs(found.size[i]), _SUDDEN * usuals[i])
            holds &= min(len(old), len(new)) >= turn
            # These reach far enough to take in some jumps.
            old, new = (
                sign * x for x in _sides(values, start, end, _TURNS * gap, within=is_episode)
            )
            beyond = np.median(new) - old.max()
            if len(old) < len(new) and not is_episode:
                beyond = new.min() - np.median(old)
            kept[i] = holds or beyond > usuals[i] + (spread if sign * self.sizes[0] > 0 else 0)
        return found.take(kept)


def _turn(values: Floats, jumps: Integers, sizes: Floats, gap: int) -> int:
    """The points that a jump could account for: the mean `gap`, or fewer if jumps are brief."""
    later = values.take(jumps[:, None] + np.arange(gap), mode="clip")
    undone = (later - values[jumps - 1, None]) / sizes[:, None] < _UNDONE
    stays = undone[undone.any(axis=1)].argmax(axis=1).clip(1)
    return int(np.clip(_OUTLASTS * np.quantile(stays, _LONG), FEWEST, gap)) if len(stays) else gap


def _sides(
    values: Floats, start: int, end: int, width: int, *, within: bool
) -> tuple[Floats, Floats]:
    """The values before a move and after it, or those around it and `within` it."""
    before, after = values[max(start - width, 0) : start], values[end : end + width]
    return (np.append(before, after), values[start:end]) if within else (before, after)


@np.errstate(all="ignore")  # at the ends of the range of doubles
def habit(given: Floats, found: Findings) -> Habit | None:
    """If jumps make up most of the squared moves between neighbours, and each is undone."""
    finite = np.isfinite(given)
    values = given if finite.all() else given[finite]
    if len(values) <= _MANY:
        return None
    moves = np.diff(values)
    lengths = np.abs(moves)
    # Most series end here, after a few passes.
    large = lengths[lengths > _SUDDEN * lengths.mean()]
    if len(large) < _MANY or 3 * (large @ large) < 2 * (lengths @ lengths):
        return None
    sudden = lengths > _SUDDEN * max(lengths.mean(), lengths[lengths > 0].min())
    if sudden.sum() < _MANY:
        return None
    # The few largest may not make the case for the rest.
    squares = (lengths / np.partition(lengths[sudden], -_MANY)[-_MANY]).clip(0, 1) ** 2
    if not squares[sudden].sum() > 2 * squares[~sudden].sum():
        return None
    # In a loud stretch the moves around them are large too.
    at, offsets = np.flatnonzero(sudden), np.arange(-_MANY, _MANY + 1)
    around = lengths.take(at[:, None] + offsets, mode="clip")
    if np.median(np.median(around, axis=1) / lengths[at]) > 1 / (2 * _SUDDEN):
        return None
    # Their direction is that in which they land away from the usual level.
    usual = values.take(at[:, None] + offsets * (1 + len(values) // len(at) // 4), mode="clip")
    heading = 1 if np.sum(values[at + 1] - np.median(usual, axis=1)) >= 0 else -1
    flights = np.diff(sudden & (heading * moves > 0), prepend=False, append=False)
    starts, ends = np.flatnonzero(flights).reshape(-1, 2).T
    sizes = values[ends] - values[starts]
    if len(starts) < _MANY or np.median(np.abs(np.diff(values[starts]) / sizes[:-1])) > _UNDONE:
        return None
    rows = np.flatnonzero(finite)
    backs = rows[1:][sudden & (heading * moves < 0)]
    edges = np.sort(np.append(found.index, found.end))
    earlier, through = np.searchsorted(edges, [backs - NEAR, backs + NEAR + 1])
    if np.sum(earlier < through) > _TOLD * len(starts):
        return None
    return Habit(rows[starts + 1], sizes, given)
