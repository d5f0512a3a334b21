"""The flow of one fit: series, background and model, draws, checks, record."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from dphmm import _core, _shape_run, _tables
from dphmm._background import Request, Uncontrolled
from dphmm._base import Integers, MisfitWarning, Report
from dphmm._choice import Choice, complaint, described
from dphmm._models import Likelihood, Regression, check
from dphmm._plan import Plan
from dphmm._prepare import Prepared, is_unchecked
from dphmm._results import (
    Limits,
    Record,
    between_repeats,
    centred,
    where_seen,
    with_sizes,
    within_limits,
)
from dphmm._sampling import (
    Options,
    Sample,
    Shared,
    check_method,
    convergence,
    sample,
    samples_of,
    structural_sample,
)
from dphmm._series import Series, Table

_BRIEF = 10_000
"""Points whose prefix sums are no work to speak of."""
_STAND_IN = 64
"""Points: enough for the most lags."""
_PILOT = 100
"""Draws of each chain: enough to report the changes by."""


class Begun(NamedTuple):
    prepared: Prepared
    first: tuple[Sample, int] | None = None
    """What `sample` gives, if it has been run."""


class Drawn(NamedTuple):
    prepared: Prepared
    found: Sample
    misfit: str | None
    doubts: list[Warning]


def _check(series: Series, plan: Plan) -> None:
    """Refuses, before the work of choosing, what would be refused after it."""
    asks_more = plan.request.shapes_background(series) or plan.request.outliers
    if plan.model is not None and not asks_more and len(series) <= _BRIEF:
        return
    plan.options.to_core().validate(len(series))
    model = plan.model or (Regression() if series.covariates else None)
    if model is not None:
        Likelihood(model, series).require_memory()
    if plan.model is not None and asks_more:
        check(plan.model, series)
        check_method(Likelihood(plan.model, series.stand_in(_STAND_IN)), plan.options)


def _trials(choice: Choice, options: Options) -> list[Options]:
    """The runs that an automatic choice must outlast. One that it will hardly outlast is brief."""
    if choice.structural:
        return []
    if choice.provisional and options.method == "mcmc" and options.draws > _PILOT:
        warmup = options.warmup and min(options.warmup, _PILOT)
        return [replace(options, draws=_PILOT, warmup=warmup, thin=1), options]
    return [options]


def _begin(series: Series, plan: Plan, progress: Report | None = None) -> Begun:
    _check(series, plan)
    tried: dict[Prepared, tuple[Sample, int]] = {}

    def looks(prepared: Prepared) -> Iterator[Integers]:
        for trial in _trials(prepared.choice, plan.options):
            shown = progress if trial is plan.options else None
            tried[prepared] = sample(prepared.likelihood, trial, shown)
            yield tried[prepared][0].changepoints

    prepared = Prepared.of(series, plan.model, plan.request, plan.options, looks)
    return Begun(prepared, tried.get(prepared))


def begin_together(work: Sequence[tuple[Series | Table, Plan]]) -> list[Begun | None]:
    """Takes fits through their first stages side by side. The plans differ in their seeds alone.

    Each stage's code then stays in the processor's caches, and the GIL changes hands once, which
    short fits notice. None is for a fit that `run` must begin, as it is long or has failed.
    """
    begun: list[Begun | None] = [None] * len(work)
    ready: dict[int, tuple[Begun, _core.Model]] = {}
    for place, (series, plan) in enumerate(work):
        # Categories have a plan of their own for each length.
        if plan.categorical is False and not isinstance(series, Table) and len(series) <= _BRIEF:
            with suppress(Exception):
                begun[place] = start = _begin(series, plan)
                if not (likelihood := start.prepared.likelihood).learned:
                    ready[place] = start, likelihood.core
    drawn = samples_of([core for _, core in ready.values()], [work[i][1].options for i in ready])
    for (place, (start, _)), first in zip(ready.items(), drawn, strict=True):
        begun[place] = Begun(start.prepared, first)
    return begun


def _limited(record: Record, plan: Plan) -> Record:
    if isinstance(record, _tables.TableRecord):
        return _tables.within_limits(record, plan.limits)
    return within_limits(record, plan.limits)


def _outcome(
    data: Series | Table, plan: Plan, progress: Report | None, begun: Begun | None, *, shapes: bool
) -> tuple[Record, list[Warning]]:
    record: Record
    if isinstance(data, Series):
        plan = plan.suiting(data)
    if shapes and "shape" in (plan.request.kinds or ()):
        record, warnings = _shape_run.asked_for(data, plan, progress)
    elif isinstance(data, Table):
        columns = _tables.searched(data, plan.model, plan.request, plan.options)
        found = _shape_run.instead_of(columns, data, plan, progress) if shapes else None
        record, warnings = found or _tables.run(
            data, columns, plan.model, plan.request, plan.options, progress
        )
    else:
        begun = begun or _begin(data, plan, progress)
        found = _shape_run.instead_of([begun.prepared], data, plan, progress) if shapes else None
        if found is None:
            return _finish(begun, plan, progress)
        record, warnings = found
    return _limited(record, plan), warnings


def onward(record: Record) -> Record:
    """What a forecast or a monitor goes on from. After a change of shape, that is the usual fit
    of the last regime, as only that has its cycle."""
    if not record.background.of_shapes:
        return record
    last_value, changes = record.series.scored_rows()[-1], record.unlimited.changepoints
    series = record.series.without(np.arange(changes[changes <= last_value].max(initial=0)))
    return run(series, Plan(None, Options(seed=record.options.seed), Request(), Limits()), None)[0]


def run(
    data: Series | Table,
    plan: Plan,
    progress: Report | None,
    begun: Begun | None = None,
    *,
    shapes: bool = False,
) -> tuple[Record, list[Warning]]:
    """The warnings are returned, not raised, so that a batch can keep them with their series.

    `shapes` says whether the caller has any use for changes of shape.
    """
    record, warnings = _outcome(data, plan, progress, begun, shapes=shapes)
    if isinstance(data, Table) and data.empty:
        left_out = _tables.listed(data.empty)
        warnings.append(UserWarning(f"columns without values were left out: {left_out}"))
    used = {part.option for part in record.channels[0].background.given}
    for name, value in plan.request.given.items():
        if value and name not in used:
            warnings.append(UserWarning(f"{name} names none of the {len(data):,} points"))
    if count := max(len(x.background.part(Uncontrolled).positions) for x in record.channels):
        warnings.append(UserWarning(f"points left out, as a control is missing there: {count:,}"))
    if disorder := data.time.disorder():
        warnings.append(UserWarning(disorder))
    return record, warnings


def _averaged(prepared: Prepared, options: Options, progress: Report | None) -> Drawn:
    """The structural model's draws, and the model of regimes that stands in for it after them."""
    assert prepared.choice.structural is not None
    found, seen = structural_sample(prepared.choice.structural.core, options, progress)
    prepared = replace(prepared, choice=described(prepared.choice, seen, found.changepoints))
    shared = Shared.fixed(prepared.likelihood.core.hyperparameters, found.alpha.shape)
    found = replace(found, hyperparameters=shared)
    return Drawn(prepared, found, prepared.choice.doubt, convergence.of_structural(found))


def _drawn(begun: Begun, plan: Plan, progress: Report | None) -> Drawn:
    prepared, first = begun
    if prepared.choice.structural:
        return _averaged(prepared, plan.options, progress)
    likelihood, unchecked = prepared.likelihood, is_unchecked(plan.model, plan.request)
    found, without_mode = first or sample(likelihood, plan.options, progress)
    misfit = complaint(likelihood, found) if unchecked else prepared.choice.doubt
    rerun = None if misfit and plan.model else partial(sample, likelihood, progress=progress)
    found, doubts = convergence.checked(found, without_mode, rerun)
    return Drawn(prepared, found, misfit, doubts)


def _finish(begun: Begun, plan: Plan, progress: Report | None) -> tuple[Record, list[Warning]]:
    prepared, found, misfit, doubts = _drawn(begun, plan, progress)
    series, choice = prepared.series, prepared.choice
    working, likelihood = prepared.working, prepared.likelihood

    if jacobian := working.log_jacobian(series, choice.model, choice.background):
        found = replace(
            found,
            log_posterior=found.log_posterior + jacobian,
            log_evidence=None if found.log_evidence is None else found.log_evidence + jacobian,
        )
    if found.log_evidence is not None and (
        plan.model is None or plan.request.shapes_background(series)
    ):
        price = choice.background.price(len(working.series.scored_rows()), choice.model)
        found = replace(found, log_evidence=found.log_evidence - price)
    channel = prepared.channel(resolved=True)
    record = Record(**vars(found), channels=(channel,), candidates=choice.candidates)
    if (
        likelihood.traits.trend
        and choice.background.spaced
        and not begun.prepared.choice.structural
    ):
        record = centred(record)
    record = where_seen(record if plan.model else between_repeats(record))
    warnings = [MisfitWarning(misfit), *doubts] if misfit else doubts
    return with_sizes(within_limits(record, plan.limits), likelihood), warnings
