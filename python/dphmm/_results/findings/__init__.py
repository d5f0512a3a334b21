"""What a person would say of a series. docs/methods.md explains the method.

One `path` of joined lines is fitted to the `level`, less its brief `runs`, and its `moves` take
their form from their length. In `reading` they join the fit's own changes, `episodes` pairs those
that cancel, and `weighing` ranks the `rows`. A `habit` is jumps that are only counted.
"""

from dphmm._results.findings.habit import Habit, habit
from dphmm._results.findings.reading import read
from dphmm._results.findings.rows import Findings

__all__ = ["Findings", "Habit", "habit", "read"]
