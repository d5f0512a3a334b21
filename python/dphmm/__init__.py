"""Bayesian change-point detection: where a series changed, how often, and how sure you can be."""

import typing as _typing

from dphmm import datasets
from dphmm._base import ConvergenceWarning, MisfitWarning, get_include
from dphmm._batch import Fits, fit_many
from dphmm._detector import Detector
from dphmm._effect import Effect, effect
from dphmm._fit import fit
from dphmm._fleet import Fleet
from dphmm._models import Categorical, Flat, Gamma, InverseGamma, Jeffreys, Model
from dphmm._models import gaussian as _gaussian
from dphmm._models import rates as _rates
from dphmm._models.gaussian import *  # noqa: F403
from dphmm._models.rates import *  # noqa: F403
from dphmm._reading import ReadError, read_series
from dphmm._result import Fit, load
from dphmm._results import compare
from dphmm._series import simulate
from dphmm._watching import Alarm, Monitor

__version__ = "0.3.0"

__all__ = [
    "Alarm",
    "Categorical",
    "ConvergenceWarning",
    "Detector",
    "Effect",
    "Fit",
    "Fits",
    "Flat",
    "Fleet",
    "Gamma",
    "InverseGamma",
    "Jeffreys",
    "MisfitWarning",
    "Model",
    "Monitor",
    "ReadError",
    "compare",
    "datasets",
    "effect",
    "fit",
    "fit_many",
    "get_include",
    "load",
    "read_series",
    "simulate",
]
__all__ += _gaussian.__all__
__all__ += _rates.__all__
if _typing.TYPE_CHECKING:  # for ``import *``: mypy cannot follow the two lines above
    __all__ += ["AR", "MeanVariance", "Normal", "Regression", "Trend"]  # noqa: F405
    __all__ += ["Binomial", "Exponential", "NegativeBinomial", "Poisson"]  # noqa: F405
