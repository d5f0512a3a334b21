"""Whether the numbers that are a stream's times spell dates, or only count."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from dphmm._reading import stream
from dphmm._watching import Monitor, state_of

_EVEN = 1.15  # months differ in length by up to 31 to 28
_FEWEST_DATES = 5
"""Fewer may be any numbers that spell dates by chance."""
_REACH = 10
"""Of a counter's longest strides. A number that is further on is more likely mistyped."""


def is_number(time: Any) -> bool:
    return isinstance(time, int | float | np.integer | np.floating)


def place(time: Any) -> float:
    """Dates are in seconds. NaN for no time."""
    time = time.to_timestamp() if hasattr(time, "to_timestamp") else time
    if hasattr(time, "timestamp"):
        return float(time.timestamp())
    return float(time) if is_number(time) else np.nan


def meant(time: Any, monitor: Monitor) -> Any:
    """The time in the kind that the monitor has had. Raises ValueError.

    The first line settles whether digits are dates, and the monitor's notes keep that.
    """
    last, notes = monitor.last_time, state_of(monitor).notes
    if not is_number(time) or is_number(last):
        return time
    if last is None:
        date = _spelled(time)
        notes.update(packed=date is not None, digits=len(str(time)))
        return date or time
    date = date_of(time)
    notes["packed"] = True
    return date


def date_of(number: Any) -> Any:
    if (date := _spelled(number)) is None:
        raise ValueError(f"its time {number} spells no date, as those before it do")
    return date


def digits_of(date: Any, count: int) -> np.int64:
    """The number that spells a date in so many digits."""
    return np.int64(re.sub(r"\D", "", str(date))[: min(count, 14)])


def _spelled(number: Any) -> Any:
    """The date, or None. pandas would take a 60th second for the next minute."""
    date = stream.packed_time(number)
    return date if date is not None and digits_of(date, len(str(number))) == number else None


def counter_digits(time: Any, held: Any, monitor: Monitor) -> int | None:
    """The digits in the times so far, if this one shows that they only looked like dates.

    200013 does so after 200012, and 220101 after 220001. `held` is a time that waits, or None.
    """
    state, last = state_of(monitor), monitor.last_time
    if not is_number(time) or state.notes.get("packed") is False or not hasattr(last, "strftime"):
        return None
    count: int = state.notes.get("digits", own := len(str(int(time))))
    if (own == count and _spelled(time)) or not _spelled(digits_of(last, count)):
        return None
    kept = state.learning.kept.labels if state.learning and state.learning.kept else []
    dates = [x for x in (*kept, *state.timeline.known.values(), held) if x is not None]
    numbers, firsts = np.unique([digits_of(date, count) for date in dates], return_index=True)
    strides, ahead = np.diff(numbers), time - numbers[-1]
    if time <= digits_of(last, count):
        return None
    if len(numbers) < _FEWEST_DATES and not monitor.ready and ahead < 0.01 * time:
        return count
    if not len(strides):
        return count if state.notes.get("packed") else None
    # A number that was left out for its distance is borne out by one that follows it.
    stray, state.notes["stray"] = state.notes.get("stray", -np.inf), float(time)
    reach = _REACH * strides.max()
    is_borne_out = 0 < time - stray <= reach
    # Real dates leap in their digits where a day or a year turns, and a counter keeps its pace.
    paces = strides / np.diff([place(dates[i]) for i in firsts])
    counts_on = (ahead <= reach or is_borne_out) and paces.max() < _EVEN * paces.min()
    if monitor.ready:
        return count if counts_on and ahead % np.gcd.reduce(strides) == 0 else None
    return count if counts_on or is_borne_out else None


def renumber(monitor: Monitor, count: int) -> None:
    """Its dates become the numbers of `count` digits that they were. A fit keeps its steps."""
    state = state_of(monitor)
    if (learning := state.learning) and learning.kept:
        kept = learning.kept._replace(labels=[digits_of(x, count) for x in learning.kept.labels])
        state.learning = replace(learning, kept=kept)
    timeline = state.timeline
    known = {index: digits_of(date, count) for index, date in timeline.known.items()}
    state.timeline = replace(timeline, kind="number", origin=None, known=known)
    if timeline.unit is not None:
        strides = np.diff(list(known.values())) / np.diff(list(known))
        step = np.quantile(strides[strides > 0], 0.5, method="lower") if strides.any() else 1
        state.timeline = replace(state.timeline, unit="step", step=float(step))
    for name in ("packed", "digits", "stray"):
        state.notes.pop(name, None)
