"""Several columns with one partition. docs/methods.md explains the method.

Each `column` is first taken as a series of its own. `joint` makes one model of them: independent
`pieces` that may sit a change out, or one in which the `covariance` changes. `flow` samples it, and
`attribution` says what moved at each change, which the `record` keeps. `facts` reads each column
under its own changes, for the tables of the `posterior`.
"""

from dphmm._tables.column import Column
from dphmm._tables.flow import run, searched
from dphmm._tables.limits import within_limits
from dphmm._tables.posterior import TablePosterior
from dphmm._tables.record import Moves, TableRecord, listed

__all__ = [
    "Column",
    "Moves",
    "TablePosterior",
    "TableRecord",
    "listed",
    "run",
    "searched",
    "within_limits",
]
