"""One model of all the columns: they share a covariance, or it changes with the means."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from dphmm import _core
from dphmm._background import KINDS, Request
from dphmm._base import Integers, memory
from dphmm._models import MeanVariance, Model, Normal
from dphmm._sampling import Options
from dphmm._tables import covariance
from dphmm._tables.column import Column
from dphmm._tables.pieces import Piece, pieces_of

MOST_COVARYING = 100
"""Columns. A score takes time in their cube."""
_MOST_TRIED = 50
"""Columns, under "auto"."""
_MOST_BYTES_TRIED = 2e9
_ROWS_PER_COLUMN = 4
_SHORT = 16384
_NEAR_COPY = 0.01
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

    rows: _core.Rows
    """Missing in all columns where a row is not complete."""
    levels: set[int]
    """The columns whose levels it has, and not only their noise."""
    complete: NDArray[np.bool_]

    @classmethod
    def of(cls, columns: dict[int, Column], options: Options, *, as_given: bool) -> "_Block | None":
        """None if it would have fewer than two columns."""
        normal = {
            j: x.values if as_given and x.is_flat else covariance.as_normal(x, j, options)
            for j, x in columns.items()
        }
        columns = {j: columns[j] for j, x in normal.items() if x is not None}
        parts = [x for x in normal.values() if x is not None]
        if len(parts) < 2:
            return None
        kept, complete = covariance.complete_block(np.array([~np.isnan(x) for x in parts]))
        complete = ~_core.with_margins(~complete)
        if len(kept) < 2 or complete.sum() < 2:
            return None
        values = np.array([parts[i] for i in kept])
        values[:, ~complete] = np.nan
        values = values if as_given else covariance.tamed(values, complete)
        places = np.array(list(columns))[kept].tolist()
        return cls(_core.Rows(values.T), {j for j in places if columns[j].is_flat}, complete)

    def beside(self, pieces: list[Piece]) -> list[_core.Model]:
        """The models of all other cells."""
        taken = np.flatnonzero(self.complete)
        rest = (x.without(taken) if place in self.levels else x for place, x, *_ in pieces)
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


def _searching(options: Options) -> _core.Options:
    return Options(min_length=options.min_length, threads=options.threads).to_core()


def _settled(rows: _core.Rows, found: Integers, options: Options) -> covariance.Settled:
    """From the changes that were `found` under a shared covariance and, if that is cheap, none."""
    starts = [found, found[:0]] if len(found) and len(rows) <= _SHORT else [found]
    tried = [covariance.settle(rows, start, found, _searching(options)) for start in starts]
    return max(tried, key=lambda settled: settled.log_weight)


def _shared(
    columns: list[Column], named: Model | None, request: Request, options: Options
) -> tuple[Joint, list[Piece]]:
    pieces = pieces_of(columns, named, request, options)
    core = _together([piece.column.core for piece in pieces], options)
    return Joint(core, named or Normal(), columns), pieces


def _searched(model: Joint, options: Options) -> Integers:
    return model.core.search(_searching(options))[0].astype(np.int64)


def _drifts(piece: Column) -> bool:
    return piece.likelihood.traits.trend or piece.background.noise_option == "drifting"


def joint(columns: list[Column], named: Model | None, request: Request, options: Options) -> Joint:
    shared, pieces = _shared(columns, named, request, options)
    if (named is not None and not shared.covaries) or "spread" not in (request.kinds or KINDS):
        return shared
    found = _searched(shared, options)
    if named is None and request.scale is None and not request.kinds and len(found):
        plainer = [column.plainer(found, request, options) for column in columns]
        if plainer != columns:
            columns = plainer
            shared, pieces = _shared(columns, named, request, options)
            found = _searched(shared, options)
    # A column's wandering volatility would pass for changes of covariance.
    free = {
        j: columns[j]
        for j, _, copied, _ in pieces
        if not (copied or columns[j].background.noise.uneven)
    }
    # Nor may a slow drift between level columns, or between near copies, be fitted as steps.
    drifting = {
        j
        for j, x, _, share in pieces
        if named is None and _drifts(x) and (columns[j].is_flat or share < _NEAR_COPY)
    }
    free = {j: column for j, column in free.items() if j not in drifting}
    n, count = len(columns[0].series), len(free)
    affordable = count <= min(_MOST_TRIED, n / _ROWS_PER_COLUMN)
    affordable &= _bytes_to_covary(n, count) < min(_MOST_BYTES_TRIED, memory.limit() / 2)
    if count < 2 or not (shared.covaries or affordable):
        return shared
    block = _Block.of(free, options, as_given=named is not None)
    if block is None:
        return shared
    settled = _settled(block.rows, found, options)
    lead = None
    if named is None:
        lead = settled.lead(block.rows, found) - _MARGIN if len(settled.changepoints) else None
        if lead is None or lead <= 0:
            return replace(shared, lead=lead)
    members = [settled.prior.model(block.rows), *block.beside(pieces)]
    return Joint(_together(members, options), MeanVariance(), columns, lead)
