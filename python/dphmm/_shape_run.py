"""The flow of a fit of shapes, of one series or of several columns."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dphmm._background import as_rates
from dphmm._base import Floats, Integers, Report
from dphmm._choice import shapes
from dphmm._models import MeanVariance
from dphmm._plan import Plan
from dphmm._prepare import Prepared
from dphmm._results import Channel, Record
from dphmm._sampling import Options, Shared
from dphmm._series import Series, Table
from dphmm._shapes import (
    Search,
    Symbols,
    Tempered,
    filled,
    oscillates,
    shortest_regime,
    swing_jumps,
)
from dphmm._tables import Moves, TableRecord

Outcome = tuple[Record, list[Warning]]
_STEP = 0.1
"""SDs of the values: the least move of their mean over whole cycles that counts as a step."""


def _prepared(series: Series, plan: Plan, *, automatic: bool) -> Prepared:
    choice = shapes.choice(automatic=automatic)
    background = choice.background.having(*plan.request.masks(series))
    return Prepared(series, replace(choice, background=background))


def _moves(channels: Sequence[Channel], edges: Integers) -> Moves:
    """Each column is asked by itself whether its shape changed. No correlation is followed."""
    count, cuts = len(edges) - 2, (edges[:-2], edges[1:-1], edges[2:])
    own = [Tempered.given(channel.symbols, edges[1:-1]).gains(*cuts) for channel in channels]
    gains: Floats = np.column_stack([*own, np.full(count, -np.inf)])
    probability = (1 + np.tanh(gains / 2)) / 2
    return Moves(probability, gains.clip(0), np.zeros((count, 2), np.int64), np.zeros((count, 3)))


def _fitted(
    data: Series | Table, columns: list[Prepared], plan: Plan, progress: Report | None
) -> Outcome | None:
    """None where an automatic choice finds no change to be made for."""
    channels = tuple(column.channel(resolved=True) for column in columns)
    candidates = columns[0].choice.candidates
    search = Search.of(Symbols.joined([x.symbols for x in channels]), plan.options)
    if candidates and not len(search.changepoints):
        return None
    found, warnings = search.drawn([x.series.values for x in channels], progress)
    if candidates and not len(found.changepoints):
        return None
    record = Record(**vars(found), channels=channels, candidates=candidates)
    if isinstance(data, Table):
        moves = _moves(channels, np.r_[0, found.changepoints, len(data)])
        return TableRecord(**vars(record), table=data, joint=MeanVariance(), moves=moves), warnings
    shared = Shared.fixed(columns[0].likelihood.core.hyperparameters, found.alpha.shape)
    return replace(record, hyperparameters=shared), warnings


def asked_for(data: Series | Table, plan: Plan, progress: Report | None) -> Outcome:
    given = data.columns if isinstance(data, Table) else [data]
    columns = [_prepared(series, plan, automatic=False) for series in given]
    for column in columns:
        if obstacle := shapes.obstacle(column.series, plan.model, plan.request, plan.options):
            blamed = f"column {column.given.name!r}: " * isinstance(data, Table)
            raise ValueError(f'{blamed}kinds="shape" {obstacle}')
    plan.options.to_core().validate(len(data))
    outcome = _fitted(data, columns, plan, progress)
    assert outcome is not None
    return outcome


def _still_oscillates(usual: Prepared) -> bool:
    return oscillates(as_rates(usual.working.series).values)


def _unexplained(usual: Prepared) -> bool:
    """Whether it is mostly an oscillation that its steady cycles, if any, do not account for."""
    values, background = usual.series.values, usual.background
    if (usual.choice.is_clear and not background.periods) or not oscillates(values):
        return False
    if _still_oscillates(usual):
        return True
    period = max(background.periods, default=1.0)
    if not swing_jumps(values, period):
        return False
    # A cycle that only grows with the level has not changed.
    shares = values / usual.series.magnitude
    return bool(np.nanmin(values) < 0) or swing_jumps(
        np.log(shares + np.nanmean(shares) / 10), period
    )


def _sees_more(usual: Prepared, of_shape: Integers, options: Options) -> bool:
    """Whether it accounts for the cycle, and has a lasting step that the shapes would lose.

    Where a cycle has stopped, its changes come in every cycle, and so none stands alone.
    """
    if not usual.background.periods or _still_oscillates(usual):
        return False
    own, y = usual.changepoints(options), filled(usual.series.values)
    period, edges = max(usual.background.periods), np.sort(np.r_[0, own, of_shape, len(y)])
    for start, at, end in zip(edges, edges[1:], edges[2:], strict=False):
        if at in own and (room := min(at - start, end - at)) >= options.min_length:
            width = round(room // period * period) or room
            sides = y[at - width : at + width].reshape(2, -1)
            if np.ptp(sides.mean(axis=1)) > _STEP * sides.std():
                return True
    return False


def instead_of(
    usual: Sequence[Prepared], data: Series | Table, plan: Plan, progress: Report | None
) -> Outcome | None:
    """Changes of shape, if there are any, and the usual choice fails most columns' oscillation."""
    if plan.model is not None or not plan.request.is_open:
        return None
    failed = [x for x in usual if _unexplained(x)]
    if 2 * len(failed) <= len(usual):
        return None
    if any(shapes.obstacle(x.series, None, plan.request, plan.options) for x in usual):
        return None
    # A weekend is part of a weekly cycle, and no regime of its own.
    period = max(period for x in usual for period in (0, *x.background.periods))
    shortest = max(plan.options.min_length, shortest_regime(period, len(data)))
    plan = replace(plan, options=replace(plan.options, min_length=shortest))
    found = _fitted(data, [_prepared(x.given, plan, automatic=True) for x in usual], plan, progress)
    if found is None:
        return None
    failed = [x for x in failed if not _sees_more(x, found[0].changepoints, plan.options)]
    return found if 2 * len(failed) > len(usual) else None
