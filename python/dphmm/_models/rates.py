"""Models with one number to a regime: a rate or a share."""

from dataclasses import dataclass, fields, replace
from typing import ClassVar, Self

import numpy as np

from dphmm import _core
from dphmm._base import Floats
from dphmm._models import priors
from dphmm._models.base import Model, Traits
from dphmm._models.priors import Gamma, InverseGamma, Prior, Setting
from dphmm._series import Series

__all__ = ["Binomial", "Exponential", "NegativeBinomial", "Poisson"]


@dataclass(frozen=True)
class _OneNumber(Model):
    """The fields are the core's hyperparameters, in its order."""

    _parameter: ClassVar[str] = "rate"
    _tied_variance: ClassVar[bool] = True
    _discrete: ClassVar[bool] = True

    def __post_init__(self) -> None:
        for name, value in self._settings().items():
            object.__setattr__(self, name, priors.checked(value, name, (Gamma, InverseGamma)))

    def _traits(self) -> Traits:
        return replace(
            super()._traits(),
            tied_variance=self._tied_variance,
            exposed=self._input == "exposure",
            discrete=self._discrete,
        )

    def _settings(self) -> dict[str, Setting]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def _numbers(self) -> list[float | None]:
        return [priors.fixed(value) for value in self._settings().values()]

    def _parameter_names(self, series: Series) -> list[str]:
        return [self._parameter]

    def _hyperparameter_names(self, series: Series) -> list[str]:
        return list(self._settings())

    def _hierarchy(self, series: Series) -> dict[int, Prior]:
        settings = enumerate(self._settings().values())
        return {position: value for position, value in settings if isinstance(value, Prior)}

    def _resolved(self, series: Series, defaults: Floats) -> Self:
        pairs = zip(self._settings().items(), defaults.tolist(), strict=True)
        return replace(self, **{name: chosen for (name, value), chosen in pairs if value is None})


def _poisson(mean: Floats, rng: np.random.Generator) -> Floats:
    """NumPy refuses means near 2**63, where the noise is below a double's precision anyway."""
    return np.where(mean < 1e18, rng.poisson(np.minimum(mean, 1e18)), mean)


@dataclass(frozen=True)
class Poisson(_OneNumber):
    """Counts whose rate, per unit of ``exposure``, changes.

    Each regime's rate is drawn from a gamma distribution with this ``shape`` (default 1) and
    ``rate`` (default: so that its mean is the series' overall rate).
    """

    shape: Setting = None
    rate: Setting = None

    name = "poisson"
    _input = "exposure"

    def _build(self, series: Series) -> _core.Model:
        return _core.poisson(series.values, series.exposure, *self._numbers())

    def _variance(self, mean: Floats, size: Floats, parameters: Floats, shared: Floats) -> Floats:
        return mean

    def _observe(
        self, mean: Floats, size: Floats, variance: Floats, rng: np.random.Generator
    ) -> Floats:
        return _poisson(mean, rng)


@dataclass(frozen=True)
class NegativeBinomial(_OneNumber):
    """Overdispersed counts whose rate, per unit of ``exposure``, changes.

    A count's variance is its mean times ``1 + rate / dispersion``. One ``dispersion`` holds for the
    series; by default it is estimated from neighbouring points. ``shape`` and ``rate`` are as in
    :class:`Poisson`.

    Each regime's rate over the dispersion is beta-prime(shape, 1 + rate * dispersion).
    """

    dispersion: Setting = None
    shape: Setting = None
    rate: Setting = None

    name = "negbin"
    _input = "exposure"
    _always_reported = ("dispersion",)
    _tied_variance = False

    def _build(self, series: Series) -> _core.Model:
        return _core.negative_binomial(series.values, series.exposure, *self._numbers())

    def _variance(self, mean: Floats, size: Floats, parameters: Floats, shared: Floats) -> Floats:
        return mean * (1 + parameters[..., 0] / shared[..., 0])

    def _observe(
        self, mean: Floats, size: Floats, variance: Floats, rng: np.random.Generator
    ) -> Floats:
        excess = np.maximum(variance / np.maximum(mean, 1e-300) - 1, 1e-12)
        return _poisson(rng.gamma(mean / excess, excess), rng)


@dataclass(frozen=True)
class Binomial(_OneNumber):
    """Counts out of ``trials``, or 0/1 data without them, whose share changes.

    Each regime's share is drawn from ``Beta(successes, failures)``. By default the smaller is 1,
    and the mean is the series' overall share.
    """

    successes: Setting = None
    failures: Setting = None

    name = "binomial"
    _input = "trials"
    _parameter = "share"

    def _build(self, series: Series) -> _core.Model:
        return _core.binomial(series.values, series.trials, *self._numbers())

    def _variance(self, mean: Floats, size: Floats, parameters: Floats, shared: Floats) -> Floats:
        return mean * (1 - parameters[..., 0])

    def _observe(
        self, mean: Floats, size: Floats, variance: Floats, rng: np.random.Generator
    ) -> Floats:
        share = np.clip(mean / np.maximum(size, 1), 0, 1)
        return np.asarray(rng.binomial(size.astype(np.int64), share), dtype=np.float64)


@dataclass(frozen=True)
class Exponential(_OneNumber):
    """Waiting times between events, whose mean changes.

    Each regime's rate of events, one over its mean, is drawn from a gamma distribution with this
    ``shape`` (default 2) and ``rate`` (default: so that its mean is the series' overall rate).

    With a ``shape`` of 1 or less, a new regime's wait has no finite mean: read a forecast's band.
    """

    shape: Setting = None
    rate: Setting = None

    name = "exponential"
    _parameter = "mean"
    _discrete = False

    def _build(self, series: Series) -> _core.Model:
        return _core.exponential(series.values, *self._numbers())

    def _variance(self, mean: Floats, size: Floats, parameters: Floats, shared: Floats) -> Floats:
        return mean**2

    def _observe(
        self, mean: Floats, size: Floats, variance: Floats, rng: np.random.Generator
    ) -> Floats:
        return rng.exponential(mean)
