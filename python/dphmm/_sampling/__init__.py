"""From a model of a series to draws: the options, the run, and whether it has converged."""

from dphmm._sampling import convergence, diagnostics
from dphmm._sampling.options import CONCENTRATIONS, METHODS, Options, usable_cores
from dphmm._sampling.sample import Sample, sample

__all__ = [
    "CONCENTRATIONS",
    "METHODS",
    "Options",
    "Sample",
    "convergence",
    "diagnostics",
    "sample",
    "usable_cores",
]
