"""Numbers, times and units in words."""

import math
import re
from typing import Any

from dphmm._results import Posterior

_PARTS_OF_A_DAY = {"day": 1, "hour": 24, "minute": 1440, "second": 86400}


def label(value: Any) -> str:
    """A time as text, with no midnight on a plain date, and no seconds on a whole minute."""
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    return re.sub(r"( \d\d:\d\d):00$", r"\1", text.removesuffix(" 00:00:00"))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _unswamped(value: float, text: str) -> str:
    """A number keeps two digits of its own beside a far larger one."""
    swamped = "." not in text and abs(float(text.replace(",", "")) - value) > abs(value) / 10
    return f"{float(f'{value:.2g}'):,.0f}" if swamped and abs(value) > 0.5 else text


def numbers(before: float, after: float, doubt: float) -> tuple[str, str]:
    """With the same decimals: enough for two digits of the difference, or one of its doubt."""
    finest = min(abs(after - before) / 10, max(doubt, abs(after - before) / 100))
    largest = max(abs(before), abs(after))
    if not 0 < finest < math.inf:
        return f"{before:.3g}", f"{after:.3g}"
    last = math.floor(math.log10(finest))
    if 1e-4 <= largest < 1e12:
        first, second = (f"{round(x, -last) + 0.0:,.{max(-last, 0)}f}" for x in (before, after))
        return _unswamped(before, first), _unswamped(after, second)
    digits = math.floor(math.log10(largest)) - last
    return f"{before:.{digits}e}", f"{after:.{digits}e}"


def percent(value: float) -> str:
    return f"{value:+,.0f}%" if abs(value) >= 10 else f"{value:+.2g}%"


def per_step(fit: Posterior) -> str:
    """What a slope is for, where the labels tell."""
    time = fit._record.data.time
    clock = time.clock
    if not (fit._record.channels[0].background.spaced or clock.elapsed is None):
        return ""
    unit = "year" if time.in_years else clock.unit
    if unit == "step":
        return "" if math.isclose(clock.step, 1) else f" per step of {clock.step:.4g}"
    units = _PARTS_OF_A_DAY if unit == "day" else {unit: 1}
    unit = next((name for name, parts in units.items() if clock.step * parts > 0.999), [*units][-1])
    count = f"{clock.step * units[unit]:.3g}"
    return f" per {unit}" if count == "1" else f" per {count} {unit}s"


def time_of(fit: Posterior, position: int) -> str:
    labels = fit._record.data.time.labels
    return label(position if labels is None else labels[position])
