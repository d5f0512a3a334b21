"""The flow of one fit: series, background and model, draws, checks, record."""

from dataclasses import replace

from dphmm._background import Working
from dphmm._base import ConvergenceWarning, MisfitWarning, Report
from dphmm._choice import choose, complaint
from dphmm._models import Likelihood, rescaled
from dphmm._plan import Plan
from dphmm._results import Record
from dphmm._sampling import convergence, sample
from dphmm._series import Series


def run(series: Series, plan: Plan, progress: Report | None) -> tuple[Record, list[Warning]]:
    """The warnings are returned, not raised, so that a batch can keep them with their series."""
    if plan.model is None:  # before the work of choosing
        plan.options.to_core().validate(len(series))
    model, outliers, candidates = choose(series, plan.model, plan.options, plan.outliers)
    working = Working.of(series, model, outliers)
    likelihood = Likelihood(rescaled(model, working.units, to_data=False), working.series)

    found, without_mode = sample(likelihood, plan.options, progress)
    # With exposure or trials, "auto" had only the count models to choose from.
    doubtful = plan.model is not None or series.sizes is not None
    misfit = complaint(likelihood, found) if doubtful else None
    disagreement = convergence.disagreement(found)
    if disagreement and not misfit and (longer := convergence.longer_run(found)):
        found, without_mode = sample(likelihood, longer, progress)
        disagreement = convergence.disagreement(found)

    jacobian = working.log_jacobian(model)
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
        outliers=outliers,
        candidates=candidates,
    )
    doubts = [convergence.missing_mode(without_mode), disagreement]
    warnings: list[Warning] = [MisfitWarning(misfit)] if misfit else []
    warnings += [ConvergenceWarning(doubt) for doubt in doubts if doubt]
    if series.time.runs_backwards:
        message = "time runs backwards, and points are fitted in the order given: sort by time"
        warnings.append(UserWarning(message))
    return record, warnings
