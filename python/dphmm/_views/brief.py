"""A fit's findings in a few words each, for a list of many fits."""

from dphmm._results import Posterior
from dphmm._views import findings


def in_brief(fit: Posterior, count: int) -> list[str]:
    """Such as "1892 (-70%)", the largest first, and then "..." if there are more."""
    found, leaders = fit._facts.findings, fit._facts.finding_leaders
    told = []
    for i in findings.largest(found, count):
        name = f"{leaders[i]} " if leaders and isinstance(leaders[i], str) else ""
        told.append(f"{findings.when(fit, found, i)} ({name}{findings.amount(fit, found, i)})")
    return told + ["..."] * (len(found) > count)
