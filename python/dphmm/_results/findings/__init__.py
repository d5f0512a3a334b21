"""What a person would say of a series. docs/findings.md explains the method.

The `level`, less its brief `runs`, is simplified to straight `pieces`, whose `edges` are then
placed. The `quick` and `slow` moves of that path join the fit's own changes in `reading`, and
`weighing` pairs and ranks the `rows`.
"""

from dphmm._results.findings.reading import read
from dphmm._results.findings.rows import Findings

__all__ = ["Findings", "read"]
