"""Bayesian change-point detection: where a series changed, how often, and how sure you can be."""

from dphmm import datasets
from dphmm._batch import Fits, fit_many
from dphmm._compare import compare
from dphmm._fit import fit
from dphmm._models import (
    AR,
    Binomial,
    MeanVariance,
    Model,
    NegativeBinomial,
    Normal,
    Poisson,
    Regression,
    Trend,
)
from dphmm._paths import get_include
from dphmm._priors import Flat, Gamma, InverseGamma, Jeffreys
from dphmm._reading import ReadError, read_series
from dphmm._result import Fit, load
from dphmm._simulate import simulate
from dphmm._warnings import ConvergenceWarning, MisfitWarning

__version__ = "0.1.0"

__all__ = [
    "AR",
    "Binomial",
    "ConvergenceWarning",
    "Fit",
    "Fits",
    "Flat",
    "Gamma",
    "InverseGamma",
    "Jeffreys",
    "MeanVariance",
    "MisfitWarning",
    "Model",
    "NegativeBinomial",
    "Normal",
    "Poisson",
    "ReadError",
    "Regression",
    "Trend",
    "compare",
    "datasets",
    "fit",
    "fit_many",
    "get_include",
    "load",
    "read_series",
    "simulate",
]
