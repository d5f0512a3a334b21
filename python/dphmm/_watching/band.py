"""The next point's predictive distribution, by simulation from the filter's regimes."""

from typing import NamedTuple

import numpy as np

from dphmm import _core
from dphmm._base import Floats
from dphmm._watching.core import LevelSettings, Observations, RateSettings
from dphmm._watching.recipe import FAMILIES, Recipe

_DRAWS = 8000


class Band(NamedTuple):
    median: float
    lower: float
    upper: float


def _counts(
    settings: RateSettings, a: Floats, b: Floats, size: float, rng: np.random.Generator
) -> Floats:
    family, events = FAMILIES[settings.family], rng.gamma(a) + 1e-300
    if family == "exponential":
        return rng.exponential(b / events)
    if family == "binomial":
        return rng.binomial(int(size), events / (events + rng.gamma(b))).astype(np.float64)
    means = size * events / b
    if family == "negbin":
        stops = size * settings.dispersion + 1e-300
        means = rng.gamma(stops, events / (rng.gamma(b) + 1e-100))
    return rng.poisson(np.minimum(means, 1e18)).astype(np.float64)


def quantiles(recipe: Recipe, watcher: _core.Watcher, point: Observations, level: float) -> Floats:
    """The median and the two ends, in the core's units. One state always gives the same."""
    rng = np.random.default_rng(0)
    weights, parameters, wild = watcher.predict(point)
    regimes = rng.choice(len(weights), _DRAWS, p=weights / weights.sum())
    first, second, third = parameters.reshape(-1, 3)[regimes].T
    outlier, uniform = rng.random(_DRAWS) < wild, rng.random(_DRAWS)
    if isinstance(settings := recipe.settings, LevelSettings):
        cauchy = _core.Watcher.outlier_scale * np.tan(np.pi * uniform) / np.sqrt(1 - 0.5 / third)
        draws = first + second * np.where(outlier, cauchy, rng.standard_t(np.minimum(third, 1e9)))
    else:
        size, family = 1.0 if point.sizes is None else point.sizes[0], FAMILIES[settings.family]
        odds = uniform / (1 - uniform)
        far = third * odds if family == "exponential" else np.floor(size * third * odds)
        if family == "binomial":
            rare = np.minimum(np.floor(size * np.minimum(third, 1 - third) * odds), size)
            far = np.where(third > 0.5, size - rare, rare)
        draws = np.where(outlier, far, _counts(settings, first, second, size, rng))
    return np.quantile(draws, [0.5, (1 - level) / 2, (1 + level) / 2], method="inverted_cdf")
