"""A warning for a named model that plainly does not describe the data."""

import numpy as np

from dphmm import _core, _selection
from dphmm._models import AR, Binomial, Model, Normal, Poisson
from dphmm._options import Options
from dphmm._record import Record
from dphmm._series import Series
from dphmm._types import Floats

_STRETCH = 4096
_DECISIVE = 10.0
"""The log weight by which another model must win."""


def _residuals(record: Record, series: Series, core: _core.Model, first: int, last: int) -> Floats:
    """Standardised residuals of rows [first, last) under the reported partition."""
    edges = np.concatenate([[0], record.changepoints, [len(series)]])
    rows = np.arange(first, last)
    regime = np.searchsorted(edges, rows, side="right") - 1
    edges = edges[regime[0] : regime[-1] + 2]
    shared = record.hyperparameters[0, -1]
    repeats = 8
    starts, ends = np.repeat(edges[:-1], repeats), np.repeat(edges[1:], repeats)
    draws = core.draw_regimes(starts, ends, [0, len(starts)], shared, 0)
    parameters = draws.reshape(len(edges) - 1, repeats, -1).mean(axis=1)[regime - regime[0]]
    design = record.model._design(series, rows)
    sizes = record.model._size(series)
    size = np.ones(len(rows)) if sizes is None else sizes[rows]
    mean = size * (design * parameters[:, : design.shape[1]]).sum(axis=1)
    variance = record.model._variance(mean, size, parameters, shared)
    residuals: Floats = (series.values[rows] - mean) / np.sqrt(variance)
    return residuals[np.isfinite(residuals)]


def _symptom(model: Model, residuals: Floats, changes: int) -> str | None:
    n = len(residuals)
    if n < 20:
        return None
    squares = float(residuals @ residuals)
    if isinstance(model, Poisson | Binomial) and squares / n > 1 + 3 * np.sqrt(2 / n):
        return f"the counts are overdispersed ({squares / n:.1f} times the model's variance)"
    correlation = float(residuals[1:] @ residuals[:-1]) / squares if squares else 0.0
    if abs(correlation) > max(3 / np.sqrt(n), 0.1):
        return f"the residuals are autocorrelated ({correlation:.2f} at lag 1)"
    # Cutting at every swing hides both from the residuals.
    if changes >= 4 and n / changes < 30:
        cause = (
            "autocorrelated, trending or unevenly noisy" if model._continuous else "overdispersed"
        )
        return f"it cuts the series every {n / (changes + 1):.0f} points, as it would {cause} data"
    return None


def _call(model: Model) -> str:
    fields = {name: getattr(model, name, False) for name in ("order", "trend", "log")}
    arguments = ", ".join(f"{name}={value}" for name, value in fields.items() if value)
    spelled = f"dphmm.{type(model).__name__}({arguments})"
    if isinstance(model, AR) and not (model.trend or model.log):
        return f'"ar" ({spelled})'
    return spelled if arguments else f'"{model.name}"'


def complaint(record: Record, series: Series, core: _core.Model) -> str | None:
    """What is wrong and what would be better, judged on the middle of a long series."""
    model = record.model
    first = max(0, (len(series) - _STRETCH) // 2)
    last = min(len(series), first + _STRETCH)
    changes = int(np.diff(np.searchsorted(record.changepoints, [first, last]))[0])
    with np.errstate(all="ignore"):
        symptom = _symptom(model, _residuals(record, series, core, first, last), changes)
    if symptom is None:
        return None
    stretch = series.take(slice(first, last))
    if series.trials is not None:
        overdispersed = "overdispersed" in symptom and "cuts" not in symptom
        better = '"negbin" with exposure=trials, or "auto" on the shares' if overdispersed else None
    else:
        better = _better(model, stretch, record.options.threads)
    return better and (
        f'model "{model.name}" does not fit: {symptom}, so some changes may be false. '
        f'Model {better} fits far better; model="auto" chooses for you.'
    )


def _richer(other: Model, model: Model) -> bool:
    return (
        other._lags > model._lags
        or other._has_trend > model._has_trend
        or (isinstance(model, Normal) and not isinstance(other, Normal))
    )


def _better(model: Model, stretch: Series, threads: int | None) -> str | None:
    ranking = _selection.rank(stretch, Options(threads=threads), False)
    own = [c for c in ranking if c.model._label == model._label]
    if model._continuous:
        ranking = [c for c in ranking if c.model._continuous and _richer(c.model, model)]
    if own and ranking and ranking[0].log_weight > own[0].log_weight + _DECISIVE:
        return _call(ranking[0].model)
    return None
