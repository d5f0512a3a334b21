"""What a person would say of a series. docs/findings.md explains the method.

The `level` is simplified to straight `pieces`, whose `edges` are then placed. `reading` names the
moves between them, and joins them to the fit's other changes in the `rows` of the table.
"""

from dphmm._results.findings.reading import read
from dphmm._results.findings.rows import Findings

__all__ = ["Findings", "read"]
