"""What a monitor takes from a fit: its background, and its priors as the core's filter has them."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dphmm import _core
from dphmm._background import Scale, as_rates, repeats
from dphmm._base import Floats
from dphmm._models import MODELS, InverseGamma, Likelihood, traits
from dphmm._results import Record
from dphmm._watching.preparation import Preparation
from dphmm._watching.ranks import Ranks

FAMILIES = ("poisson", "negbin", "binomial", "exponential")
"""In the core's order."""
SHARED_SHAPE = 5.0
"""Where the fit had one variance, a new regime's is likely to be near it."""
_RARE = 0.2
"""0/1 data with a smaller share than this may be counts that have not yet reached 2."""


@dataclass(frozen=True, eq=False)
class Recipe:
    label: str
    preparation: Preparation
    settings: dict[str, Any]
    """The arguments of the core's model."""
    alpha: float
    beta: float
    min_length: int
    provisional: bool = False
    """The history was 0/1 and the model not named, so another value brings a wider model."""

    @property
    def sized_by_values(self) -> bool:
        """Ranks have no units and hide ties, so an alarm's sizes need the points themselves."""
        return self.preparation.ranks is not None and len(self.preparation.units) == 1

    def watcher(self, false_alarms: float, max_starts: int, first: int) -> _core.Watcher:
        build = _core.Watcher.of_levels if self.preparation.gaussian else _core.Watcher.of_rates
        options = false_alarms, self.alpha, self.beta, self.min_length, max_starts, first
        settings = {k: math.inf if v is None else v for k, v in self.settings.items()}
        return build(options, **settings, robust=True)

    @classmethod
    def of(cls, record: Record) -> "Recipe":
        model, found = record.model, record.background
        if type(model) is not MODELS.get(model.name):
            raise TypeError(f"only dphmm's own models can be watched, not {type(model).__name__}")
        none = np.zeros(0, np.int64)
        season, spread = (replace(x, own=np.zeros(0)) for x in (found.season, found.spread))
        background = replace(found, outliers=none, repeats=none, season=season, spread=spread)
        preparation = Preparation(background, traits(model).gaussian, bool(len(found.repeats)))
        if preparation.held:
            preparation = replace(
                preparation, longest_hold=repeats.longest_hold(record.series.values)
            )
        label = found.qualified(model)
        guessed = bool(record.candidates) and record.series.sizes is None
        if preparation.gaussian:
            preparation, settings = _levels(record, _scaled(record, preparation))
        else:
            preparation, settings = replace(preparation, rounding=guessed), _rates(record)
            label = FAMILIES[settings["family"]]
        alpha, beta = (float(np.median(x)) for x in (record.alpha, record.beta))
        shortest = max(record.options.min_length, 2)
        provisional = guessed and model.name == "binomial"
        return cls(label, preparation, settings, alpha, beta, shortest, provisional)


def _rates(record: Record) -> dict[str, Any]:
    name, (*dispersion, shape, rate) = record.model.name, record.typical.tolist()
    chosen = record.candidates and record.series.trials is None
    if name == "binomial" and chosen and shape / (shape + rate) < _RARE:
        name, rate = "poisson", shape + rate
    family = FAMILIES.index(name)
    return {"family": family, "shape": shape, "rate": rate, "dispersion": [*dispersion, 1.0][0]}


def _grain(values: Floats) -> float:
    distinct = np.unique(values)
    tied = len(distinct) > 2 and 2 * len(distinct) < len(values)
    return float(np.diff(distinct).min()) if tied else 0.0


def _scaled(record: Record, preparation: Preparation) -> Preparation:
    """With what the scale needs to know of the history's values."""
    found, series = preparation.background, record.series
    rates = as_rates(series).without(record.background.repeats)
    values = rates.without(found.idle.positions(series.time)).values
    values = values[~np.isnan(values)]
    if found.scale.name == "rank":
        preparation = replace(preparation, ranks=Ranks.of(values))
    if traits(record.model).logarithmic:
        found = replace(found, scale=Scale("log", 1.0))
    sizes = series.sizes
    if sizes is None or found.differenced:
        sizes = np.ones(1)
    return replace(
        preparation,
        background=found,
        grain=0.0 if found.differenced else _grain(values[-4096:]),
        floor=(float(values.min()) + found.scale.offset) / 2 * (found.scale.name == "log"),
        typical_size=1 / float(np.mean(1 / sizes[sizes > 0])),
    )


def _shape(record: Record) -> float | None:
    """Of the prior on a regime's variance. None fixes it, as the user or bursty noise did."""
    found, variance = record.background, getattr(record.model, "variance", None)
    if found.tolerant or (isinstance(variance, float) and found.sd is None):
        return None
    if found.shared or not traits(record.model).varying_variance:
        return SHARED_SHAPE
    return max(variance.shape, 1.0) if isinstance(variance, InverseGamma) else 1.0


def _persistence(record: Record) -> float:
    """Too little memory makes false alarms, so the estimate gets its bias and its error back."""
    kept, n = record.background.persistence, len(record.series)
    if kept == 1 or not record.background.wander:
        return kept
    return max(kept, min(kept + (1 + 3 * kept) / n + math.sqrt((1 - kept**2) / n), 1 - 1 / n))


def _levels(record: Record, preparation: Preparation) -> tuple[Preparation, dict[str, Any]]:
    """The core gets values about the level's prior mean, in SDs of the noise."""
    kind, found, typical = traits(record.model), record.background, record.typical
    sd, (means, variances) = math.sqrt(typical[0]), typical[1:].reshape(2, -1).copy()
    covariates = list(record.series.covariates.values())
    lags = slice(1 + kind.trend, 1 + kind.trend + kind.lags)
    origin = np.zeros(len(means) - 1)
    if kind.lags or covariates:
        likelihood: Likelihood = record.likelihood()
        if len(rows := likelihood.series.scored_rows(kind.lags)[-4096:]):
            origin = likelihood.design(rows).mean(axis=0)[1:]
        else:  # no value has all its lags
            origin = np.array(likelihood.core.origin)
        moved = origin - likelihood.core.origin
        means[0] += means[1 + kind.trend :] @ moved[kind.trend :]
    centre, scales = float(means[0]), np.full(len(means), sd)
    scales[lags] = 1
    # A covariate's unit is the change that moves the level by an SD, at its weight's prior SD.
    scales[lags.stop :] = np.sqrt(variances[lags.stop :])
    means[0] = 0
    units = record.units * np.r_[sd, sd / scales[lags.stop :]]
    centres = record.units * np.r_[centre, origin[lags.stop - 1 :]]
    settings = {
        "variance": 1.0,
        "shape": _shape(record),
        "prior_mean": (means / scales).tolist(),
        "prior_variance": (variances / scales**2).clip(1e-30, 1e30).tolist(),
        "trend": kind.trend,
        "order": kind.lags,
        "persistence": _persistence(record),
        "wander": found.wander,
    }
    return replace(
        preparation, centres=tuple(centres.tolist()), units=tuple(units.tolist())
    ), settings
