"""The models with normal noise."""

from dataclasses import KW_ONLY, dataclass, replace

import numpy as np

from dphmm import _core
from dphmm._base import Floats, checks
from dphmm._models import priors
from dphmm._models.base import Traits
from dphmm._models.gaussian_base import Gaussian, PerCoefficient, Terms
from dphmm._models.priors import Setting
from dphmm._models.updates import Chains
from dphmm._series import Series

__all__ = ["AR", "MeanVariance", "Normal", "Regression", "Trend"]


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
    _only_the_mean = True
    _always_reported = ("variance",)

    def _coefficients(self, chains: Chains) -> tuple[Floats, Floats]:
        means = chains.draw_parameters().reshape(-1, 1)
        return means, np.ones_like(means)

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
    _intercept = "level"
    _terms = Terms(trend=True)


class _Lagged(Gaussian):
    """A model whose terms are among its fields."""

    _intercept = "intercept"
    _least_order = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        order = checks.integer(self._terms.order, "order", self._least_order, 50)
        object.__setattr__(self, "order", order)
        for name in ("trend", "centered", "log", "jumps"):
            if hasattr(self, name):
                object.__setattr__(self, name, checks.flag(getattr(self, name), name))

    @property
    def _terms(self) -> Terms:
        return Terms(**{name: getattr(self, name) for name in Terms._fields if hasattr(self, name)})

    def _traits(self) -> Traits:
        terms = self._terms
        parts = {self.name: True, "trend": terms.trend, f"ar({terms.order})": terms.order}
        given = {name: getattr(terms, name) for name in ("order", "trend", "log", "jumps")}
        arguments = ", ".join(f"{name}={value}" for name, value in given.items() if value)
        return replace(
            super()._traits(),
            label=" + ".join(part for part, present in parts.items() if present),
            call=f"dphmm.{type(self).__name__}({arguments})" if arguments else f'"{self.name}"',
        )


@dataclass(frozen=True)
class AR(_Lagged):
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
    _least_order = 1

    def _traits(self) -> Traits:
        traits = super()._traits()
        label = traits.label.removeprefix("ar + ") + (" of logs" if self.log else "")
        call = traits.call if self.trend or self.log else f'"ar" ({traits.call})'
        return replace(traits, label=label, call=call)

    @classmethod
    def _saved_fields(cls) -> tuple[str, ...]:
        order, *others = super()._saved_fields()
        return (*others[:3], order, *others[3:])


@dataclass(frozen=True)
class Regression(_Lagged):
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
