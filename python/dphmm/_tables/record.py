"""All that a fit of several columns found, as plain data."""

from dataclasses import dataclass
from typing import NamedTuple

from dphmm._base import Floats, Integers
from dphmm._results import Record
from dphmm._series import Table
from dphmm._tables.column import Column


class Moves(NamedTuple):
    """What moved at each change. After the columns, a last entry stands for their correlations."""

    probability: Floats
    gain: Floats
    """Both (change, column + 1). The gain is in nats, and 0 where nothing could move."""
    pair: Integers
    """(change, 2): the columns whose correlation moved most."""
    correlation: Floats
    """(change, 3): theirs before and after, and the SD of the difference."""


@dataclass(frozen=True, eq=False, kw_only=True)
class TableRecord(Record):
    """Its own model only names the sort of fit, and it has no background or hyperparameters."""

    series: Table
    columns: tuple[Column, ...]
    """The models under which the columns are described."""
    moves: Moves
