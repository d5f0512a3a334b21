"""From a model of a series to draws: the options, the run, and whether it has converged."""

from dphmm._sampling import convergence, diagnostics
from dphmm._sampling.options import CONCENTRATIONS, METHODS, Options
from dphmm._sampling.sample import (
    Sample,
    check_method,
    sample,
    sample_of,
    samples_of,
    structural_sample,
)
from dphmm._sampling.shared import Shared

__all__ = [
    "CONCENTRATIONS",
    "METHODS",
    "Options",
    "Sample",
    "Shared",
    "check_method",
    "convergence",
    "diagnostics",
    "sample",
    "sample_of",
    "samples_of",
    "structural_sample",
]
