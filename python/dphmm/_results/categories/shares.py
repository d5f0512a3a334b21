"""The posterior of each category's share, in regimes and across changes."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from dphmm._base import Floats, Integers
from dphmm._results.description import Description
from dphmm._results.regimes import INTERVAL, Regimes

_CELLS = 2_000_000
"""Draws times places times categories that are held at once."""
_MOST_DRAWS, _FEWEST_DRAWS = 4000, 200


class Moves(NamedTuple):
    """Each is (change, category)."""

    before: Floats
    after: Floats
    size_lower: Floats
    size_upper: Floats
    percent: Floats

    @property
    def size(self) -> Floats:
        return self.after - self.before

    @property
    def effect_size(self) -> Floats:
        """Cohen's h, on which 2% to 22% is further than 90% to 70%, as it is harder to miss."""
        before, after = np.arcsin(np.sqrt([self.before, self.after]))
        return np.asarray(2 * np.abs(after - before))

    def take(self, index: Any) -> "Moves":
        return Moves._make(x[index] for x in self)

    def order(self) -> Integers:
        """For each change, its categories from the one that moved most. Of two, the rarer."""
        effects = self.effect_size.round(9)
        return np.asarray(effects.shape[-1] - 1 - np.argsort(-effects[..., ::-1], kind="stable"))


def _drawn(
    described: Description, starts: Integers, ends: Integers, picks: Integers, stream: int
) -> Iterator[Floats]:
    """(draw, place, category), a few places at a time. `picks` is (draw, place), among regimes."""
    record, core = described.record, described.likelihood.core
    step = max(1, _CELLS // (len(picks) * len(record.series.categories)))
    for first in range(0, max(picks.shape[1], 1), step):
        some = picks[:, first : first + step]
        needed, rows = np.unique(some, return_inverse=True)
        seed, none = record.options.seed + stream + 2 * first, np.zeros((1, 0))
        drawn = core.draw_regimes(starts[needed], ends[needed], [0, len(needed)], none, seed)
        yield drawn[rows.reshape(some.shape)]


def _between(
    described: Description, starts: Integers, ends: Integers, stream: int
) -> Iterator[Floats]:
    """The same, for regimes given as (draw, place)."""
    each = np.arange(starts.size).reshape(starts.shape)
    return _drawn(described, starts.ravel(), ends.ravel(), each, stream)


def _summarised(parts: Iterator[Floats]) -> Floats:
    """(place, category, 4): mean, SD and an interval, which reaches the mean however skewed."""
    tables = []
    for drawn in parts:
        mean, (lower, upper) = drawn.mean(axis=0), np.quantile(drawn, INTERVAL, axis=0)
        spread = drawn.std(axis=0)
        tables.append(np.dstack([mean, spread, np.minimum(lower, mean), np.maximum(upper, mean)]))
    return np.concatenate(tables)


def draws_for(described: Description, places: int) -> Regimes:
    cells = places * len(described.record.series.categories)
    return Regimes.of(described.record, int(np.clip(_CELLS // cells, _FEWEST_DRAWS, _MOST_DRAWS)))


def at(described: Description, regimes: Regimes, positions: Integers) -> Floats:
    """(position, category, 4) at sorted positions: mean, SD, lower and upper."""
    # The shares are the same from one boundary of any draw to the next.
    knots = np.unique(regimes.starts)
    used, rows = np.unique(np.searchsorted(knots, positions, "right") - 1, return_inverse=True)
    held = regimes.holding(knots[used])
    return _summarised(_drawn(described, regimes.starts, regimes.ends, held, 1))[rows]


def of_regimes(described: Description) -> Floats:
    """(regime, category, 4) likewise, with each change moved to where each draw has it."""
    changepoints = described.record.changepoints
    edges = draws_for(described, len(changepoints) + 1).matched(changepoints)
    return _summarised(_between(described, edges[:, :-1], edges[:, 1:], 1))


def moves(described: Description, starts: Integers, changes: Integers, ends: Integers) -> Moves:
    """At changes given as (draw, change), with the far edges of the regimes on either side."""
    parts = []
    sides = _between(described, starts, changes, 2), _between(described, changes, ends, 3)
    for left, right in zip(*sides, strict=True):
        before, after = left.mean(axis=0), right.mean(axis=0)
        size, (lower, upper) = after - before, np.quantile(right - left, INTERVAL, axis=0)
        # A percentage needs a start that is clearly not 0.
        percent = np.where(before > 2 * left.std(axis=0), 100 * size / before, np.nan)
        parts.append((before, after, np.minimum(lower, size), np.maximum(upper, size), percent))
    return Moves(*map(np.concatenate, zip(*parts, strict=True)))
