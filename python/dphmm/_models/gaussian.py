"""Models with normal noise."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import numpy as np

from dphmm import _core
from dphmm._base import Floats, Integers, amended, checks, memory
from dphmm._models import priors
from dphmm._models.base import Model, Traits
from dphmm._models.priors import Flat, InverseGamma, Jeffreys, Prior, Setting
from dphmm._models.updates import Chains
from dphmm._series import Series

__all__ = ["AR", "MeanVariance", "Normal", "Regression", "Trend"]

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


@dataclass(frozen=True)
class Gaussian(Model):
    """Hyperparameters: the variance, each coefficient's prior mean, then each's prior variance."""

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
            value = getattr(self, name)
            positive = prior is InverseGamma
            if isinstance(value, list | tuple | np.ndarray) and not isinstance(self, Normal):
                value = tuple(checks.number(item, name, positive=positive) for item in value)
            else:
                value = priors.checked(value, name, (prior,), positive=positive)
            object.__setattr__(self, name, value)
        if isinstance(self, AR | Regression):
            least = int(isinstance(self, AR))
            object.__setattr__(self, "order", checks.integer(self.order, "order", least, 50))
        for name in ("trend", "centered", "log", "jumps"):
            if hasattr(self, name):
                object.__setattr__(self, name, checks.flag(getattr(self, name), name))

    @property
    def _has_trend(self) -> bool:
        return bool(getattr(self, "trend", isinstance(self, Trend)))

    @property
    def _lags(self) -> int:
        return int(getattr(self, "order", 0))

    def _traits(self) -> Traits:
        log = getattr(self, "log", False)
        parts = [self.name] * (not isinstance(self, AR | Trend)) + ["trend"] * self._has_trend
        parts += [f"ar({self._lags})"] * bool(self._lags)
        return Traits(
            " + ".join(parts) + " of logs" * log,
            self._call(),
            gaussian=True,
            varying_variance=not isinstance(self, Normal),
            lags=self._lags,
            trend=self._has_trend,
            logarithmic=log,
        )

    def _call(self) -> str:
        fields = {name: getattr(self, name, False) for name in ("order", "trend", "log", "jumps")}
        arguments = ", ".join(f"{name}={value}" for name, value in fields.items() if value)
        spelled = f"dphmm.{type(self).__name__}({arguments})"
        if isinstance(self, AR) and not (self.trend or self.log):
            return f'"ar" ({spelled})'
        return spelled if arguments else f'"{self.name}"'

    def _coefficient_names(self, series: Series) -> list[str]:
        if isinstance(self, Normal | MeanVariance):
            return ["mean"]
        names = ["level" if isinstance(self, Trend) else "intercept"] + ["slope"] * self._has_trend
        return [*names, *(f"ar{lag + 1}" for lag in range(self._lags)), *series.covariates]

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
        """The paper's appendix, for every chain and coefficient at once.

        Where a coefficient's prior scales with its regime's variance, so does its weight here.
        """
        values, partitions = chains.values, chains.partitions
        count = (values.shape[1] - 1) // 2
        regimes = np.array([len(partition) + 1 for partition in partitions])
        firsts = np.cumsum(regimes) - regimes
        parameters = chains.draw_parameters().reshape(regimes.sum(), -1)
        coefficients = parameters[:, :count]
        weights = np.ones((len(parameters), 1))
        if not isinstance(self, Normal):
            origins = np.tile(chains.core.origin, (len(parameters), 1))
            if self._has_trend:
                edges = [np.r_[0, partition, chains.n] for partition in partitions]
                origins[:, 0] = np.concatenate([(e[:-1] + e[1:] - 1) / 2 for e in edges])
            coefficients[:, 0] += (coefficients[:, 1:] * origins).sum(axis=1)
            if not isinstance(self.variance, Jeffreys):
                weights = values[0, 0] / parameters[:, -1:]
        means, variances = values[:, 1 : 1 + count], values[:, 1 + count :]
        if isinstance(self.prior_mean, Flat):
            total = np.add.reduceat(weights, firsts)
            centre = np.add.reduceat(weights * coefficients, firsts) / total
            means[:] = centre + np.sqrt(variances / total) * rng.standard_normal(means.shape)
        if isinstance(prior := self.prior_variance, InverseGamma):
            offsets = coefficients - np.repeat(means, regimes, axis=0)
            scale = prior.scale + np.add.reduceat(weights * offsets**2, firsts) / 2
            shape = prior.shape + regimes[:, None] / 2
            variances[:] = scale / rng.standard_gamma(shape, variances.shape)

    def _check(self, series: Series) -> None:
        super()._check(series)
        names = self._coefficient_names(series)
        for name in ("prior_mean", "prior_variance"):
            value = getattr(self, name)
            if isinstance(value, tuple) and len(value) != len(names):
                raise ValueError(f"{name} needs one number for each of {', '.join(names)}")

    def _shares_variance(self, series: Series) -> bool:
        return series.noise.shared

    def _variance_setting(self, series: Series) -> Setting:
        """The user's, or what the background found, or None for the core's default."""
        sd = series.noise.sd
        if self.variance is not None or sd is None:
            return self.variance
        return sd * sd if self._shares_variance(series) else InverseGamma(1.0, sd * sd)

    def _is_filtered(self, series: Series) -> bool:
        """Whether it takes the core's model for noise that is not white and even."""
        noise, uneven = series.noise, self._has_trend and series.noise.times is not None
        own_columns = self._lags or series.covariates
        return not own_columns and bool(noise.wander or uneven or noise.factors is not None)

    def _check_filtered(self, series: Series) -> None:
        if self._hierarchy(series) or (
            isinstance(self, Normal) and isinstance(self.variance, Prior)
        ):
            raise ValueError(
                "under correlated or drifting noise, or with a trend on uneven times, what all "
                "regimes share takes a number or None, not a prior"
            )
        memory.require(
            (136.0 if self._has_trend else 96.0) * len(series),
            f"a model of {len(series):,} points in correlated or drifting noise",
            'average neighbouring points first, or give noise="white"',
        )

    def _bytes_per_point(self, series: Series) -> int:
        columns = 1 + self._has_trend + self._lags + len(series.covariates)
        return 4 * columns * (columns + 3)

    def _build(self, series: Series) -> _core.Model:
        count = len(self._coefficient_names(series))
        variance = priors.to_core(self._variance_setting(series))
        means, variances = _numbers(self.prior_mean, count), _numbers(self.prior_variance, count)
        if self._is_filtered(series):
            self._check_filtered(series)
            noise = series.noise.to_core()
            return _core.in_noise(series.values, noise, self._has_trend, variance, means, variances)
        return _core.linear(
            series.values,
            self._has_trend,
            self._lags,
            list(series.covariates.values()),
            variance,
            means,
            variances,
            getattr(self, "centered", True),
            getattr(self, "jumps", False),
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
        columns = [self._times(series, rows)] if self._has_trend else []
        columns += [_last_known(series.values, rows - lag - 1) for lag in range(self._lags)]
        columns += [_last_known(x, rows) for x in series.covariates.values()]
        design = np.ones((len(rows), 1 + len(columns)))
        for place, column in enumerate(columns, 1):
            design[:, place] = column
        return design

    def _reported(self, series: Series, parameters: Floats, starts: Integers) -> Floats:
        """The core measures time from 0; a table is easier to read from the regime's start."""
        if self._has_trend:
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
        return np.array([*[units[0]] * (1 + self._has_trend), *[1.0] * self._lags, *covariates])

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


@dataclass(frozen=True)
class Normal(Gaussian):
    """The mean changes; one ``variance`` holds for the whole series.

    Regime means are drawn from a normal distribution with ``prior_mean`` and ``prior_variance``.
    ``prior_mean=Flat()`` with ``prior_variance=InverseGamma(a, b)`` is the paper's hierarchy.
    """

    variance: Setting = None
    prior_mean: Setting = None
    prior_variance: Setting = None

    name = "normal"
    _always_reported = ("variance",)

    def _shares_variance(self, series: Series) -> bool:
        return True

    def _build(self, series: Series) -> _core.Model:
        if self._is_filtered(series):
            return super()._build(series)
        mean, spread = priors.fixed(self.prior_mean), priors.fixed(self.prior_variance)
        return _core.normal(
            series.values, priors.to_core(self._variance_setting(series)), mean, spread
        )

    def _parameter_names(self, series: Series) -> list[str]:
        return ["mean"]

    def _variance(self, mean: Floats, size: Floats, parameters: Floats, shared: Floats) -> Floats:
        return shared[..., 0]


@dataclass(frozen=True)
class MeanVariance(Gaussian):
    """The mean and the variance change.

    A prior given as ``variance`` is that of each regime's own. ``prior_variance`` is the variance
    of the mean in a regime of typical noise, and scales with the regime's variance.
    """

    variance: Setting = None
    prior_mean: Setting = None
    prior_variance: Setting = None

    name = "meanvar"


@dataclass(frozen=True)
class Trend(Gaussian):
    """The level, the slope per point and the variance change.

    ``prior_mean`` and ``prior_variance`` take one number, or two: for the level at a regime's
    middle, and for the slope. Otherwise as :class:`MeanVariance`.
    """

    variance: Setting = None
    prior_mean: PerCoefficient = None
    prior_variance: PerCoefficient = None

    name = "trend"


@dataclass(frozen=True)
class AR(Gaussian):
    """An autoregression whose intercept, coefficients and variance change.

    ``prior_mean`` and ``prior_variance`` take one number, or one each for the intercept, the slope
    if there is a ``trend``, and the lags. If ``centered``, the intercept's prior describes y where
    the lags are at the series' mean; otherwise where they are 0, as in the paper.

    With ``jumps`` the level may jump at a change. Without, a regime's first points follow from the
    last of the one before, so a jump is found as two changes.

    With ``log`` it models ``log(1 + y)``, which suits counts that come in bursts. Priors and
    parameters are then on that scale, and the fitted and forecast curves are medians.
    """

    order: int = 2
    variance: Setting = None
    prior_mean: PerCoefficient = None
    prior_variance: PerCoefficient = None
    _: KW_ONLY
    trend: bool = False
    centered: bool = True
    log: bool = False
    jumps: bool = False

    name = "ar"

    @classmethod
    def _saved_fields(cls) -> tuple[str, ...]:
        order, *others = super()._saved_fields()
        return (*others[:3], order, *others[3:])


@dataclass(frozen=True)
class Regression(Gaussian):
    """The intercept, the coefficients of ``covariates`` and the variance change.

    ``trend`` and ``order`` add the columns of :class:`AR`, before the covariates.
    """

    variance: Setting = None
    prior_mean: PerCoefficient = None
    prior_variance: PerCoefficient = None
    _: KW_ONLY
    order: int = 0
    trend: bool = False
    centered: bool = True

    name = "regression"
    _input = "covariates"

    def _check(self, series: Series) -> None:
        if not series.covariates:
            raise ValueError('model "regression" needs covariates')
        super()._check(series)

    def _coefficient_names(self, series: Series) -> list[str]:
        """A covariate whose name the table of regimes already uses is told apart by a prefix."""
        own = super()._coefficient_names(replace(series, covariates={}))
        taken = {"start", "end", "start_time", "end_time"}
        suffixes = ("", "_sd", "_lower", "_upper")
        names = []
        for name in ("variance", *own, *series.covariates):
            while any(name + suffix in taken for suffix in suffixes):
                name = f"covariate_{name}"
            taken.update(name + suffix for suffix in suffixes)
            names.append(name)
        return names[1:]
