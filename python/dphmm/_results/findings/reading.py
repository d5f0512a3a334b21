"""From a fit to its findings."""

from dphmm._results.description import Description
from dphmm._results.findings.rows import Findings


def read(described: Description, changes: Findings) -> Findings:
    """`changes` are the fit's own, as steps."""
    return changes
