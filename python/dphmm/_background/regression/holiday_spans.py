"""The days around holidays, and the spans of them that may have an effect.

Days here are cells: dates, or for a coarser series its steps. An offset is the signed distance to
a holiday's nearest date, plus the reach, so it counts from 0.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dphmm._background.regression.precision import Precision
from dphmm._base import Floats, Integers, cached_property

_PRICE = 4.5
"""Nats, of an effect on the day itself."""
_FURTHER = 1.5
"""Times the log of each end's distance from it."""
_WEEKEND = 2.0


class Around(NamedTuple):
    """An entry for each holiday and cell that it reaches."""

    cells: Integers
    holidays: Integers
    offsets: Integers

    @classmethod
    def of(cls, cells: Integers, holidays: Integers, reach: int) -> "Around":
        distances = np.array(sorted(range(-reach, reach + 1), key=abs))
        reached, which = (distances[:, None] + cells).ravel(), np.tile(holidays, len(distances))
        _, nearest = np.unique(reached * (holidays.max(initial=0) + 1) + which, return_index=True)
        return cls(
            reached[nearest], which[nearest], distances[nearest // max(len(cells), 1)] + reach
        )

    def take(self, rows: NDArray[np.bool_]) -> "Around":
        return Around(*(x[rows] for x in self))

    def own(self, count: int, reach: int) -> NDArray[np.bool_]:
        """(holiday, offset): those that are not always nearer to another holiday."""
        distances = np.abs(self.offsets - reach)
        _, cell = np.unique(self.cells, return_inverse=True)
        least = np.full(len(cell), reach)
        np.minimum.at(least, cell, distances)
        nearest = self.take(distances == least[cell])
        own = np.zeros((count, 2 * reach + 1), bool)
        own[nearest.holidays, nearest.offsets] = True
        own[:, reach] = True
        return own


@dataclass(frozen=True, eq=False)
class Spans:
    """A column for each group and span of offsets: 1 on those days, in every year.

    The groups are each holiday and then all of them together; and then the same, on weekends only.
    """

    n: int
    rows: Integers
    groups: Integers
    offsets: Integers
    own: NDArray[np.bool_]

    @classmethod
    def of(cls, around: Around, weekend: NDArray[np.bool_], own: NDArray[np.bool_]) -> "Spans":
        """The cells of `around` are rows, each of which is on a `weekend` or not."""
        rows, holidays, offsets = around.take(own[around.holidays, around.offsets])
        rows, offsets = np.tile(rows, 2), np.tile(offsets, 2)
        groups, again = np.r_[holidays, np.full(len(holidays), len(own))], weekend[rows]
        groups = np.r_[groups, groups[again] + len(own) + 1]
        return cls(
            len(weekend), np.r_[rows, rows[again]], groups, np.r_[offsets, offsets[again]], own
        )

    @property
    def _width(self) -> int:
        return int(self.own.shape[1])

    def _sums(self, weights: Floats | None = None) -> Floats:
        """(group, offset)."""
        places, size = self.groups * self._width + self.offsets, 2 * (len(self.own) + 1)
        sums = np.bincount(places, weights, size * self._width)
        return np.asarray(sums.reshape(size, self._width), np.float64)

    @cached_property
    def _spans(self) -> tuple[Integers, Integers, Integers]:
        """The group, first offset and last offset of each column. Both ends have been seen."""
        seen = self._sums() > 0
        groups, firsts, lasts = np.nonzero(np.triu(seen[:, :, None] & seen[:, None, :]))
        return groups, firsts, lasts

    @cached_property
    def prices(self) -> Floats:
        (groups, *ends), reach = self._spans, self._width // 2
        distances = np.log1p(np.abs(np.array(ends) - reach)).sum(axis=0)
        return np.asarray(_PRICE + _FURTHER * distances + _WEEKEND * (groups > len(self.own)))

    def column(self, number: int) -> Floats:
        group, first, last = (x[number] for x in self._spans)
        within = (self.groups == group) & (self.offsets >= first) & (self.offsets <= last)
        return np.bincount(self.rows[within], minlength=self.n).astype(np.float64)

    @cached_property
    def _ends(self) -> Integers:
        """The places of each column's two ends in the running sums of all the groups."""
        groups, firsts, lasts = self._spans
        return np.asarray(groups * self._width + np.array([firsts, lasts + 1]))

    def products(self, values: Floats) -> Floats:
        before, through = np.append(0, self._sums(values[self.rows]).cumsum()).take(self._ends)
        return np.asarray(through - before)

    def norms(self, precision: Precision) -> Floats:
        groups, firsts, lasts = self._spans
        sums = np.zeros((2 * (len(self.own) + 1), self._width + 1, self._width + 1))
        for group in np.unique(groups):
            own = self.groups == group
            sums[group, 1:, 1:] = precision.gram(self.rows[own], self.offsets[own], self._width)
        sums, ends = sums.cumsum(axis=1).cumsum(axis=2), lasts + 1
        return np.asarray(
            sums[groups, ends, ends] - 2 * sums[groups, firsts, ends] + sums[groups, firsts, firsts]
        )

    def covered(self, chosen: Integers) -> NDArray[np.bool_]:
        """(holiday, weekend, offset, column): where each of these columns has its effect."""
        (groups, firsts, lasts), count = (x[chosen] for x in self._spans), len(self.own)
        weekends_only, holidays = np.divmod(groups, count + 1)
        holiday, weekend, offset = (x[..., None] for x in np.ogrid[:count, :2, : self._width])
        covered = ((holidays == holiday) | (holidays == count)) & (weekend >= weekends_only)
        return np.asarray(
            covered & (offset >= firsts) & (offset <= lasts) & self.own[:, None, :, None]
        )
