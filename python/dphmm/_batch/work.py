"""What a worker does. All of it pickles."""

from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from dphmm import _run
from dphmm._base import Report
from dphmm._plan import Plan
from dphmm._results import Record
from dphmm._series import Series, TimeAxis


class Task(NamedTuple):
    key: Hashable
    series: Series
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


def fit(plan: Plan, series: Series, seed: int, poll: Report | None = None) -> Outcome:
    options = replace(plan.options, seed=seed)
    try:
        return Success(*_run.run(series, replace(plan, options=options), poll))
    except Exception as error:
        return describe(error)


def fit_each(plan: Plan, work: list[tuple[Series, int]], poll: Report | None) -> list[Outcome]:
    return [fit(plan, series, seed, poll) for series, seed in work]


def rehearse(plan: Plan, task: Task) -> None:
    """Raises what the model, the method and the further inputs would refuse for any series.

    A short run on harmless data finds it. A real series has to fail in the same words, in case
    the made-up data were at fault.
    """
    options, series, n = plan.options, task.series, 128
    brief = replace(
        options,
        chains=1,
        draws=1,
        thin=1,
        warmup=0,
        min_length=min(options.min_length, 2),
        n_changes=options.n_changes and 1,
        initial_regimes=options.initial_regimes and 1,
    )
    # Whether a period suits a series is that series' own matter.
    any_season = replace(plan.request, season=plan.request.season and True)
    rng = np.random.default_rng(0)
    harmless = Series(
        rng.integers(2, size=n).astype(np.float64),
        magnitude=1.0,
        time=TimeAxis(n),
        exposure=None if series.exposure is None else np.ones(n),
        trials=None if series.trials is None else np.ones(n),
        covariates={name: rng.normal(size=n) for name in series.covariates},
    )
    refusal = fit(replace(plan, options=brief, request=any_season), harmless, 0)
    if isinstance(refusal, str) and fit(plan, series, task.seed) == refusal:
        raise ValueError(refusal)
