"""What the rest of the package asks of a model."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from dphmm import _core
from dphmm._priors import Prior
from dphmm._series import Series
from dphmm._types import Floats, Integers


@dataclass(frozen=True)
class Model(ABC):
    """The base of the models: what changes between regimes, and its prior.

    A regime's parameters, as the core draws them, begin with the coefficients of `_design`.
    """

    name: ClassVar[str]
    """What ``fit`` accepts in place of the object."""
    _input: ClassVar[str | None] = None
    """The further argument of ``fit`` that the model takes."""
    _continuous: ClassVar[bool] = False
    _always_reported: ClassVar[tuple[str, ...]] = ()
    """Hyperparameters that are among the draws even when fixed."""

    @property
    def _label(self) -> str:
        return self.name

    @property
    def _lags(self) -> int:
        return 0

    @property
    def _has_trend(self) -> bool:
        return False

    @property
    def _logarithmic(self) -> bool:
        return False

    @abstractmethod
    def _build(self, series: Series) -> _core.Model: ...

    @abstractmethod
    def _parameter_names(self, series: Series) -> list[str]: ...

    @abstractmethod
    def _hyperparameter_names(self, series: Series) -> list[str]: ...

    @abstractmethod
    def _hierarchy(self, series: Series) -> dict[int, Prior]:
        """The priors, by position, of the hyperparameters that are updated from Python."""

    @abstractmethod
    def _resolved(self, defaults: Floats) -> Self:
        """The model with each None replaced by what the core chose."""

    @abstractmethod
    def _variance(self, mean: Floats, size: Floats, parameters: Floats, shared: Floats) -> Floats:
        """Of observations with these means and sizes, given parameters and hyperparameters."""

    @abstractmethod
    def _observe(
        self, mean: Floats, size: Floats, variance: Floats, rng: np.random.Generator
    ) -> Floats: ...

    def _design(self, series: Series, rows: Integers) -> Floats:
        """The columns whose weighted sum, times `_size`, is the mean at these rows."""
        return np.ones((len(rows), 1))

    def _size(self, series: Series) -> Floats | None:
        return series.trials if series.exposure is None else series.exposure

    def _reported(self, parameters: Floats, starts: Integers) -> Floats:
        """Parameters as the table of regimes shows them."""
        return parameters

    def _rescaled(self, units: Floats, *, to_data: bool) -> Self:
        """The model with its numbers taken from working units to the data's, or back."""
        return self

    def _factors(self, series: Series, units: Floats) -> tuple[Floats, Floats]:
        """What takes parameters, and hyperparameters, from working units to the data's."""
        return np.ones(1), np.ones(len(self._hyperparameter_names(series)))

    def _check(self, series: Series) -> None:
        for given in series.inputs:
            if given != self._input:
                takers = {
                    "exposure": '"poisson" or "negbin"',
                    "trials": '"binomial"',
                    "covariates": '"regression"',
                }
                message = f'model "{self.name}" takes no {given}: that needs {takers[given]}'
                raise ValueError(message)
