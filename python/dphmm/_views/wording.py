"""A change in words."""

import math
import re
from typing import Any

import numpy as np

from dphmm._results import Places, Posterior, Sizes

_NAMES = {"slope": "slope", "spread": "SD", "dynamics": "lag-1 correlation"}
_PARTS_OF_A_DAY = {"day": 1, "hour": 24, "minute": 1440, "second": 86400}


def label(value: Any) -> str:
    """A time as text, with no midnight on a plain date, and no seconds on a whole minute."""
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    return re.sub(r"( \d\d:\d\d):00$", r"\1", text.removesuffix(" 00:00:00"))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def numbers(before: float, after: float, doubt: float) -> tuple[str, str]:
    """With the same decimals: enough for two digits of the difference, or one of its doubt."""
    finest = min(abs(after - before) / 10, max(doubt, abs(after - before) / 100))
    largest = max(abs(before), abs(after))
    if not 0 < finest < math.inf:
        return f"{before:.3g}", f"{after:.3g}"
    last = math.floor(math.log10(finest))
    if 1e-4 <= largest < 1e12:
        first, second = (f"{round(x, -last) + 0.0:,.{max(-last, 0)}f}" for x in (before, after))
        return first, second
    digits = math.floor(math.log10(largest)) - last
    return f"{before:.{digits}e}", f"{after:.{digits}e}"


def percent(value: float) -> str:
    return f"{value:+,.0f}%" if abs(value) >= 10 else f"{value:+.2g}%"


def subject(fit: Posterior, kind: str) -> str:
    if kind == "slope" and (covariates := list(fit._record.series.covariates)):
        alone = len(covariates) == 1 and not fit._record.as_given.traits.trend
        return f"coefficient of {covariates[0]}" if alone else "a coefficient"
    first = fit._record.parameter_names[0]
    return _NAMES.get(kind, first if first in ("rate", "share") else "level")


def per_step(fit: Posterior) -> str:
    """What a slope is for, where the labels tell."""
    record = fit._record
    clock = record.series.time.clock
    if record.series.covariates or not (record.background.spaced or clock.elapsed is None):
        return ""
    if clock.unit == "step":
        return "" if math.isclose(clock.step, 1) else f" per step of {clock.step:.4g}"
    units = _PARTS_OF_A_DAY if clock.unit == "day" else {clock.unit: 1}
    unit = next((name for name, parts in units.items() if clock.step * parts > 0.999), [*units][-1])
    count = f"{clock.step * units[unit]:.3g}"
    return f" per {unit}" if count == "1" else f" per {count} {unit}s"


def time_of(fit: Posterior, position: int) -> str:
    labels = fit._record.data.time.labels
    return label(position if labels is None else labels[position])


def movement(sizes: Sizes, i: int, per_step: str = "") -> str:
    """Such as "fell from 3.1 to 1.0 (-68%)"."""
    before, after = numbers(
        sizes.before[i], sizes.after[i], (sizes.size_upper[i] - sizes.size_lower[i]) / 4
    )
    text = f"{'rose' if sizes.size[i] > 0 else 'fell'} from {before} to {after}"
    if sizes.kind[i] == "slope":
        text += per_step
    if np.isfinite(sizes.percent[i]) and sizes.before[i] > 0:
        text += f" ({percent(sizes.percent[i])})"
    return text


def place(fit: Posterior, places: Places, i: int) -> str:
    prefix = "index " * (fit._record.data.time.labels is None)
    return prefix + time_of(fit, places.changepoints[i])


def doubts(fit: Posterior, places: Places, i: int) -> str:
    """Such as ", between 1887 and 1897, with probability 0.90"."""
    text = ""
    if places.lower[i] < places.upper[i]:
        text += f", between {time_of(fit, places.lower[i])} and {time_of(fit, places.upper[i])}"
    if places.probability[i] < 0.95:
        text += f", with probability {places.probability[i]:.2f}"
    return text


def sentence(fit: Posterior, places: Places, sizes: Sizes, i: int) -> str:
    """Such as "1892: rate fell from 3.1 to 1.0 (-68%), between 1887 and 1897"."""
    what = f"{subject(fit, sizes.kind[i])} {movement(sizes, i, per_step(fit))}"
    return f"{place(fit, places, i)}: {what}{doubts(fit, places, i)}"


def amount(fit: Posterior, i: int) -> str:
    """Such as "-68%", or "slope +0.12"."""
    sizes = fit._facts.sizes
    kind = "" if sizes.kind[i] == "level" else f"{_NAMES.get(sizes.kind[i], sizes.kind[i])} "
    plain = sizes.kind[i] == "slope" or not np.isfinite(sizes.percent[i]) or sizes.before[i] < 0
    size = float(f"{sizes.size[i]:.3g}")
    figure = f"{size:+,.0f}" if 1e3 <= abs(size) < 1e9 else f"{size:+.3g}"
    return kind + (figure if plain else percent(sizes.percent[i]))


def most_important(fit: Posterior, count: int) -> list[int]:
    """In order of time."""
    return sorted(np.argsort(-fit._facts.sizes.importance, kind="stable")[:count].tolist())
