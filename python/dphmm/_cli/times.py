"""What a number stands for as a stream's time: itself, a date's digits, or a count since 1970."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from dphmm._reading import stream
from dphmm._watching import Monitor, state_of

_YEAR = 366 * 86_400
_PER_SECOND = (1, 10**3, 10**6, 10**9)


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

    1801013100 is a Unix time and also YYYYMMDDHH. The first line settles which is meant or, after
    dates, the first that lies near them. The monitor's notes keep that.
    """
    last, notes = monitor.last_time, state_of(monitor).notes
    if not is_number(time) or is_number(last):
        return time
    packed = None if last is not None and notes.get("packed") is False else stream.packed_time(time)
    if last is None:
        notes["packed"] = packed is not None
        return packed or time
    readings = [] if packed is None else [packed]
    if not notes.get("packed") and hasattr(last, "timestamp"):
        readings.append(_since_1970(time.item(), last))
    if not readings:
        raise ValueError(f"its time {time} spells no date, as those before it do")
    nearest = min(readings, key=lambda reading: abs(place(reading) - place(last)))
    if abs(place(nearest) - place(last)) > _YEAR:
        return readings[0]
    notes["packed"] = nearest is packed
    return nearest


def _since_1970(count: float, last: Any) -> Any:
    """In seconds, or in thousandths and so on, whichever comes nearest to the last time."""
    per_second = min(_PER_SECOND, key=lambda per: abs(count / per - last.timestamp()))
    moment = pd.Timestamp(round(count * (10**9 // per_second)))
    return moment if last.tz is None else moment.tz_localize("UTC").tz_convert(last.tz)


def digits_of(date: Any, *, like: Any) -> np.int64:
    """The number that spells a date, in as many digits as another has."""
    return np.int64(re.sub(r"\D", "", str(date))[: min(len(str(int(like))), 14)])


def renumbered(time: Any, monitor: Monitor) -> bool:
    """Whether this time shows that those before it only looked like dates, as 200013 does.

    They then become the numbers that they were. Once they have been fitted, they stay dates.
    """
    state = state_of(monitor)
    if monitor.ready or not is_number(time) or state.notes.get("packed") is False:
        return False
    learning = state.learning
    if not (learning and learning.kept and hasattr(monitor.last_time, "strftime")):
        return False
    last = digits_of(monitor.last_time, like=time)
    if not last < time < 1.01 * last or stream.packed_time(time) or not stream.packed_time(last):
        return False
    kept = learning.kept._replace(labels=[digits_of(x, like=time) for x in learning.kept.labels])
    known = {index: digits_of(date, like=time) for index, date in state.timeline.known.items()}
    state.learning = replace(learning, kept=kept)
    state.timeline = replace(state.timeline, kind="number", known=known)
    state.notes.pop("packed", None)
    return True
