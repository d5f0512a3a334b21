"""All that the rest of the package may ask of a model."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from dphmm import _core
from dphmm._base import Floats, Integers, Positions, cached_property, memory
from dphmm._models.base import MODELS, Model, Traits
from dphmm._models.gaussian import MeanVariance, Normal
from dphmm._models.priors import Prior
from dphmm._models.updates import Chains
from dphmm._series import Series


def named(model: object) -> Model | None:
    """The model that a user's argument means. None stands for "auto"."""
    if isinstance(model, Model):
        return model
    if isinstance(model, str) and (model == "auto" or model in MODELS):
        return None if model == "auto" else MODELS[model]()
    names = ", ".join(f'"{name}"' for name in ("auto", *MODELS))
    if not isinstance(model, str):
        raise TypeError(
            f"model must be one of {names}, or an object such as Normal(), not {model!r}"
        )
    raise ValueError(f"unknown model {model!r}: the models are {names}")


@lru_cache(maxsize=256)
def traits(model: Model) -> Traits:
    return model._traits()


def check(model: Model, series: Series) -> None:
    """Refuses further inputs, or priors, that do not suit the series."""
    model._check(series)


def rescaled(model: Model, units: Floats, *, to_data: bool) -> Model:
    """With its numbers taken from working units to the data's, or back."""
    return model._rescaled(units, to_data=to_data)


def with_own_variances(model: Model) -> Model:
    """The same columns, with default priors and a variance for each regime."""
    return MeanVariance() if type(model) is Normal else model._with_default_priors()


def with_variance_times(model: Model, factor: float) -> Model:
    """Where the noise's variance is a given number."""
    variance = getattr(model, "variance", None)
    scaled: dict[str, Any] = {"variance": variance * factor} if isinstance(variance, float) else {}
    return replace(model, **scaled)


def with_default_priors(model: Model) -> Model:
    return model._with_default_priors()


def saved_fields(name: str) -> tuple[str, ...]:
    """The arguments from which the model of this name is made again."""
    return MODELS[name]._saved_fields()


def arguments(model: Model) -> dict[str, Any]:
    """What a saved result keeps of the model, beside its name."""
    if type(model) is not MODELS.get(model.name):
        raise TypeError(f"only dphmm's own models can be saved, not {type(model).__name__}")
    return {name: getattr(model, name) for name in model._saved_fields()}


class Likelihood:
    """A model together with the series that it describes. Numbers are in that series' units."""

    def __init__(self, model: Model, series: Series) -> None:
        self.model = model
        self.series = series
        self.traits = traits(model)

    @cached_property
    def core(self) -> _core.Model:
        """The compiled model. Building it takes a pass over the data."""
        self.require_memory()
        return self.model._build(self.series)

    def require_memory(self) -> None:
        n, wide = len(self.series), self.traits.lags or self.series.covariates
        if (size := n * self.model._bytes_per_point(self.series)) > memory.NEGLIGIBLE:
            memory.require(
                size,
                f'the prefix sums of model "{self.traits.label}" on {n:,} points',
                "use fewer lags or covariates, or " * bool(wide) + "fit fewer points",
            )

    def resolved(self) -> Model:
        """The model with each default replaced by the value that it took."""
        return self.model._resolved(self.series, self.core.hyperparameters)

    @property
    def parameter_names(self) -> list[str]:
        """Of one regime. The coefficients of `design` come first."""
        names = self.model._parameter_names(self.series)
        if self.traits.gaussian and self.series.sizes is not None:
            names[0] = "rate" if self.series.trials is None else "share"
        return names

    @property
    def hyperparameter_names(self) -> list[str]:
        """Of the numbers that all regimes share."""
        return self.model._hyperparameter_names(self.series)

    @cached_property
    def learned(self) -> dict[int, Prior]:
        """The priors, by position, of the hyperparameters that `update` redraws."""
        return self.model._hierarchy(self.series)

    @property
    def reported(self) -> dict[int, str]:
        """The hyperparameters, by position, that a result lists among its draws."""
        always, names = self.model._always_reported, enumerate(self.hyperparameter_names)
        return {place: name for place, name in names if name in always or place in self.learned}

    def factors(self, units: Floats) -> tuple[Floats, Floats]:
        """What takes parameters, and hyperparameters, from working units to the data's."""
        return self.model._factors(self.series, units)

    def tabulated(self, parameters: Floats, starts: Integers) -> Floats:
        """Parameters of the regimes that begin at `starts`, as their table shows them."""
        return self.model._reported(self.series, parameters, starts)

    def times(self, rows: Integers) -> Floats:
        """What a trend's slope multiplies at these rows."""
        return self.model._times(self.series, rows)

    def design(self, rows: Integers) -> Floats:
        """(row, coefficient): an intercept, the time if there is a trend, lags, covariates."""
        return self.model._design(self.series, rows)

    @cached_property
    def coefficient_count(self) -> int:
        return int(self.design(np.zeros(1, np.int64)).shape[1])

    def rates(self, parameters: Floats, rows: Integers) -> Floats:
        """The mean for each unit of exposure or trial, from (..., row, parameter)."""
        design = self.design(rows)
        return np.asarray(np.einsum("...tj,tj->...t", parameters[..., : design.shape[1]], design))

    def variance(self, mean: Floats, size: Floats, parameters: Floats, shared: Floats) -> Floats:
        """Of observations with these means and sizes, given parameters and hyperparameters."""
        return self.model._variance(mean, size, parameters, shared)

    def observe(
        self, mean: Floats, size: Floats, variance: Floats, rng: np.random.Generator
    ) -> Floats:
        """Simulated observations."""
        return self.model._observe(mean, size, variance, rng)

    def expected(
        self, changepoints: Integers | Positions, shared: Floats, rows: slice = slice(None)
    ) -> tuple[Floats, Floats]:
        """The mean and variance of y at successive rows, at each regime's average parameters."""
        series = self.series
        first, end, _ = rows.indices(len(series))
        parameters = self.core.mean_parameters(changepoints, shared, first, end)
        mean = parameters[:, 0]
        if self.traits.trend or self.traits.lags or series.covariates:
            mean = self.rates(parameters, np.arange(first, end))
        size = np.ones(1) if series.sizes is None else series.sizes[rows]
        mean = size * mean
        return mean, self.variance(mean, size, parameters, shared)

    def update(self, sampler: _core.Sampler, count: int, rng: np.random.Generator) -> None:
        """Redraws the learned hyperparameters of each of the sampler's `count` chains."""
        chains = Chains(
            self.core,
            len(self.series),
            self.learned,
            np.array([sampler.hyperparameters(chain) for chain in range(count)]),
            [sampler.partition(chain) for chain in range(count)],
            lambda: np.concatenate([sampler.draw_parameters(chain) for chain in range(count)]),
        )
        self.model._update(chains, rng)
        for chain, row in enumerate(chains.values):
            sampler.set_hyperparameters(chain, row)
