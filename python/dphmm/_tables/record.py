"""All that a fit of several columns found, as plain data."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from dphmm._base import Floats, Integers
from dphmm._models import Model
from dphmm._results import Places, Record
from dphmm._series import Table

_MOST_LISTED = 10


def listed(labels: Sequence[Hashable]) -> str:
    names, more = ", ".join(map(repr, labels[:_MOST_LISTED])), len(labels) - _MOST_LISTED
    return f"{names} and {more:,} more" if more > 0 else names


class Moves(NamedTuple):
    """What moved at each change. After the columns, a last entry stands for their correlations."""

    probability: Floats
    gain: Floats
    """Both (change, column + 1). The gain is in nats, and 0 where nothing could move."""
    pair: Integers
    """(change, 2): the columns whose correlation moved most."""
    correlation: Floats
    """(change, 3): theirs before and after, and the SD of the difference."""

    @property
    def gains(self) -> Floats:
        """Of each change, over all that moved, and at least one."""
        return np.asarray(np.maximum((self.probability * self.gain).sum(axis=1), 1))


@dataclass(frozen=True, eq=False, kw_only=True)
class TableRecord(Record):
    """It has a channel for each column, and no hyperparameters."""

    table: Table
    joint: Model
    """`MeanVariance` where the covariance changes. Otherwise the named model, or `Normal`."""
    moves: Moves
    moves_before_limits: Moves | None = None

    def reporting(self, places: Places, before_limits: Places | None) -> Self:
        """The places are among those before any limits."""
        moves = self.moves_before_limits or self.moves
        every = (self.before_limits or self.places).changepoints
        rows = np.searchsorted(every, places.changepoints)
        return replace(
            super().reporting(places, before_limits),
            moves=Moves._make(x[rows] for x in moves),
            moves_before_limits=moves if before_limits else None,
        )

    @property
    def data(self) -> Table:
        return self.table

    @property
    def doubts(self) -> list[str]:
        """Each reason to doubt a model, once, after the columns that give it."""
        doubted: dict[str, list[Hashable]] = {}
        for label, column in zip(self.table.labels, self.channels, strict=True):
            if column.doubt:
                doubted.setdefault(column.doubt, []).append(label)
        return [
            f"{'columns' if len(labels) > 1 else 'column'} {listed(labels)}: {doubt}"
            for doubt, labels in doubted.items()
        ]
