"""What the models with normal noise have in common."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self, TypeAlias

import numpy as np

from dphmm import _core
from dphmm._base import Floats, Integers, amended, checks, memory
from dphmm._models import priors
from dphmm._models.base import Model, Traits
from dphmm._models.priors import Flat, InverseGamma, Jeffreys, Prior, Setting
from dphmm._models.updates import Chains, conjugate_update
from dphmm._series import Series

PerCoefficient: TypeAlias = Setting | Sequence[float]


def _times(setting: Any, factors: Floats) -> Any:
    """A setting in other units, or None if a double cannot hold it there."""
    if isinstance(setting, InverseGamma):
        scale = _times(setting.scale, factors[:1])
        return scale and InverseGamma(setting.shape, scale)
    if setting is None or isinstance(setting, Prior):
        return setting
    with np.errstate(all="ignore"):
        values = np.multiply(setting, factors)
    if not np.isfinite(values).all() or ((values == 0) != np.equal(setting, 0)).any():
        return None
    return float(values[0]) if len(values) == 1 else tuple(values.tolist())


def _numbers(setting: PerCoefficient, count: int) -> Sequence[float]:
    """One for each coefficient, or none to start from the core's defaults."""
    if isinstance(setting, tuple):
        return setting
    return [setting] * count if isinstance(setting, float) else []


class Terms(NamedTuple):
    """What a model has beside an intercept and covariates."""

    trend: bool = False
    order: int = 0
    centered: bool = True
    log: bool = False
    jumps: bool = False


@dataclass(frozen=True)
class Gaussian(Model):
    """Hyperparameters: the variance, each coefficient's prior mean, then each's prior variance."""

    _intercept: ClassVar[str] = "mean"
    _only_the_mean: ClassVar[bool] = False
    """Nothing else changes, so all regimes share one variance."""

    if TYPE_CHECKING:

        @property
        def variance(self) -> Setting: ...
        @property
        def prior_mean(self) -> PerCoefficient: ...
        @property
        def prior_variance(self) -> PerCoefficient: ...

    def __post_init__(self) -> None:
        variance = priors.checked(self.variance, "variance", (InverseGamma, Jeffreys))
        object.__setattr__(self, "variance", variance)
        for name, prior in (("prior_mean", Flat), ("prior_variance", InverseGamma)):
            value, positive = getattr(self, name), prior is InverseGamma
            if isinstance(value, list | tuple | np.ndarray) and not self._only_the_mean:
                value = tuple(checks.number(item, name, positive=positive) for item in value)
            else:
                value = priors.checked(value, name, (prior,), positive=positive)
            object.__setattr__(self, name, value)

    @property
    def _terms(self) -> Terms:
        return Terms()

    def _traits(self) -> Traits:
        return replace(
            super()._traits(),
            gaussian=True,
            varying_variance=not self._only_the_mean,
            lags=self._terms.order,
            trend=self._terms.trend,
            logarithmic=self._terms.log,
        )

    def _coefficient_names(self, series: Series) -> list[str]:
        names = [self._intercept, "slope"] if self._terms.trend else [self._intercept]
        return [*names, *(f"ar{lag + 1}" for lag in range(self._terms.order)), *series.covariates]

    def _parameter_names(self, series: Series) -> list[str]:
        return [*self._coefficient_names(series), "variance"]

    def _hyperparameter_names(self, series: Series) -> list[str]:
        names = self._coefficient_names(series)
        suffixes = [f"_{name}" for name in names] if len(names) > 1 else [""]
        return ["variance", *(f"prior_{of}{s}" for of in ("mean", "variance") for s in suffixes)]

    def _hierarchy(self, series: Series) -> dict[int, Prior]:
        count = len(self._coefficient_names(series))
        settings = [None, *[self.prior_mean] * count, *[self.prior_variance] * count]
        return {place: value for place, value in enumerate(settings) if isinstance(value, Prior)}

    def _update(self, chains: Chains, rng: np.random.Generator) -> None:
        conjugate_update(chains, *self._coefficients(chains), rng)

    def _coefficients(self, chains: Chains) -> tuple[Floats, Floats]:
        """A draw for each regime as its prior describes it, and the weight of that prior."""
        parameters = chains.draw_parameters().reshape(chains.regimes.sum(), -1)
        coefficients = parameters[:, :-1]
        origins = np.tile(chains.core.origin, (len(parameters), 1))
        if self._terms.trend:
            edges = [np.r_[0, partition, chains.n] for partition in chains.partitions]
            origins[:, 0] = np.concatenate([(e[:-1] + e[1:] - 1) / 2 for e in edges])
        coefficients[:, 0] += (coefficients[:, 1:] * origins).sum(axis=1)
        if isinstance(self.variance, Jeffreys):
            return coefficients, np.ones((len(parameters), 1))
        return coefficients, chains.values[0, 0] / parameters[:, -1:]

    def _check(self, series: Series) -> None:
        super()._check(series)
        names = self._coefficient_names(series)
        for name in ("prior_mean", "prior_variance"):
            value = getattr(self, name)
            if isinstance(value, tuple) and len(value) != len(names):
                raise ValueError(f"{name} needs one number for each of {', '.join(names)}")

    def _variance_setting(self, series: Series) -> Setting:
        """The user's, or what the background found, or None for the core's default."""
        sd = series.noise.sd
        if self.variance is not None or sd is None:
            return self.variance
        return sd * sd if self._only_the_mean or series.noise.shared else InverseGamma(1.0, sd * sd)

    def _is_filtered(self, series: Series) -> bool:
        """Whether it takes the core's model for noise that is not white and even."""
        noise, uneven = series.noise, self._terms.trend and series.noise.times is not None
        own_columns = self._terms.order or series.covariates
        return not own_columns and bool(noise.wander or uneven or noise.factors is not None)

    def _check_filtered(self, series: Series) -> None:
        if self._hierarchy(series) or (self._only_the_mean and isinstance(self.variance, Prior)):
            raise ValueError(
                "under correlated or drifting noise, or with a trend on uneven times, what all "
                "regimes share takes a number or None, not a prior"
            )
        memory.require(
            (136.0 if self._terms.trend else 96.0) * len(series),
            f"a model of {len(series):,} points in correlated or drifting noise",
            'average neighbouring points first, or give noise="white"',
        )

    def _bytes_per_point(self, series: Series) -> int:
        columns = 1 + self._terms.trend + self._terms.order + len(series.covariates)
        return 4 * columns * (columns + 3)

    def _build(self, series: Series) -> _core.Model:
        count = len(self._coefficient_names(series))
        variance = priors.to_core(self._variance_setting(series))
        means, variances = _numbers(self.prior_mean, count), _numbers(self.prior_variance, count)
        trend, order, centered, _, jumps = self._terms
        if self._is_filtered(series):
            self._check_filtered(series)
            noise = series.noise.to_core()
            return _core.in_noise(series.values, noise, trend, variance, means, variances)
        covariates = list(series.covariates.values())
        return _core.linear(
            series.values, trend, order, covariates, variance, means, variances, centered, jumps
        )

    def _with_default_priors(self) -> Self:
        unset: dict[str, Any] = dict.fromkeys(("variance", "prior_mean", "prior_variance"))
        return replace(self, **unset)

    def _resolved(self, series: Series, defaults: Floats) -> Self:
        means, variances = (
            row[0] if len(row) == 1 else tuple(row) for row in defaults[1:].reshape(2, -1).tolist()
        )
        chosen: dict[str, Any] = {
            "variance": self._variance_setting(series) or InverseGamma(1.0, float(defaults[0])),
            "prior_mean": means,
            "prior_variance": variances,
        }
        return amended(self, **{k: v for k, v in chosen.items() if getattr(self, k) is None})

    def _times(self, series: Series, rows: Integers) -> Floats:
        times = series.noise.times if self._is_filtered(series) else None
        return rows.astype(np.float64) if times is None else times[rows]

    def _design(self, series: Series, rows: Integers) -> Floats:
        """A lag that is missing is stood in for by the last value before it, or the first."""
        columns = [self._times(series, rows)] if self._terms.trend else []
        columns += [_last_known(series.values, rows - lag - 1) for lag in range(self._terms.order)]
        columns += [_last_known(x, rows) for x in series.covariates.values()]
        design = np.ones((len(rows), 1 + len(columns)))
        for place, column in enumerate(columns, 1):
            design[:, place] = column
        return design

    def _reported(self, series: Series, parameters: Floats, starts: Integers) -> Floats:
        """The core measures time from 0; a table is easier to read from the regime's start."""
        if self._terms.trend:
            parameters[..., 0] += parameters[..., 1] * self._times(series, starts)
        return parameters

    def _variance(self, mean: Floats, size: Floats, parameters: Floats, shared: Floats) -> Floats:
        return parameters[..., -1]

    def _observe(
        self, mean: Floats, size: Floats, variance: Floats, rng: np.random.Generator
    ) -> Floats:
        return mean + np.sqrt(variance) * rng.standard_normal(mean.shape)

    def _coefficient_units(self, units: Floats) -> Floats:
        with np.errstate(all="ignore"):
            covariates = units[0] / units[1:]
        trend, order = self._terms.trend, self._terms.order
        return np.concatenate([np.full(1 + trend, units[0]), np.ones(order), covariates])

    def _factors(self, series: Series, units: Floats) -> tuple[Floats, Floats]:
        factors = self._coefficient_units(units)
        with np.errstate(all="ignore"):
            squares = factors**2
        parameters = np.r_[factors, squares[0]][: len(self._parameter_names(series))]
        return parameters, np.r_[squares[0], factors, squares]

    def _rescaled(self, units: Floats, *, to_data: bool) -> Self:
        if set(units.tolist()) == {1}:
            return self
        with np.errstate(all="ignore"):
            factors = self._coefficient_units(units) ** (1 if to_data else -1)
        scaled = {
            "variance": _times(_times(self.variance, factors[:1]), factors[:1]),
            "prior_mean": _times(self.prior_mean, factors),
            "prior_variance": _times(_times(self.prior_variance, factors), factors),
        }
        for name, value in scaled.items():
            if value is None and getattr(self, name) is not None and not to_data:
                scale = f"1e{round(math.log10(units[0]))}"
                raise ValueError(f"{name} is out of all proportion to data of about {scale}")
        if isinstance(self.prior_variance, InverseGamma) and len(set(factors)) > 1 and not to_data:
            raise ValueError("a prior on prior_variance needs data in 1e-30..1e30: rescale them")
        return replace(self, **scaled)


def _last_known(values: Floats, rows: Integers) -> Floats:
    picked = values[np.maximum(rows, 0)]
    gaps = np.isnan(picked)
    if gaps.any():
        known = np.flatnonzero(~np.isnan(values))
        picked[gaps] = values[known[np.maximum(np.searchsorted(known, rows[gaps]) - 1, 0)]]
    return picked
