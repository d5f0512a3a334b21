"""A warning for a model that plainly does not describe the data."""

from dataclasses import replace

import numpy as np

from dphmm._base import Floats
from dphmm._choice import selection
from dphmm._models import Likelihood, Traits, traits
from dphmm._sampling import Options, Sample
from dphmm._series import Series

_STRETCH = 4096
_DECISIVE = 10.0
"""The log weight by which another model must win."""


def _symptom(model: Traits, residuals: Floats) -> str | None:
    n = len(residuals)
    if n < 20:
        return None
    squares = float(residuals @ residuals)
    if model.tied_variance and squares / n > 1 + 3 * np.sqrt(2 / n):
        return f"the counts are overdispersed ({squares / n:.1f} times the model's variance)"
    correlation = float(residuals[1:] @ residuals[:-1]) / squares if squares > n / 100 else 0.0
    if abs(correlation) > max(3 / np.sqrt(n), 0.1):
        return f"the residuals are autocorrelated ({correlation:.2f} at lag 1)"
    return None


def _richer(other: Traits, model: Traits) -> bool:
    if not model.gaussian:
        return other.label != model.label
    return other.gaussian and (
        other.lags > model.lags
        or other.trend > model.trend
        or other.varying_variance > model.varying_variance
    )


def _advice(model: Traits, stretch: Series, most_changes: float, options: Options) -> str | None:
    """A better model, if one needs no more than `most_changes`."""
    ranking = selection.rank(stretch, options, False)
    own = next((c.log_weight for c in ranking if traits(c.model).label == model.label), np.inf)
    best = next((c for c in ranking if _richer(traits(c.model), model)), None)
    if best and best.log_weight > own + _DECISIVE and best.changes <= most_changes:
        return f'Model {traits(best.model).call} fits far better; model="auto" chooses for you.'
    sizes = stretch.sizes
    if sizes is None:
        return None
    rates = stretch.values / np.where(sizes > 0, sizes, np.nan)
    plain = replace(stretch, exposure=None, trials=None).with_values(rates)
    if selection.rank(plain, options, None)[0].changes > most_changes:
        return None
    other = '"negbin" with exposure=trials, or ' * (stretch.trials is not None)
    return f'Try {other}"auto" on y / {stretch.inputs[0]}.'


def complaint(likelihood: Likelihood, sample: Sample) -> str | None:
    """What is wrong and what would be better, judged on the middle of a long series."""
    model, name, series = likelihood.traits, likelihood.model.name, likelihood.series
    first = max(0, (len(series) - _STRETCH) // 2)
    rows = np.arange(first, min(len(series), first + _STRETCH))
    stretch = series.take(rows)
    if model.lags:
        observed, scored = (len(stretch.scored_rows(lags)) for lags in (0, model.lags))
        if observed >= 8 and scored < observed / 4:
            return (
                f'model "{name}" can use only {scored} of {observed} points, as the rest '
                "lack their lags, so it can miss any change. Use a model without lags."
            )
    shared = sample.hyperparameters[0, -1]
    with np.errstate(all="ignore"):
        mean, variance = likelihood.expected(sample.changepoints, shared, rows)
        residuals = (stretch.values - mean) / np.sqrt(variance)
        symptom = _symptom(model, residuals[np.isfinite(residuals)])
    changes = int(np.diff(np.searchsorted(sample.changepoints, rows[[0, -1]]))[0])
    most_changes = np.inf
    # Cutting at every swing hides the misfit from the residuals.
    inferred = sample.options.method in ("mcmc", "exact")
    if symptom is None and inferred and changes >= 4 and len(rows) < 100 * changes:
        cause = (
            "autocorrelated, trending or unevenly noisy"
            if model.gaussian
            else "overdispersed or trending"
        )
        every = len(rows) / (changes + 1)
        symptom = f"it cuts the series every {every:.0f} points, as it would {cause} data"
        most_changes = changes / 2
    if symptom is None or np.isnan(stretch.values).all():
        return None
    advice = _advice(model, stretch, most_changes, Options(threads=sample.options.threads))
    return (
        advice and f'model "{name}" does not fit: {symptom}, so some changes may be false. {advice}'
    )
