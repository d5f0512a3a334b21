"""What every stage uses: types, argument checks, warnings, progress, memory and the install."""

from dphmm._base import checks, memory, paths, progress
from dphmm._base.extras import missing_extra
from dphmm._base.paths import get_include
from dphmm._base.progress import Report
from dphmm._base.types import Floats, Integers, Positions, Seed
from dphmm._base.warnings import ConvergenceWarning, MisfitWarning

__all__ = [
    "ConvergenceWarning",
    "Floats",
    "Integers",
    "MisfitWarning",
    "Positions",
    "Report",
    "Seed",
    "checks",
    "get_include",
    "memory",
    "missing_extra",
    "paths",
    "progress",
]
