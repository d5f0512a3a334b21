"""Changes of shape in words."""

import numpy as np

from dphmm._background import cycle_name
from dphmm._results import Findings, Posterior, Record
from dphmm._shapes import OTHER_MEAN
from dphmm._views import wording
from dphmm._views.report import Table

_OTHER_PERIOD = 1.1
_OTHER_SIZE = 1.2
"""The ratios from which a period or an SD is said to have changed."""


def letter(label: int) -> str:
    """A to Z, and then A2 and so on."""
    rounds, place = divmod(label, 26)
    return chr(ord("A") + place) + (str(rounds + 1) if rounds else "")


def _cycles(column: Posterior, regime: int) -> list[str]:
    """What became of the cycle at the start of a regime."""
    before, after = (cycle.period for cycle in column._facts.cycles[regime - 1 : regime + 1])
    if max(before, after) <= _OTHER_PERIOD * min(before, after):
        return []
    if before and after:
        return [f"period from {before:,} to {after:,} points"]
    name = cycle_name(before or after, column._record.series.time.clock)
    return [f"the {name} stopped" if before else f"the {name} started"]


def movement(column: Posterior, found: Findings, i: int) -> str:
    """Such as "changed (period from 20 to 6 points)"."""
    changes, before, after = column._record.changepoints, found.before[i], found.after[i]
    regime = int(np.searchsorted(changes, found.index[i], "right"))
    reported = bool(regime) and changes[regime - 1] == found.index[i]
    parts = _cycles(column, regime) if reported else []
    if max(before, after) > _OTHER_SIZE * min(before, after):
        old, new = wording.numbers(before, after, (found.size_upper[i] - found.size_lower[i]) / 4)
        parts.append(f"SD {'rose' if after > before else 'fell'} from {old} to {new}")
    if reported:
        first, second = column._facts.averages[regime - 1 : regime + 1]
        if abs(second - first) > OTHER_MEAN * max(before, after):
            old, new = wording.numbers(first, second, np.inf)
            parts.append(f"mean {'rose' if second > first else 'fell'} from {old} to {new}")
    text = "changed"
    labels = column._facts.shape_labels
    if reported and (first := int((labels == labels[regime]).argmax())) < regime:
        start = wording.time_of(column, np.r_[0, changes][first])
        text = (
            f"went back to that from {'index ' * (column._record.data.time.labels is None)}{start}"
        )
    return f"{text} ({'; '.join(parts)})" if parts else text


def model(record: Record) -> str:
    text = "shapes of windows, with tempered probabilities"
    if record.candidates:
        text += '; chosen as the values mostly oscillate (for their level, give kinds="level")'
    return text


def regimes(fit: Posterior) -> Table:
    edges, facts, rows = np.r_[0, fit._record.changepoints, fit.n], fit._facts, []
    for i, cycle in enumerate(facts.cycles):
        mean, variance = facts.regimes[i, :2, 0]
        sd = float(np.sqrt(variance))
        rows.append(
            [
                wording.time_of(fit, edges[i]),
                wording.time_of(fit, edges[i + 1] - 1),
                letter(facts.shape_labels[i]),
                f"{cycle.period:,}" if cycle.period else "-",
                wording.numbers(mean, mean + sd, sd / 100)[0],
                f"{sd:.3g}",
            ]
        )
    return Table("Regimes", ["from", "to", "shape", "period", "mean", "SD"], rows)
