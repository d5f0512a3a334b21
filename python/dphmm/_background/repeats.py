"""Points that are no new reading, but the last one held, or a line drawn between two."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dphmm._background.part import Carry, Chunk, History, Listed, nowhere
from dphmm._base import Document, Floats, Integers, entry, optional_entry
from dphmm._series import Series

_FEWEST_READINGS = 20
"""With fewer, a series that stands still is a few exact levels."""
_LONGEST_HOLD = 12
"""Longer stays are levels too, unless they keep time or the value moves by its last digit."""
_MOST_UNEVEN_STAIRS = 50
"""More stairs of different heights are the held readings of a running total."""
_MOST_BRIEF_STAIRS = 100
"""More stairs that are no longer than a hold look like a line."""
_STUCK = 3
"""A stay this many times as long as nearly all others is no hold: the sensor is dead or stuck."""
_JUDGED = 16384


def _middle(values: Floats) -> Floats:
    middle = values[max(0, (len(values) - _JUDGED) // 2) :][:_JUDGED]
    return middle[~np.isnan(middle)]


def stays(values: Floats) -> Integers:
    """The length of each run of equal values."""
    return np.diff(np.flatnonzero(np.r_[True, values[1:] != values[:-1], True]))


def _holds(values: Floats) -> Integers:
    """The points from each reading to the next."""
    return np.diff(np.flatnonzero(np.r_[~_repeated(values), True]))


def longest_hold(values: Floats) -> int:
    """The most points that one reading can stand for."""
    values = values[~np.isnan(values)]
    longest = 1
    for lengths in (stays(values), _holds(_middle(values))) if len(values) > 2 else ():
        rare = max(len(lengths) // 50, min(8, len(lengths) // 7), 1)
        shorter = np.bincount(lengths).cumsum()
        longest = max(longest, int(np.searchsorted(shorter, len(lengths) - rare + 1)))
    return _STUCK * longest


def stuck(values: Floats) -> Integers:
    """The positions in the stays that are too long for that."""
    if not (values[1:] == values[:-1]).any():
        return nowhere()
    observed = np.flatnonzero(~np.isnan(values))
    lengths = stays(values[observed])
    return observed[np.repeat(lengths > longest_hold(values), lengths)]


def is_staircase(values: Floats) -> bool:
    """Whether it goes one way in about even stays, which are levels and not held readings."""
    values = values[:_JUDGED]
    rows = np.flatnonzero(~np.isnan(values))
    firsts = rows[np.cumsum(stays(values[rows]))[:-1]]
    lengths, steps = np.diff(firsts), np.diff(values[firsts] / 4)
    if len(lengths) < 2 or not ((steps > 0).all() or (steps < 0).all()):
        return False
    typical = np.median(lengths)
    if typical < 3 or np.abs(lengths - typical).max() > 1 + typical / 5:
        return False
    if np.allclose(steps, steps[0], rtol=1e-4, atol=0):  # readings would have noise
        return bool(typical > _LONGEST_HOLD or len(firsts) < _MOST_BRIEF_STAIRS)
    return len(firsts) < _MOST_UNEVEN_STAIRS


def _in_line(values: Floats) -> NDArray[np.bool_]:
    """For each three in a row, whether they lie on one slope."""
    with np.errstate(all="ignore"):
        steps = np.diff(values)
        return np.asarray((np.abs(np.diff(steps)) <= 1e-7 * np.abs(steps[1:])) & (steps[1:] != 0))


def _repeated(values: Floats) -> NDArray[np.bool_]:
    same: NDArray[np.bool_] = np.r_[False, values[1:] == values[:-1]]
    with np.errstate(all="ignore"):
        steps, straight = np.diff(values), _in_line(values)
    # On a coarse grid, three points lie in line by chance.
    if (
        straight.mean() > 0.3
        and len(np.unique(np.abs(steps[1:][straight][:4096]))) >= _FEWEST_READINGS
    ):
        same[1:-1] |= straight
    return same


def _are_held(values: Floats) -> bool:
    repeated = _repeated(values)
    readings = values[~repeated]
    if len(readings) < _FEWEST_READINGS or repeated.mean() < 0.25:
        return False
    # Zeros, or the few values of a coarse grid, repeat by chance.
    distinct, inverse, counts = np.unique(values, return_inverse=True, return_counts=True)
    others = inverse != counts.argmax()
    chance = (counts[inverse[others]] / len(values)).mean()
    if len(distinct) < 5 or repeated[others].mean() < max(
        0.25, 2 * chance, 0.45 * (len(distinct) < len(readings) / 2)
    ):
        return False
    holds = np.diff(np.flatnonzero(~repeated).astype(np.int64))
    timed = np.bincount(holds).max() > len(holds) / 2
    with np.errstate(over="ignore"):
        rounded = np.median(np.abs(np.diff(readings))) < 1.5 * np.diff(distinct).min()
    return bool(timed or rounded or np.median(holds) <= _LONGEST_HOLD)


class Held(Listed):
    array = "background/repeats"

    @classmethod
    def among(cls, values: Floats) -> "Held":
        """None, unless they are the series' habit."""
        middle = _middle(values)
        if len(middle) < 2 * _FEWEST_READINGS or not _are_held(middle):
            return cls()
        observed = np.flatnonzero(~np.isnan(values))
        repeated = observed[_repeated(values[observed])]
        return cls(np.setdiff1d(repeated, stuck(values), assume_unique=True))

    @classmethod
    def in_series(cls, series: Series) -> "Held":
        """Counts repeat by chance, so their exposure or trials must be held with them."""
        if (sizes := series.sizes) is None:
            return cls.among(series.values)
        both = series.values + np.pi * sizes  # which differs if either does
        return cls.among(both) if cls.among(sizes) else cls()

    def unlike_the_level(self, series: Series) -> Integers:
        return nowhere()

    def blind(self, series: Series) -> Integers:
        """A line drawn towards a new level shows it."""
        values, positions = series.values, self.positions
        return positions[np.flatnonzero(values[positions] == values[positions - 1])]

    def words(self) -> list[str]:
        return ["held readings"]

    def continued(self, history: History) -> "Holding":
        return Holding(longest=longest_hold(history.series.values), drawn=not history.grain)

    @classmethod
    def load(cls, tree: dict[str, Any], document: Document, n: int) -> "Held":
        if (rule := optional_entry(tree, "holding", dict)) is None:
            return super().load(tree, document, n)
        longest = optional_entry(rule, "longest", int)
        return Holding(longest=longest, drawn=entry(rule, "drawn", bool))


@dataclass(frozen=True, eq=False)
class Holding(Held):
    """The same with no look ahead: a value that repeats the last, or lies in line with two."""

    longest: int | None = None
    """A value that has stood for more points than this is a reading again."""
    drawn: bool = True
    """Points in line count as held. On a coarse grid they would by chance."""

    def __bool__(self) -> bool:
        return True

    def hides(self, chunk: Chunk, carry: Carry) -> tuple[Integers, Carry]:
        if not len(rows := np.flatnonzero(~np.isnan(chunk.values))):
            return rows, carry
        seen = np.concatenate([[carry.before_last, carry.last], chunk.values[rows]])
        same, places = seen[2:] == seen[1:-1], np.arange(1.0, len(rows) + 1)
        stood = places - np.maximum.accumulate(np.where(same, -carry.stay, places - 1))
        held = same & (stood <= (self.longest or np.inf))
        if self.drawn:
            held |= _in_line(seen)
        before_last, last = seen[-2:].tolist()
        return rows[held], carry._replace(last=last, before_last=before_last, stay=float(stood[-1]))

    def save(self, tree: dict[str, Any], document: Document) -> None:
        tree["holding"] = {"longest": self.longest, "drawn": self.drawn}
