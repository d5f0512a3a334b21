"""The model of a series of categories."""

from dataclasses import dataclass, replace
from typing import NoReturn, Self

import numpy as np

from dphmm import _core
from dphmm._base import Floats, checks
from dphmm._models.base import Model, Traits
from dphmm._models.priors import Prior
from dphmm._series import Series

_MISSING = 255
"""The core's symbol for it."""
_LEAST, _MOST = 1e-3, 1e6
"""Of `pseudo_count`."""


@dataclass(frozen=True)
class Categorical(Model):
    """Categories, such as error codes or event types, whose shares change.

    Each regime's shares are drawn from a Dirichlet distribution, with ``pseudo_count`` points for
    each category. If ``centered``, half of that total is divided by the series' overall shares.

    None, NaN and empty text are missing; the code -1 is not.
    """

    pseudo_count: float = 1.0
    centered: bool = True

    name = "categorical"

    def __post_init__(self) -> None:
        count = checks.number(self.pseudo_count, "pseudo_count")
        if not _LEAST <= count <= _MOST:
            raise ValueError(f"pseudo_count must lie in {_LEAST:g}..{_MOST:g}, not {count:g}")
        object.__setattr__(self, "pseudo_count", count)
        object.__setattr__(self, "centered", checks.flag(self.centered, "centered"))

    def _traits(self) -> Traits:
        return replace(super()._traits(), discrete=True, categorical=True)

    def _parameter_names(self, series: Series) -> list[str]:
        return [f"share[{name}]" for name in series.categories]

    def _hyperparameter_names(self, series: Series) -> list[str]:
        return []

    def _variance(self, *_: object, **__: object) -> NoReturn:
        raise ValueError("categories have no mean or variance")

    _observe = _variance

    def _bytes_per_point(self, series: Series) -> int:
        return 6

    def _build(self, series: Series) -> _core.Model:
        count = len(series.categories)
        symbols = np.fmin(series.values, _MISSING).astype(np.uint8)
        weights = np.ones(count)
        if self.centered:
            seen = np.bincount(symbols, minlength=count)[:count] + 1
            weights = (weights + seen / seen.mean()) / 2
        return _core.categorical(symbols, count, (self.pseudo_count * weights).tolist())

    def _resolved(self, series: Series, defaults: Floats) -> Self:
        return self

    def _hierarchy(self, series: Series) -> dict[int, Prior]:
        return {}
