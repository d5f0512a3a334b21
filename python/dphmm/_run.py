"""The flow of one fit: series, background and model, draws, checks, record."""

from dataclasses import replace

from dphmm._background import Working
from dphmm._base import ConvergenceWarning, MisfitWarning, Report
from dphmm._choice import Choice, choose, complaint, reconsidered
from dphmm._models import Likelihood, rescaled
from dphmm._plan import Plan
from dphmm._results import Record, centred, where_seen, with_sizes, within_limits
from dphmm._sampling import convergence, sample
from dphmm._series import Series


def _prepared(series: Series, choice: Choice) -> tuple[Working, Likelihood]:
    working = Working.of(series, choice.model, choice.background)
    return working, Likelihood(rescaled(choice.model, working.units, to_data=False), working.series)


def run(series: Series, plan: Plan, progress: Report | None) -> tuple[Record, list[Warning]]:
    """The warnings are returned, not raised, so that a batch can keep them with their series."""
    options, request = plan.options, plan.request
    options.to_core().validate(len(series))  # before the work of choosing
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
    disagreement = convergence.disagreement(found)
    if disagreement and not (misfit and plan.model) and (longer := convergence.longer_run(found)):
        found, without_mode = sample(likelihood, longer, progress)
        disagreement = convergence.disagreement(found)

    jacobian = working.log_jacobian(series, choice.model, choice.background)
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
    doubts = [convergence.missing_mode(without_mode), disagreement]
    warnings: list[Warning] = [MisfitWarning(misfit)] if misfit else []
    warnings += [ConvergenceWarning(doubt) for doubt in doubts if doubt]
    if series.time.runs_backwards:
        message = "time runs backwards, and points are fitted in the order given: sort by time"
        warnings.append(UserWarning(message))
    return with_sizes(within_limits(record, plan.limits), likelihood), warnings
