"""What a model must say of itself."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import ClassVar, Self

import numpy as np

from dphmm import _core
from dphmm._base import Floats, Integers
from dphmm._models.priors import Prior
from dphmm._models.updates import Chains, slice_update
from dphmm._series import Series

MODELS: dict[str, type["Model"]] = {}
"""The package's models by name. Defining one lists it."""


@dataclass(frozen=True)
class Traits:
    """What is true of a model, whatever the series."""

    label: str
    """Its name in a summary."""
    call: str
    """How a message tells a user to ask for it."""
    gaussian: bool = False
    """The noise is normal, so the data may be rescaled, and outliers measured in its SDs."""
    varying_variance: bool = False
    """Each regime has a variance of its own."""
    tied_variance: bool = False
    """The variance follows from the mean, so the data can be overdispersed."""
    exposed: bool = False
    """It takes an exposure, and so can take a season as one."""
    lags: int = 0
    trend: bool = False
    logarithmic: bool = False
    """It describes log(1 + y)."""
    discrete: bool = False
    """Its likelihood is a probability, not a density."""
    categorical: bool = False
    """It describes a series of categories, which have no mean."""


@dataclass(frozen=True)
class Model(ABC):
    """The base of the models: what changes between regimes, and its prior."""

    name: ClassVar[str]
    """What ``fit`` accepts in place of the object."""
    _input: ClassVar[str | None] = None
    """The further argument of ``fit`` that the model takes."""
    _always_reported: ClassVar[tuple[str, ...]] = ()
    """Hyperparameters that are among the draws even when fixed."""

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls) and cls.__module__.startswith("dphmm."):
            MODELS[cls.name] = cls

    # How it is described. A regime's parameters, as the core draws them, begin with the
    # coefficients of `_design`.

    def _traits(self) -> Traits:
        return Traits(self.name, f'"{self.name}"')

    @abstractmethod
    def _parameter_names(self, series: Series) -> list[str]: ...

    @abstractmethod
    def _hyperparameter_names(self, series: Series) -> list[str]: ...

    def _times(self, series: Series, rows: Integers) -> Floats:
        return rows.astype(np.float64)

    def _design(self, series: Series, rows: Integers) -> Floats:
        """The columns whose weighted sum, times exposure or trials, is the mean at these rows."""
        return np.ones((len(rows), 1))

    def _reported(self, series: Series, parameters: Floats, starts: Integers) -> Floats:
        """Parameters as the table of regimes shows them."""
        return parameters

    @abstractmethod
    def _variance(self, mean: Floats, size: Floats, parameters: Floats, shared: Floats) -> Floats:
        """Of observations with these means and sizes, given parameters and hyperparameters."""

    @abstractmethod
    def _observe(
        self, mean: Floats, size: Floats, variance: Floats, rng: np.random.Generator
    ) -> Floats: ...

    # How it is built.

    def _check(self, series: Series) -> None:
        if self._traits().categorical and not series.categories:
            raise ValueError(f'model "{self.name}" is for fit and fit_many: no effect or monitor')
        for given in series.inputs:
            if given != self._input:
                takers = (f'"{name}"' for name, kind in MODELS.items() if kind._input == given)
                raise ValueError(
                    f'model "{self.name}" takes no {given}: that needs {" or ".join(takers)}'
                )

    def _bytes_per_point(self, series: Series) -> int:
        """About what the core's prefix sums take."""
        return 8 if series.sizes is None else 48

    @abstractmethod
    def _build(self, series: Series) -> _core.Model: ...

    @abstractmethod
    def _resolved(self, series: Series, defaults: Floats) -> Self:
        """The model with each None replaced by what the core chose."""

    def _with_default_priors(self) -> Self:
        return type(self)()

    def _rescaled(self, units: Floats, *, to_data: bool) -> Self:
        """The model with its numbers taken from working units to the data's, or back."""
        return self

    def _factors(self, series: Series, units: Floats) -> tuple[Floats, Floats]:
        """What takes parameters, and hyperparameters, from working units to the data's."""
        return np.ones(1), np.ones(len(self._hyperparameter_names(series)))

    # How it is updated.

    @abstractmethod
    def _hierarchy(self, series: Series) -> dict[int, Prior]:
        """The priors, by position, of the hyperparameters that are updated from Python."""

    def _update(self, chains: Chains, rng: np.random.Generator) -> None:
        """Redraws those hyperparameters in `chains.values`. This way suits any positive ones."""
        slice_update(chains, rng)

    # How it is saved.

    @classmethod
    def _saved_fields(cls) -> tuple[str, ...]:
        """These names and their order are part of the file format."""
        return tuple(field.name for field in fields(cls))
