"""A fit in a few words, for a list of many fits."""

from dphmm._results import Findings, Posterior
from dphmm._views import findings


def _listed(fit: Posterior, found: Findings, leaders: list[object] | None, count: int) -> str:
    """The largest, in order of time, such as "1892 (-70%)", and then "..." if there are more."""
    told = []
    for i in sorted(findings.largest(found, count)):
        name = f"{leaders[i]} " if leaders and isinstance(leaders[i], str) else ""
        told.append(f"{findings.when(fit, found, i)} ({name}{findings.amount(fit, found, i)})")
    return ", ".join(told + ["..."] * (len(found) > count))


def changes(fit: Posterior, count: int) -> str:
    found = Findings.of_changes(fit._record.places, fit._facts.sizes)
    return _listed(fit, found, fit._facts.leaders, count)


def largest_finding(fit: Posterior) -> str:
    return _listed(fit, fit._facts.findings, fit._facts.finding_leaders, 1)
