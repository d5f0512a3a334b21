"""Priors. A number fixes a quantity, a prior learns it, and None takes a default."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from numbers import Real
from typing import TypeAlias

from dphmm import _core
from dphmm._base import Floats, checks


class Prior(ABC):
    """The base of the four priors."""

    @abstractmethod
    def _to_core(self) -> _core.Prior: ...

    @abstractmethod
    def _log_density(self, x: float) -> float: ...


@dataclass(frozen=True)
class Gamma(Prior):
    """Density proportional to ``x**(shape - 1) * exp(-rate * x)``, with mean ``shape / rate``."""

    shape: float
    rate: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", checks.number(self.shape, "Gamma's shape"))
        object.__setattr__(self, "rate", checks.number(self.rate, "Gamma's rate"))

    def _to_core(self) -> _core.Prior:
        return _core.Prior.gamma(self.shape, self.rate)

    def _log_density(self, x: float) -> float:
        constant = self.shape * math.log(self.rate) - math.lgamma(self.shape)
        return constant + (self.shape - 1) * math.log(x) - self.rate * x


@dataclass(frozen=True)
class InverseGamma(Prior):
    """Density proportional to ``x**(-shape - 1) * exp(-scale / x)``."""

    shape: float
    scale: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", checks.number(self.shape, "InverseGamma's shape"))
        object.__setattr__(self, "scale", checks.number(self.scale, "InverseGamma's scale"))

    def _to_core(self) -> _core.Prior:
        return _core.Prior.inverse_gamma(self.shape, self.scale)

    def _log_density(self, x: float) -> float:
        constant = self.shape * math.log(self.scale) - math.lgamma(self.shape)
        return constant - (self.shape + 1) * math.log(x) - self.scale / x


@dataclass(frozen=True)
class Flat(Prior):
    """A constant density. It is improper."""

    def _to_core(self) -> _core.Prior:
        return _core.Prior.flat()

    def _log_density(self, x: float) -> float:
        return 0.0


@dataclass(frozen=True)
class Jeffreys(Prior):
    """Density ``1 / x``. It is improper."""

    def _to_core(self) -> _core.Prior:
        return _core.Prior.jeffreys()

    def _log_density(self, x: float) -> float:
        return -math.log(x)


Setting: TypeAlias = float | Prior | None


def checked(
    value: object, name: str, priors: tuple[type[Prior], ...], *, positive: bool = True
) -> Setting:
    """A setting whose prior, if it is one, is among `priors`."""
    if value is None or isinstance(value, priors):
        return value
    if isinstance(value, Real):
        return checks.number(value, name, positive=positive)
    kinds = " or ".join(prior.__name__ for prior in priors)
    error = ValueError if isinstance(value, Prior) else TypeError
    raise error(f"{name} takes a number, None, or a prior that is {kinds}, not {value!r}")


def to_core(setting: Setting) -> float | _core.Prior | None:
    return setting._to_core() if isinstance(setting, Prior) else setting


def fixed(setting: object) -> float | None:
    """The number, if the setting is one. A learned hyperparameter starts from the default."""
    return setting if isinstance(setting, float) else None


def log_prior(priors: dict[int, Prior], values: Floats) -> float:
    """Of the values at the positions that have a prior."""
    return sum(prior._log_density(values[place]) for place, prior in priors.items())
