"""A quick way for single points: the filter takes each at once, and the state all at the end."""

import datetime as dt
import math
from array import array
from typing import Any

import numpy as np

from dphmm._watching import recovery
from dphmm._watching.alarm import Alarm, Raised
from dphmm._watching.detector import Detector
from dphmm._watching.lane import worked_out
from dphmm._watching.points import Inputs, Points
from dphmm._watching.preparation import LARGEST

_MONTH = 30 * 86_400
"""Seconds, within which no zone changes its offset twice."""


def _while_the_offset_holds(zone: Any, first: float, span: float) -> float:
    """A time up to which it does, and not far short of a change."""
    offset, span = dt.datetime.fromtimestamp(first, zone).utcoffset(), min(span, _MONTH)
    while span > 1 and dt.datetime.fromtimestamp(first + span, zone).utcoffset() != offset:
        span /= 2
    return first + span * (span > 1)


class Stretch:
    """Gives the core what an array would. Its owner keeps the points, and hands them to `end`.

    Times are numbers, with dates in seconds, or NaN. Until `end`, only the monitor's `n` holds.
    """

    __slots__ = (
        *("_ahead", "_centre", "_detector", "_end", "_first", "_index", "_last", "_least"),
        *("_longest", "_scaled", "_shortest", "_step", "_unit", "_until", "raised"),
    )

    def __init__(self, detector: Detector, count: int, last: float, zone: Any) -> None:
        (recipe, watcher), state = detector.fitted(), detector.state
        preparation, background = recipe.preparation, recipe.preparation.background
        self._detector, self._step, self._scaled = detector, watcher.step, background.scale.of_one
        self._centre, self._unit = preparation.centres[0], preparation.units[0]
        if not preparation.gaussian:
            self._centre, self._unit = 0.0, 1.0
        self._first = self._index = first = watcher.size()
        self._end, self._least = first + count, -LARGEST
        if state.learning:
            self._end = min(self._end, state.learning.due - 1)
            self._least = max(state.learning.least, -LARGEST)
        self.raised: Any = None
        """What the last point raised. The stretch must then end."""
        self._last, self._shortest, self._longest, self._until = last, 1e-300, math.inf, math.inf
        if background.follows_time and state.timeline.unit is not None:
            self._shortest, self._longest = state.timeline.one_step
            if zone is not None and 0 < last < 1e11:
                self._until = _while_the_offset_holds(zone, last, count * self._longest)
            elif zone is not None:
                self._until = -math.inf
        self._ahead: array[float] | None = None
        """Jitter, effects and weight for each point in turn, unless those are 0, 0 and 1."""
        if background.follows_time or preparation.grain:
            _, *columns = worked_out(preparation, state.carry, first, count)
            self._ahead = array("d", np.column_stack(columns).tobytes())

    @staticmethod
    def suits(detector: Detector) -> bool:
        state = detector.state
        if state.recipe is None or state.inputs != Inputs():
            return False
        return state.recipe.preparation.background.is_forgetful

    def step(self, y: float, time: float) -> bool:
        """Says whether the point could come this way. If not, nothing has changed."""
        index, gap = self._index, time - self._last  # a NaN passes
        if index >= self._end or gap < self._shortest or gap > self._longest or time > self._until:
            return False
        jitter, effects, size = 0.0, 0.0, 1.0
        if self._ahead is not None:
            row = 3 * (index - self._first)
            jitter, effects, size = self._ahead[row : row + 3]
        if self._least <= y <= LARGEST:
            y = (self._scaled(y, jitter, index) - effects - self._centre) / self._unit
            if not -LARGEST <= y <= LARGEST:
                return False
        elif not math.isnan(y):
            return False
        try:
            self.raised = self._step(y, size)
        except ValueError:
            return False
        self._index, self._last = index + 1, time
        return True

    def end(self, points: Points) -> list[Alarm]:
        raised = self.raised and Raised(*self.raised)
        alarms = self._detector.note(points, self._first, raised)
        return recovery.told(alarms, self._detector.state)
