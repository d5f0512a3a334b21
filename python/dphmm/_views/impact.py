"""The effect of a date, in words."""

import math

import numpy as np

from dphmm._base import Floats
from dphmm._results import Impact, Posterior
from dphmm._views.report import printable
from dphmm._views.wording import counted, label, percent

_MOST_SURE = 0.99


def _figures(three: Floats, sign: str = "+") -> list[str]:
    """An estimate and its ends, to two or three digits of the interval's width."""
    largest = float(np.abs(three).max())
    width = float(np.ptp(three)) or largest
    if not (1e-4 <= largest < 1e12 and 1e-9 * largest < width):
        return [f"{x + 0.0:{sign}.3g}" for x in three]
    decimals = 1 - math.floor(math.log10(width / 2))
    return [f"{round(x, decimals) + 0.0:{sign},.{max(decimals, 0)}f}" for x in three.tolist()]


def _percent(value: float) -> str:
    return percent(value + 0.0) if math.isfinite(value) else "no limit"


def _probability(value: float) -> str:
    return f"over {_MOST_SURE}" if value > _MOST_SURE else f"{math.floor(100 * value) / 100:.2f}"


def _span(impact: Impact) -> str:
    time = impact.series.time
    first, last = map(label, time.index[[impact.start, -1]])
    index = "index " * (time.labels is None)
    return f"At {index}{first}" if len(impact.observed) == 1 else f"From {index}{first} to {last}"


def verdict(impact: Impact, subject: str) -> str:
    total, lower, upper = impact.total
    if impact.count < len(impact.observed):
        subject += f" over {impact.count:,} of the {len(impact.observed):,} points"
    if lower <= 0 <= upper:
        return f"{subject} was not clearly above or below its prediction"
    size, share = _figures(np.abs(impact.total), "")[0], impact.percent[0]
    relative = f" ({percent(share)[1:]})" if math.isfinite(share) else ""
    side = "above" if total > 0 else "below"
    return f"{subject} was {size}{relative} {side} its prediction"


def _caution(impact: Impact, fit: Posterior) -> dict[str, str]:
    """The history's last regime may be too short to say where it was going."""
    if not len(fit.changepoints) or (since := fit.n - fit.changepoints[-1]) >= impact.count:
        return {}
    when = counted(int(since), "point")
    return {"Caution": f"the last change came only {when} before the span, which adds doubt"}


def text(impact: Impact, fit: Posterior) -> str:
    rows = {"Total": _figures(impact.total), "Average": _figures(impact.average)}
    if math.isfinite(impact.percent[0]):
        rows["Percent"] = list(map(_percent, impact.percent))
    details = {name: f"{x} (95% interval {low} to {high})" for name, (x, low, high) in rows.items()}
    unused = len(impact.observed) - impact.count
    details["Span"] = counted(impact.count, "point") + f", and {unused:,} left out" * bool(unused)
    background = fit._record.background.words(fit._record.series.time.clock)
    changes = counted(len(fit.changepoints), "change")
    details["History"] = ", ".join([counted(fit.n, "point"), changes, *background])
    details |= _caution(impact, fit)
    subject = f"the total of {impact.series.name or 'the series'}"
    lines = [
        f"{_span(impact)}, {verdict(impact, subject)}.",
        f"The probability that this is no accident is {_probability(impact.probability)}.",
        *(f"  {name + ':':<10}{value}" for name, value in details.items()),
    ]
    return "\n".join(map(printable, lines))
