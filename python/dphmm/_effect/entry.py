"""The entry point."""

import warnings
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from dphmm import _run
from dphmm._base import memory, progress
from dphmm._effect.result import Effect
from dphmm._effect.span import Span
from dphmm._models import Model
from dphmm._plan import FitOptions, Plan, spelling_out_options
from dphmm._result import Fit
from dphmm._results import Impact, Record, simulated
from dphmm._series import Series, as_input, spans

_PATHS = (400, 4000)
_CELLS = 4_000_000
"""A long span gets fewer paths, so that they have about this many points in all."""
_BYTES_PER_CELL = 48


def _impact(span: Span, record: Record, plan: Plan) -> Impact:
    from dphmm._effect import structural  # which loads SciPy

    span, future = span.after(record)
    count = int(np.clip(_CELLS // len(future), *_PATHS))
    memory.require(
        float(_BYTES_PER_CELL * count * len(future)),
        f"an effect over {len(future):,} points",
        "give an earlier end, or resample the series",
    )
    chosen = plan.model is None and plan.request.noise != "white"
    if chosen and future.described.likelihood.traits.gaussian:
        paths = structural.simulated(future, count, np.random.default_rng(plan.options.seed))
    else:
        paths = simulated(future, count)
    paths[future.idle] = 0
    return Impact.of(span.series, span.known, paths)


def _divided(series: Series, start: Any, end: Any, plan: Plan) -> tuple[Span, Plan]:
    """The plan is for the history, and ignores only the labels that that has."""
    given = dict(plan.request.given)
    ignored = spans.covered(asked := given.pop("ignore", ()), series.time, "ignore")
    span = Span.of(series, start, end, ignored)
    if ignored[: span.start].any():
        labels = series.time.index[np.flatnonzero(ignored[: span.start])]
        given["ignore"] = tuple(spans.Span(label, label) for label in labels)
    elif asked and not ignored.any():
        warnings.warn(f"ignore names none of the {len(series):,} points", stacklevel=3)
    return span, replace(plan, request=replace(plan.request, given=given))


@spelling_out_options
def effect(
    y: Any,
    start: Any,
    end: Any = None,
    *,
    model: str | Model = "auto",
    time: Any = None,
    exposure: Any = None,
    trials: Any = None,
    covariates: Any = None,
    controls: Any = None,
    **options: Unpack[FitOptions],
) -> Effect:
    """Compares what happened from a known date on with what the points before it predict.

    A timestamp before `start` is history, so for months labelled by their first day give "2024-05"
    and not "2024-05-15". A point that lacks its value or an input does not count.

    Args:
        y: One series, as :func:`fit` takes it.
        start: The first label that the event could affect, or a position if there are no labels.
            Text such as "1983-02" stands for that whole month.
        end: The last label that counts. The default is the series' last.
        controls: Series that move with y, and that the event did not touch. Like the other
            inputs, they cover both the history and the span.

    The other arguments are those of :func:`fit`, which is run on the points before ``start``.
    ``ignore`` leaves points out of the span too.

    Raises:
        ValueError, TypeError: For bad input, such as too little history or a date outside y.
    """
    plan = Plan.of("effect", model, options)
    if plan.categorical:
        raise ValueError('model "categorical" is for fit and fit_many: no effect or monitor')
    series = as_input(y, time, exposure, trials, covariates, controls)
    if not isinstance(series, Series):
        raise ValueError(
            "effect takes one column, not several: pick one, and give those that the event did "
            "not touch as controls"
        )
    span, plan = _divided(series, start, end, plan)
    with progress.reporter(options.get("progress"), "Fitting") as report:
        record, doubts = _run.run(span.history, plan, report)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    return Effect(_impact(span, record, plan), Fit(record))
