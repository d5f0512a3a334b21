"""Which alarms are told, and which of them end an earlier one."""

from dataclasses import replace
from typing import Any

from dphmm._base import checks
from dphmm._watching.alarm import Alarm
from dphmm._watching.state import Standing, State

_NEAR = 1 / 3
"""Of an alarm's size. A level this near to the one before it has come back."""
_MOST_STANDING = 8
_SETTLED = 500
"""Points, after which a move that was not told is the norm, and the way back is news."""


def checked_worse(worse: Any) -> str | None:
    return None if worse is None else checks.choice(worse, "worse", ("up", "down"))


def _is_worse(alarm: Alarm, worse: str | None) -> bool:
    return worse is None or (
        alarm.kind in ("level", "slope") and (alarm.size > 0) == (worse == "up")
    )


def _ends(alarm: Alarm, earlier: Standing, worse: str | None) -> bool:
    alike = (alarm.kind, alarm.covariate) == (earlier.kind, earlier.covariate)
    if not alike or alarm.size * earlier.size >= 0:
        return False
    left = alarm.after - earlier.before
    if worse is not None and earlier.told and left * earlier.size < 0:  # better than it was
        return True
    return abs(left) <= max(_NEAR * abs(earlier.size), alarm.size_upper - alarm.size)


def told(alarms: list[Alarm], state: State) -> list[Alarm]:
    """Those that count, with recoveries marked. The state keeps the alarms that still stand."""
    result = []
    for alarm in alarms:
        standing = [x for x in state.standing if x.told or alarm.index - x.index < _SETTLED]
        place = next((i for i, x in enumerate(standing) if _ends(alarm, x, state.worse)), None)
        if place is None:
            counts = _is_worse(alarm, state.worse)
            fields = (getattr(alarm, name) for name in Standing._fields[:-1])
            standing.append(Standing._make([*fields, counts]))
            if counts:
                result.append(alarm)
        else:
            ended = [x for x in standing[place:] if x.kind == alarm.kind]
            standing = [x for x in standing if x not in ended]
            if first := next((x for x in ended if x.told and x.size * alarm.size < 0), None):
                result.append(replace(alarm, recovers=first.index, recovers_time=first.time))
        state.standing = tuple(standing[-_MOST_STANDING:])
    return result
