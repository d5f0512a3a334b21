"""The holidays on which a series is always 0. No effect that adds or multiplies can say that."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dphmm._background.part import nowhere
from dphmm._background.regression.dating import Dating
from dphmm._background.regression.holidays import Holidays
from dphmm._base import Document, Floats, Integers
from dphmm._series import Series

_CHANCE = 0.01
"""That a day of a holiday has nothing but zeros, if whole days of them fall as often elsewhere."""
_ARRAY = "background/closures"


@dataclass(frozen=True, eq=False)
class Closures:
    dating: Dating = field(default_factory=Dating)
    cells: Integers = field(default_factory=nowhere)
    """Also those still to come."""

    @classmethod
    def of(cls, holidays: Holidays, series: Series, values: Floats) -> "Closures":
        """Each holiday's own day, and the unbroken run of such days on either side of it."""
        if not (holidays and holidays.dating.width == 1 and (values == 0).any()):
            return cls()
        known = ~np.isnan(values)
        cells = holidays.cells_of(series)[known]
        seen = np.unique(cells)
        zero = np.setdiff1d(seen, cells[values[known] != 0])
        around, reach = holidays.around(), holidays.reach
        shape = len(holidays.names), 2 * reach + 1
        places = np.ravel_multi_index((around.holidays, around.offsets), shape)
        times, zeros = (
            np.bincount(places, np.isin(around.cells, x), np.prod(shape)).reshape(shape)
            for x in (seen, zero)
        )
        closed = (zeros == times) & (times > 0)
        closed[:, reach:] = np.logical_and.accumulate(closed[:, reach:], axis=1)
        closed[:, reach::-1] = np.logical_and.accumulate(closed[:, reach::-1], axis=1)
        others = np.setdiff1d(seen, around.cells[closed.ravel()[places]])
        closed &= ((np.isin(others, zero).sum() + 1) / (len(others) + 1)) ** times < _CHANCE
        return cls(holidays.dating, np.unique(around.cells[closed.ravel()[places]]))

    def __bool__(self) -> bool:
        return bool(len(self.cells))

    def at(self, times: Floats) -> NDArray[np.bool_]:
        return np.isin(self.dating.cells(self.dating.days(times)), self.cells)

    def save(self, tree: dict[str, Any], document: Document) -> None:
        if self:
            tree["closures"] = self.dating.tree()
            document.put(_ARRAY, self.cells, "int64")

    @classmethod
    def load(cls, tree: dict[str, Any], document: Document) -> "Closures":
        if "closures" not in tree:
            return cls()
        return cls(Dating.of_tree(tree["closures"]), document.array(_ARRAY, "int64", None))
