"""A warning for a model that plainly does not describe the data."""

from dataclasses import replace

import numpy as np

from dphmm import _core, _residuals, _selection
from dphmm._models import AR, Binomial, Model, Normal, Poisson
from dphmm._options import Options
from dphmm._record import Record
from dphmm._series import Series
from dphmm._types import Floats
from dphmm._working import scored_rows

_STRETCH = 4096
_DECISIVE = 10.0
"""The log weight by which another model must win."""


def _symptom(model: Model, residuals: Floats) -> str | None:
    n = len(residuals)
    if n < 20:
        return None
    squares = float(residuals @ residuals)
    if isinstance(model, Poisson | Binomial) and squares / n > 1 + 3 * np.sqrt(2 / n):
        return f"the counts are overdispersed ({squares / n:.1f} times the model's variance)"
    correlation = float(residuals[1:] @ residuals[:-1]) / squares if squares > n / 100 else 0.0
    if abs(correlation) > max(3 / np.sqrt(n), 0.1):
        return f"the residuals are autocorrelated ({correlation:.2f} at lag 1)"
    return None


def _call(model: Model) -> str:
    fields = {name: getattr(model, name, False) for name in ("order", "trend", "log", "jumps")}
    arguments = ", ".join(f"{name}={value}" for name, value in fields.items() if value)
    spelled = f"dphmm.{type(model).__name__}({arguments})"
    if isinstance(model, AR) and not (model.trend or model.log):
        return f'"ar" ({spelled})'
    return spelled if arguments else f'"{model.name}"'


def _richer(other: Model, model: Model) -> bool:
    if not model._continuous:
        return other.name != model.name
    return other._continuous and (
        other._lags > model._lags
        or other._has_trend > model._has_trend
        or (isinstance(model, Normal) and not isinstance(other, Normal))
    )


def _advice(model: Model, stretch: Series, most_changes: float, options: Options) -> str | None:
    """A better model, if one needs no more than `most_changes`."""
    ranking = _selection.rank(stretch, options, False)
    own = next((c.log_weight for c in ranking if c.model._label == model._label), np.inf)
    best = next((c for c in ranking if _richer(c.model, model)), None)
    if best and best.log_weight > own + _DECISIVE and best.changes <= most_changes:
        return f'Model {_call(best.model)} fits far better; model="auto" chooses for you.'
    sizes = model._size(stretch)
    if sizes is None:
        return None
    rates = stretch.values / np.where(sizes > 0, sizes, np.nan)
    plain = replace(stretch, exposure=None, trials=None).with_values(rates)
    if _selection.rank(plain, options, None)[0].changes > most_changes:
        return None
    other = '"negbin" with exposure=trials, or ' * isinstance(model, Binomial)
    return f'Try {other}"auto" on y / {stretch.inputs[0]}.'


def complaint(record: Record, series: Series, core: _core.Model) -> str | None:
    """What is wrong and what would be better, judged on the middle of a long series."""
    model = record.model
    first = max(0, (len(series) - _STRETCH) // 2)
    rows = np.arange(first, min(len(series), first + _STRETCH))
    stretch = series.take(rows)
    if model._lags:
        observed, scored = (len(scored_rows(stretch, lags)) for lags in (0, model._lags))
        if observed >= 8 and scored < observed / 4:
            return (
                f'model "{model.name}" can use only {scored} of {observed} points, as the rest '
                "lack their lags, so it can miss any change. Use a model without lags."
            )
    shared = record.hyperparameters[0, -1]
    with np.errstate(all="ignore"):
        mean, variance = _residuals.expected(model, series, core, record.changepoints, shared, rows)
        residuals = (stretch.values - mean) / np.sqrt(variance)
        symptom = _symptom(model, residuals[np.isfinite(residuals)])
    changes = int(np.diff(np.searchsorted(record.changepoints, rows[[0, -1]]))[0])
    most_changes = np.inf
    # Cutting at every swing hides the misfit from the residuals.
    inferred = record.options.method in ("mcmc", "exact")
    if symptom is None and inferred and changes >= 4 and len(rows) < 100 * changes:
        cause = (
            "autocorrelated, trending or unevenly noisy"
            if model._continuous
            else "overdispersed or trending"
        )
        every = len(rows) / (changes + 1)
        symptom = f"it cuts the series every {every:.0f} points, as it would {cause} data"
        most_changes = changes / 2
    if symptom is None or np.isnan(stretch.values).all():
        return None
    advice = _advice(model, stretch, most_changes, Options(threads=record.options.threads))
    return (
        advice
        and f'model "{model.name}" does not fit: {symptom}, so some changes may be false. {advice}'
    )
