"""The flow of a fit of several columns: their backgrounds, one model, draws, what moved."""

from dataclasses import replace
from functools import partial

import numpy as np

from dphmm._background import Request
from dphmm._base import MisfitWarning, Report
from dphmm._choice import Weighed, complaint
from dphmm._models import Likelihood, MeanVariance, Model, Normal, traits
from dphmm._prepare import is_unchecked
from dphmm._results import Record, Regimes
from dphmm._sampling import Options, Shared, convergence, sample_of
from dphmm._series import Table
from dphmm._tables import attribution, joint
from dphmm._tables.column import Column
from dphmm._tables.facts import alone
from dphmm._tables.record import TableRecord

_PLAIN = 3.0
"""Nats."""
_DRAWS = 32
_CELLS = 100_000
"""Draws times changes times columns to attribute."""
_MOST_CHECKED = 10
"""Columns, as a complaint can take as long as an automatic choice."""


def _check(table: Table, named: Model | None, request: Request, options: Options) -> None:
    if request.kinds and not {"level", "spread"}.issuperset(request.kinds):
        raise ValueError('with several columns, kinds can name "level" and "spread", or "shape"')
    if options.method not in ("mcmc", "exact"):
        raise ValueError(f'method "{options.method}" takes one column: use "mcmc" or "exact"')
    options.to_core().validate(len(table))
    joint.check(len(table), len(table.columns), named)
    if named is None:
        return
    if Likelihood(named, table.columns[0]).learned:
        raise ValueError("with several columns, what regimes share takes a number, not a prior")
    if traits(named).logarithmic:
        raise ValueError('with several columns, give scale="log" in place of log=True')


def _candidates(lead: float | None) -> tuple[Weighed, ...]:
    if lead is None:
        return (Weighed(Normal.name),)
    first, second = (MeanVariance, Normal) if lead > 0 else (Normal, MeanVariance)
    return Weighed(first.name), Weighed(second.name, (), -abs(lead))


def _least_relation(chosen: joint.Joint, named: Model | None) -> float | None:
    """Where the covariance is taken to be shared, only plain evidence says otherwise."""
    if chosen.covaries:
        return -np.inf
    return _PLAIN if named is None and len(chosen.columns) <= joint.MOST_COVARYING else None


def _with_complaints(record: TableRecord, columns: list[Column]) -> TableRecord:
    """Against a named model, from the columns that move most often."""
    checked, moves = list(record.channels), record.moves.probability[:, :-1].sum(axis=0)
    for place in np.argsort(-moves, kind="stable")[:_MOST_CHECKED].tolist():
        if (column := columns[place]).varies:
            doubt = complaint(column.likelihood, alone(record, place, column.likelihood))
            checked[place] = replace(checked[place], doubt=doubt)
    return replace(record, channels=tuple(checked))


def searched(table: Table, named: Model | None, request: Request, options: Options) -> list[Column]:
    _check(table, named, request, options)
    return [Column.searched(series, named, request, options) for series in table.columns]


def run(
    table: Table,
    columns: list[Column],
    named: Model | None,
    request: Request,
    options: Options,
    progress: Report | None,
) -> tuple[TableRecord, list[Warning]]:
    chosen = joint.joint(columns, named, request, options)
    sample = partial(sample_of, chosen.core, progress=progress)
    found, warnings = convergence.checked(*sample(options), rerun=sample)

    unshared = Shared.fixed(np.zeros(0), found.alpha.shape)
    found = replace(found, hyperparameters=unshared, log_evidence=None)
    columns = [x.with_own_variances() if chosen.covaries else x for x in chosen.columns]
    partitions = Record(
        **vars(found),
        channels=tuple(column.channel() for column in columns),
        candidates=_candidates(chosen.lead) if named is None else (),
    )
    changes = found.changepoints
    draws = max(1, min(_DRAWS, _CELLS // (len(columns) * len(changes) + 1)))
    moves = attribution.moves(
        columns,
        np.r_[0, changes, len(table)],
        Regimes.of(partitions, draws).matched(changes)[:, 1:-1],
        _least_relation(chosen, named),
    )
    record = TableRecord(**vars(partitions), table=table, joint=chosen.model, moves=moves)

    if is_unchecked(named, request):
        record = _with_complaints(record, columns)
    warnings[:0] = map(MisfitWarning, record.doubts)
    return record, warnings
