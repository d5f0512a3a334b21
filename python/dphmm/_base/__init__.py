"""What every stage uses: types, argument checks, warnings, progress, the machine and paths."""

from dphmm._base import checks, foreign, memory, paths, progress, provenance, zones
from dphmm._base.caching import cached_property
from dphmm._base.copies import amended
from dphmm._base.document import Document, entry, optional_entry, require
from dphmm._base.foreign import missing_extra
from dphmm._base.interruption import interruptible, stopped_by
from dphmm._base.machine import usable_cores
from dphmm._base.paths import get_include
from dphmm._base.products import dot
from dphmm._base.progress import Report
from dphmm._base.types import Floats, Integers, Positions, Seed
from dphmm._base.warnings import ConvergenceWarning, MisfitWarning

__all__ = [
    "ConvergenceWarning",
    "Document",
    "Floats",
    "Integers",
    "MisfitWarning",
    "Positions",
    "Report",
    "Seed",
    "amended",
    "cached_property",
    "checks",
    "dot",
    "entry",
    "foreign",
    "get_include",
    "interruptible",
    "memory",
    "missing_extra",
    "optional_entry",
    "paths",
    "progress",
    "provenance",
    "require",
    "stopped_by",
    "usable_cores",
    "zones",
]
