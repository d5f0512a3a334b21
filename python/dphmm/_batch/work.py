"""What a worker does. All of it pickles."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from dphmm import _run
from dphmm._base import amended, stopped_by
from dphmm._plan import Plan
from dphmm._results import Record
from dphmm._series import Series, Table


class Task(NamedTuple):
    key: Hashable
    series: Series | Table
    seed: int


class Success(NamedTuple):
    record: Record
    warnings: list[Warning]


Outcome: TypeAlias = Success | str
"""Text says why there is no result."""


def describe(error: BaseException) -> str:
    """Our own refusals speak for themselves; anything else needs its type."""
    if isinstance(error, ValueError | TypeError):
        return str(error)
    return f"{type(error).__name__}: {error}".removesuffix(": ")


def _seeded(plan: Plan, seed: int) -> Plan:
    return amended(plan, options=amended(plan.options, seed=seed))


def _outcome(series: Series | Table, plan: Plan, begun: _run.Begun | None = None) -> Outcome:
    try:
        return Success(*_run.run(series, plan, None, begun, shapes=True))
    except Exception as error:
        return describe(error)


def fit_each(
    plan: Plan, work: list[tuple[Series | Table, int]], stop_check: Callable[[], None] | None
) -> list[Outcome]:
    fits = [(series, _seeded(plan, seed)) for series, seed in work]
    with stopped_by(stop_check):
        begun = _run.begin_together(fits)
        return [_outcome(*fit, start) for fit, start in zip(fits, begun, strict=True)]


def rehearse(plan: Plan, task: Task) -> None:
    """Raises what the model, the method and the further inputs would refuse for any series.

    A short run on harmless data finds it. A real series has to fail in the same words, in case
    the made-up data were at fault.
    """
    options, series = plan.options, task.series
    brief = replace(
        options,
        chains=1,
        draws=1,
        seed=0,
        thin=1,
        warmup=0,
        min_length=min(options.min_length, 2),
        n_changes=options.n_changes and 1,
        initial_regimes=options.initial_regimes and 1,
    )
    # Whether a period or a label suits a series is that series' own matter.
    any_season = replace(plan.request, season=plan.request.season and True, given={})
    refusal = _outcome(series.stand_in(128), replace(plan, options=brief, request=any_season))
    if isinstance(refusal, str) and _outcome(series, _seeded(plan, task.seed)) == refusal:
        raise ValueError(refusal)
