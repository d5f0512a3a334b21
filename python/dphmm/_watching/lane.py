"""The quick way for one point at the usual step. It gives the core what an array would."""

import datetime as dt
from numbers import Real
from typing import Any

import numpy as np

from dphmm._background import Scale
from dphmm._watching.preparation import LARGEST, Carry, Preparation
from dphmm._watching.state import State
from dphmm._watching.timeline import Timeline

_AHEAD = 128


class Lane:
    """Works out ahead all that does not depend on the values. `forget` it at any other update."""

    def __init__(self, state: State, preparation: Preparation) -> None:
        self._state, self._preparation = state, preparation
        self._bare = preparation.background.scale == Scale()
        self._centre, self._unit = preparation.centres[0], preparation.units[0]
        self._usual: tuple[type, Any] | None = None
        """The type of the labels, and a difference between two that is one step."""
        self._ahead: list[tuple[Carry, float, float, float]] = []
        """Of the next points, the last first: the carry, the jitter, the cycles and the size."""

    def forget(self) -> None:
        self._ahead = []

    def _is_next(self, timeline: Timeline, time: Any, index: int) -> bool:
        last = timeline.known.get(index - 1)
        if type(time) is not type(last) or timeline.unit == "business day":
            return False
        if isinstance(time, dt.datetime) and isinstance(last, dt.datetime):
            zone = getattr(timeline.origin, "tzinfo", None)
            if not time.tzinfo == last.tzinfo == zone or (
                zone and time.utcoffset() != last.utcoffset()
            ):
                return False
        elif not isinstance(time, dt.date | np.datetime64 | Real) or not time >= last:  # type: ignore[operator]
            return False
        if (step := (type(time), time - last)) != self._usual:
            gaps = timeline.gaps([time], index)
            if gaps is not None and not gaps[0][0] == gaps[1][0] == 1:
                return False
            self._usual = step
        return True

    def prepared(self, y: float, time: Any, index: int) -> tuple[float, float] | None:
        """The value and the size for the core, if the point may come this way."""
        if time is not None and not self._is_next(self._state.timeline, time, index):
            return None
        if not self._ahead:
            self._ahead = self._preparation.ahead(self._state.carry, index, _AHEAD)[::-1]
        _, jitter, cycles, size = self._ahead[-1]
        if not -LARGEST <= y <= LARGEST:
            return None
        y += jitter
        if not self._bare:
            y = self._preparation.scaled(np.array([y]), index).item()
        if not self._preparation.gaussian:
            return y, size
        value = (y - cycles - self._centre) / self._unit
        return (value, size) if -LARGEST <= value <= LARGEST else None

    def taken(self) -> None:
        self._state.carry = self._ahead.pop()[0]
