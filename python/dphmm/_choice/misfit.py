"""A warning for a model that plainly does not describe the data."""

import math
from bisect import bisect_left

import numpy as np

from dphmm._background import Request
from dphmm._base import Floats
from dphmm._choice import priors, selection
from dphmm._choice.candidate import Candidate
from dphmm._choice.categories import complaint_of_runs
from dphmm._choice.problem import Problem
from dphmm._choice.residuals import FAILS, FEWEST
from dphmm._choice.structural import Structural
from dphmm._models import Likelihood, Model, Traits
from dphmm._sampling import Options, Sample
from dphmm._series import Series

_STRETCH = 4096
_DECISIVE = 2 * priors.DECISIVE
"""The log weight by which another model must win."""


def _symptom(model: Traits, residuals: Floats) -> str | None:
    n = len(residuals)
    if n < FEWEST:
        return None
    squares = float(residuals @ residuals)
    if model.tied_variance and squares / n > 1 + FAILS * math.sqrt(2 / n):
        return f"the data are overdispersed ({squares / n:.1f} times the model's variance)"
    correlation = float(residuals[1:] @ residuals[:-1]) / squares if squares > n / 100 else 0.0
    if abs(correlation) > max(FAILS / math.sqrt(n), 0.1):
        return f"the residuals are autocorrelated ({correlation:.2f} at lag 1)"
    return None


def _call(candidate: Candidate | Structural) -> str | None:
    return candidate.background.call(candidate.model)


def _advice(model: Model, stretch: Series, most_changes: float, options: Options) -> str | None:
    """Better models, if they need no more than `most_changes`."""
    (own,) = selection.rank(Problem(stretch, model, selection.for_named(Request()), options))
    ranking = selection.rank(Problem(stretch, None, Request(outliers=False), options))
    better = [
        c
        for c in ranking
        if c.log_weight > own.log_weight + _DECISIVE
        and len(c.changepoints) <= most_changes
        and _call(c) != _call(own)
    ]
    if not better or better[0].log_weight < ranking[0].log_weight - _DECISIVE:
        return None
    if not _call(better[0]) or (stretch.sizes is not None and better[0].likelihood.traits.gaussian):
        return 'model="auto" fits far better: it allows for that.'
    plain = next((c for c in better if not c.background.words(stretch.time.clock)), better[0])
    also = f", as does {_call(plain)}" * (plain is not better[0])
    return f'Model {_call(better[0])} fits far better{also}; model="auto" chooses for you.'


def complaint(likelihood: Likelihood, sample: Sample) -> str | None:
    """What is wrong and what would be better, judged on the middle of a long series."""
    model, name, series = likelihood.traits, likelihood.model.name, likelihood.series
    if series.categories:
        return complaint_of_runs(series, sample.changepoints)
    first = max(0, (len(series) - _STRETCH) // 2)
    end = min(len(series), first + _STRETCH)
    rows = slice(first, end)
    values = series.values[rows]
    if model.lags:
        stretch = series.take(rows)
        observed, scored = (len(stretch.scored_rows(lags)) for lags in (0, model.lags))
        if observed >= 8 and scored < observed / 4:
            return (
                f'model "{name}" can use only {scored} of {observed} points, as the rest '
                "lack their lags, so it can miss any change. Use a model without lags."
            )
    shared = sample.hyperparameters.last
    with np.errstate(all="ignore"):
        mean, variance = likelihood.expected(sample.changepoints, shared, rows)
        residuals = (values - mean) / np.sqrt(variance)
        symptom = _symptom(model, residuals[np.isfinite(residuals)])
    changes = bisect_left(sample.changepoints, end - 1) - bisect_left(sample.changepoints, first)
    most_changes = np.inf
    # Cutting at every swing hides the misfit from the residuals.
    inferred = sample.options.method in ("mcmc", "exact")
    if symptom is None and inferred and changes >= 4 and len(values) < 100 * changes:
        cause = (
            "autocorrelated, trending or unevenly noisy"
            if model.gaussian
            else "overdispersed or trending"
        )
        every = len(values) / (changes + 1)
        symptom = f"it cuts the series every {every:.0f} points, as it would {cause} data"
        most_changes = changes / 2
    if symptom is None or np.isnan(values).all():
        return None
    advice = _advice(
        likelihood.model, series.take(rows), most_changes, Options(threads=sample.options.threads)
    )
    return (
        advice and f'model "{name}" does not fit: {symptom}, so some changes may be false. {advice}'
    )
