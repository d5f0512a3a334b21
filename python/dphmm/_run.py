"""The flow of one fit: series, background and model, draws, checks, record."""

from dataclasses import replace
from functools import partial

from dphmm import _tables
from dphmm._background import Working
from dphmm._base import MisfitWarning, Report
from dphmm._choice import Choice, choose, complaint, reconsidered
from dphmm._models import Likelihood, Regression, check, rescaled
from dphmm._plan import Plan
from dphmm._results import Record, centred, where_seen, with_sizes, within_limits
from dphmm._sampling import check_method, convergence, sample
from dphmm._series import Series, Table

_BRIEF = 10_000
"""Points whose prefix sums are no work to speak of."""
_STAND_IN = 64
"""Points: enough for the most lags."""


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


def run(series: Series, plan: Plan, progress: Report | None) -> tuple[Record, list[Warning]]:
    """The warnings are returned, not raised, so that a batch can keep them with their series."""
    options, request = plan.options, plan.request
    if isinstance(series, Table):
        for name, limit in vars(plan.limits).items():
            if limit is not None:
                raise ValueError(f"{name} is not available for several columns: fit one column")
        return _tables.run(series, plan.model, request, options, progress)
    _check(series, plan)
    choice = choose(series, plan.model, request, options)
    working, likelihood = _prepared(series, choice)
    found, without_mode = sample(likelihood, options, progress)

    misfit = choice.doubt
    if plan.model is None:
        better = reconsidered(series, choice, working.series, found.changepoints, request, options)
        if better is not None:
            choice, misfit = better, better.doubt
            working, likelihood = _prepared(series, choice)
            found, without_mode = sample(likelihood, options, progress)
    elif request.noise in (None, "white"):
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
