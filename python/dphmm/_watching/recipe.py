"""What a monitor takes from a fit: its background, and its priors as the core's filter has them."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dphmm import _core
from dphmm._models import MODELS, Likelihood, traits
from dphmm._results import Record
from dphmm._watching.core import LevelSettings, RateSettings
from dphmm._watching.preparation import Preparation

FAMILIES = ("poisson", "negbin", "binomial", "exponential")
"""In the core's order."""
_RARE = 0.2
"""0/1 data with a smaller share than this may be counts that have not yet reached 2."""


@dataclass(frozen=True, eq=False)
class Recipe:
    label: str
    preparation: Preparation
    settings: LevelSettings | RateSettings
    alpha: float
    beta: float
    min_length: int
    provisional: bool = False
    """The history was 0/1 and the model not named, so another value brings a wider model."""

    @property
    def sized_by_values(self) -> bool:
        """Ranks have no units and hide ties, so an alarm's sizes need the points themselves."""
        return (
            self.preparation.background.scale.measure != "values"
            and len(self.preparation.units) == 1
        )

    def watcher(self, false_alarms: float, max_starts: int, first: int) -> _core.Watcher:
        build = _core.Watcher.of_levels if self.preparation.gaussian else _core.Watcher.of_rates
        options = false_alarms, self.alpha, self.beta, self.min_length, max_starts, first
        settings: dict[str, Any] = {
            k: math.inf if v is None else v for k, v in self.settings._asdict().items()
        }
        return build(options, **settings, robust=True)

    @classmethod
    def of(cls, record: Record) -> "Recipe":
        model, background = record.model, record.background.under(record.model)
        if type(model) is not MODELS.get(model.name):
            raise TypeError(f"only dphmm's own models can be watched, not {type(model).__name__}")
        if record.series.categories:
            raise ValueError("a monitor cannot watch categories: watch the count of one of them")
        history, label = background.history(record.series), background.qualified(model)
        preparation = Preparation(background.continued(history), traits(model).gaussian)
        settings: LevelSettings | RateSettings
        guessed = bool(record.candidates) and record.series.sizes is None
        if preparation.gaussian:
            preparation, settings = _levels(record, replace(preparation, grain=history.grain))
        else:
            in_packs = background.scale.slope_at(history.readings) != 1
            preparation, settings = (
                replace(preparation, rounding=bool(guessed or in_packs)),
                _rates(record),
            )
            label = FAMILIES[settings.family]
        alpha, beta = (float(np.median(x)) for x in (record.alpha, record.beta))
        shortest = max(record.options.min_length, 2)
        provisional = guessed and model.name == "binomial"
        return cls(label, preparation, settings, alpha, beta, shortest, provisional)


def _rates(record: Record) -> RateSettings:
    name, (*dispersion, shape, rate) = record.model.name, record.typical.tolist()
    chosen = record.candidates and record.series.trials is None
    if name == "binomial" and chosen and shape / (shape + rate) < _RARE:
        name, rate = "poisson", shape + rate
    return RateSettings(FAMILIES.index(name), shape, rate, *dispersion)._replace(learn_noise=True)


def _levels(record: Record, preparation: Preparation) -> tuple[Preparation, LevelSettings]:
    """The core gets values about the level's prior mean, in SDs of the noise."""
    kind, typical = traits(record.model), record.typical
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
    settings = LevelSettings(
        variance=1.0,
        prior_mean=(means / scales).tolist(),
        prior_variance=(variances / scales**2).clip(1e-30, 1e30).tolist(),
        trend=kind.trend,
        order=kind.lags,
        learn_noise=True,
        **record.background.noise.for_filter(record.model, len(record.series)),
    )
    return replace(
        preparation, centres=tuple(centres.tolist()), units=tuple(units.tolist())
    ), settings
