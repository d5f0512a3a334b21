"""Correlated columns as independent ones."""

from typing import NamedTuple

import numpy as np

from dphmm import _core
from dphmm._background import Request
from dphmm._models import Model, traits, with_variance_times
from dphmm._sampling import Options
from dphmm._tables.column import Column

_BLOCK = 16
"""Rows over which to average, to see how columns with memory wander together."""
_FEWEST_BLOCKS = 64


class Piece(NamedTuple):
    """A column, or some of its rows, less what other columns predict of it."""

    place: int
    """Of the column in its table."""
    column: Column
    copied: bool = False
    """Other columns determine that column in most rows."""
    share: float = 1.0
    """Of that column's noise, the variance that they leave."""


def _distinct(columns: list[Column], places: list[int]) -> list[int]:
    """Without exact repeats, which a table of counts or of few rows would not show otherwise."""
    alike: dict[bytes, list[int]] = {}
    for j in places:
        values = columns[j].series.values
        earlier = alike.setdefault(values[:: 1 + len(values) // 64].tobytes(), [])
        if not any(np.array_equal(values, columns[i].series.values, True) for i in earlier):
            earlier.append(j)
    return sorted(j for group in alike.values() for j in group)


def pieces_of(
    columns: list[Column], named: Model | None, request: Request, options: Options
) -> list[Piece]:
    """Constant columns have none, nor have those that follow from others throughout."""
    places = [j for j, column in enumerate(columns) if column.varies] or [0]
    places = _distinct(columns, places)
    if named is not None and not traits(named).gaussian:
        return [Piece(j, columns[j]) for j in places]
    remembers = not all(columns[j].is_flat for j in places)
    block = max(1, min(_BLOCK, len(columns[0].series) // _FEWEST_BLOCKS)) if remembers else 1
    # The season is out already, and a named model's scale has been applied.
    rest = Request(request.outliers, "linear" if request.scale else None, False, request.noise)
    pieces = []
    for i, share, copied, values in _core.pieces([columns[j].values for j in places], block):
        column = columns[places[i]]
        if values is not None:
            model = named and with_variance_times(column.likelihood.model, share or 1)
            column = Column.searched(column.series.with_values(values), model, rest, options)
        pieces.append(Piece(places[i], column, copied, share))
    return sorted(pieces, key=lambda piece: piece.place)
