"""One model of all the columns: they share a covariance, or it changes with the means."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from dphmm import _core
from dphmm._background import Request
from dphmm._base import Floats, Integers, memory
from dphmm._choice import excerpt_rows
from dphmm._models import MeanVariance, Model, Normal
from dphmm._sampling import Options
from dphmm._tables import covariance
from dphmm._tables.column import Column
from dphmm._tables.pieces import Piece, pieces_of

MOST_COVARYING = 100
"""Columns. A score takes time in their cube."""
_MOST_TRIED = 50
"""Columns, under "auto"."""
_ROWS_PER_COLUMN = 4
_MARGIN = 3.0
"""Nats by which a changing covariance must lead, as it cannot let columns sit a change out."""


@dataclass(frozen=True, eq=False)
class Joint:
    core: _core.Model
    model: Model
    columns: list[Column]
    lead: float | None = None
    """Of a changing covariance over a shared one, in log odds, if that was weighed."""

    @property
    def covaries(self) -> bool:
        return type(self.model) is MeanVariance


@dataclass(frozen=True, eq=False)
class _Block:
    """The cells that a changing covariance describes."""

    values: Floats
    """Missing in all columns where a row is not complete."""
    levels: set[int]
    """The columns whose levels it has, and not only their noise."""
    complete: NDArray[np.bool_]

    @classmethod
    def of(cls, columns: dict[int, Column], options: Options, *, as_given: bool) -> "_Block":
        parts = [
            x.values if as_given and x.is_flat else covariance.as_normal(x, j, options)
            for j, x in columns.items()
        ]
        kept, complete = covariance.complete_block(~np.isnan(np.column_stack(parts)))
        values = np.column_stack([parts[i] for i in kept])
        values[~complete] = np.nan
        values = values if as_given else covariance.tamed(values)
        places = np.array(list(columns))[kept].tolist()
        return cls(values, {j for j in places if columns[j].is_flat}, complete)

    def beside(self, pieces: list[Piece]) -> list[_core.Model]:
        """The models of all other cells."""
        taken = np.flatnonzero(self.complete)
        rest = (x.without(taken) if place in self.levels else x for place, x in pieces)
        return [column.core for column in rest if column is not None]


def _bytes_to_covary(rows: int, count: int) -> float:
    return 4.0 * rows * count * (count + 9)


def _require_room_to_covary(rows: int, count: int) -> None:
    if count > MOST_COVARYING:
        raise ValueError(
            f'model "{MeanVariance.name}" takes at most {MOST_COVARYING} columns, not {count:,}: '
            'use "auto" or "normal"'
        )
    memory.require(
        _bytes_to_covary(rows, count),
        f'the prefix sums of model "{MeanVariance.name}" on {rows:,} rows of {count} columns',
        'use "normal", or fit fewer rows or columns',
    )


def check(rows: int, count: int, named: Model | None) -> None:
    """Refuses, before any work, what the model of a changing covariance cannot take."""
    if type(named) is MeanVariance:
        if named != MeanVariance():
            raise ValueError("MeanVariance takes no priors with several columns")
        _require_room_to_covary(rows, count)


def _together(members: list[_core.Model], options: Options) -> _core.Model:
    return members[0] if len(members) == 1 else _core.together(members, options.to_core())[0]


def _settled(
    block: _Block, found: Integers, options: Options
) -> tuple[covariance.Settled, Floats, Integers]:
    """On excerpts of a long table. Also those, and the changes that were `found` within them."""
    rows = excerpt_rows(block.values[:, 0])
    values, start = block.values[rows], np.unique(np.searchsorted(rows, found))
    start = start[(start > 0) & (start < len(rows))]
    search = Options(min_length=min(options.min_length, len(rows)), threads=options.threads)
    starts = [start, start[:0]] if len(start) else [start]
    tried = [covariance.settle(values, each, start, search.to_core()) for each in starts]
    return max(tried, key=lambda settled: settled.log_weight), values, start


def _shared(
    columns: list[Column], named: Model | None, request: Request, options: Options
) -> tuple[Joint, list[Piece]]:
    pieces = pieces_of(columns, named, request, options)
    return Joint(
        _together([x.core for _, x in pieces], options), named or Normal(), columns
    ), pieces


def _searched(model: Joint, options: Options) -> Integers:
    search = Options(min_length=options.min_length, threads=options.threads).to_core()
    return model.core.search(search)[0].astype(np.int64)


def joint(columns: list[Column], named: Model | None, request: Request, options: Options) -> Joint:
    shared, pieces = _shared(columns, named, request, options)
    if named is not None and not shared.covaries:
        return shared
    found = _searched(shared, options)
    if named is None and request.scale is None and len(found):
        plainer = [column.plainer(found, request) for column in columns]
        if plainer != columns:
            columns = plainer
            shared, pieces = _shared(columns, named, request, options)
            found = _searched(shared, options)
    # Where no model describes a column's noise, its bursts would pass for changes of covariance.
    free = {j: columns[j] for j, _ in pieces if not columns[j].background.tolerant}
    n, count = len(columns[0].series), len(free)
    affordable = count <= min(_MOST_TRIED, n / _ROWS_PER_COLUMN)
    affordable &= _bytes_to_covary(n, count) < memory.limit() / 2
    if count < 2 or not (shared.covaries or affordable):
        return shared
    block = _Block.of(free, options, as_given=named is not None)
    if block.values.shape[1] < 2:
        return shared
    settled, values, others = _settled(block, found, options)
    lead = None
    if named is None:
        lead = settled.lead(values, others) - _MARGIN if len(settled.changepoints) else None
        if lead is None or lead <= 0:
            return replace(shared, lead=lead)
    members = [settled.prior.model(block.values), *block.beside(pieces)]
    return Joint(_together(members, options), MeanVariance(), columns, lead)
