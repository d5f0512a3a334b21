"""The flow of one fit: series, background and model, draws, checks, record."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from dphmm import _core, _tables
from dphmm._background import Working
from dphmm._base import MisfitWarning, Report
from dphmm._choice import Choice, choose, complaint, reconsidered
from dphmm._models import Likelihood, Regression, check, rescaled
from dphmm._plan import Plan
from dphmm._results import Record, centred, where_seen, with_sizes, within_limits
from dphmm._sampling import Options, Sample, check_method, convergence, sample, samples_of
from dphmm._series import Series, Table

_BRIEF = 10_000
"""Points whose prefix sums are no work to speak of."""
_STAND_IN = 64
"""Points: enough for the most lags."""
_PILOT = 100
"""Draws of each chain: enough to report the changes by."""


class Begun(NamedTuple):
    choice: Choice
    working: Working
    likelihood: Likelihood
    first: tuple[Sample, int] | None = None
    """What `sample` gives, if it has been run."""


def _prepared(series: Series, choice: Choice) -> tuple[Working, Likelihood]:
    working = Working.of(series, choice.model, choice.background)
    return working, Likelihood(rescaled(choice.model, working.units, to_data=False), working.series)


def _check(series: Series, plan: Plan) -> None:
    """Refuses, before the work of choosing, what would be refused after it."""
    asks_more = plan.request.shapes_background or plan.request.outliers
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
    if choice.provisional and options.method == "mcmc" and options.draws > _PILOT:
        warmup = options.warmup and min(options.warmup, _PILOT)
        return [replace(options, draws=_PILOT, warmup=warmup, thin=1), options]
    return [options]


def _begin(series: Series, plan: Plan) -> Begun:
    _check(series, plan)
    choice = choose(series, plan.model, plan.request, plan.options)
    return Begun(choice, *_prepared(series, choice))


def begin_together(work: Sequence[tuple[Series, Plan]]) -> list[Begun | None]:
    """Takes fits through their first stages side by side. The plans differ in their seeds alone.

    Each stage's code then stays in the processor's caches, and the GIL changes hands once, which
    short fits notice. None is for a fit that `run` must begin, as it is long or has failed.
    """
    begun: list[Begun | None] = [None] * len(work)
    ready: dict[int, tuple[Begun, _core.Model]] = {}
    for place, (series, plan) in enumerate(work):
        if plan.model is not None and not isinstance(series, Table) and len(series) <= _BRIEF:
            with suppress(Exception):
                begun[place] = start = _begin(series, plan)
                if not start.likelihood.learned:
                    ready[place] = start, start.likelihood.core
    drawn = samples_of([core for _, core in ready.values()], [work[i][1].options for i in ready])
    for (place, (start, _)), first in zip(ready.items(), drawn, strict=True):
        begun[place] = Begun(start.choice, start.working, start.likelihood, first)
    return begun


def run(
    series: Series, plan: Plan, progress: Report | None, begun: Begun | None = None
) -> tuple[Record, list[Warning]]:
    """The warnings are returned, not raised, so that a batch can keep them with their series."""
    options, request = plan.options, plan.request
    if isinstance(series, Table):
        for name, limit in vars(plan.limits).items():
            if limit is not None:
                raise ValueError(f"{name} is not available for several columns: fit one column")
        return _tables.run(series, plan.model, request, options, progress)
    choice, working, likelihood, first = begun or _begin(series, plan)
    misfit = choice.doubt
    for trial in _trials(choice, options) if plan.model is None else []:
        first = sample(likelihood, trial, progress if trial is options else None)
        changepoints = first[0].changepoints
        if better := reconsidered(series, choice, working.series, changepoints, request, options):
            choice, misfit, first = better, better.doubt, None
            working, likelihood = _prepared(series, choice)
            break
    found, without_mode = first or sample(likelihood, options, progress)
    if plan.model is not None and request.noise in (None, "white"):
        misfit = complaint(likelihood, found)
    rerun = None if misfit and plan.model else partial(sample, likelihood, progress=progress)
    found, doubts = convergence.checked(found, without_mode, rerun)

    if jacobian := working.log_jacobian(series, choice.model, choice.background):
        found = replace(
            found,
            log_posterior=found.log_posterior + jacobian,
            log_evidence=None if found.log_evidence is None else found.log_evidence + jacobian,
        )
    record = Record(
        **vars(found),
        series=series,
        model=likelihood.resolved(),
        units=working.units,
        background=choice.background,
        candidates=choice.candidates,
        doubt=choice.doubt,
    )
    if likelihood.traits.trend and choice.background.spaced:
        record = centred(record)
    record = where_seen(record)
    warnings = [MisfitWarning(misfit), *doubts] if misfit else doubts
    if disorder := series.time.disorder():
        warnings.append(UserWarning(disorder))
    return with_sizes(within_limits(record, plan.limits), likelihood), warnings
