"""The quick way for one point at the usual step. It gives the core what an array would."""

import datetime as dt
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from dphmm._background import Carry, Chunk, Linear
from dphmm._base import Floats
from dphmm._watching.preparation import LARGEST, Preparation, running
from dphmm._watching.state import State
from dphmm._watching.timeline import Timeline

_AHEAD = 128


class _Ahead(NamedTuple):
    carry: Carry
    jitter: float
    effects: float
    weight: float


def worked_out(preparation: Preparation, carry: Carry, index: int, count: int) -> list[Floats]:
    """The times, jitter, effects and weights of the next points, if they come a step apart.

    They are what the way forward does to values of 0 on the linear scale.
    """
    zeros = np.zeros(count)
    local = running(carry.local, zeros + 1)
    linear = replace(preparation.background, scale=Linear())
    shifts, weights, _ = linear.forward(
        Chunk(zeros, local=local), carry, gaussian=preparation.gaussian
    )
    jitter = preparation.jitter(index, count)
    return [
        local,
        zeros if jitter is None else jitter,
        -shifts,
        zeros + 1 if weights is None else weights,
    ]


class Lane:
    """Works out ahead all that does not depend on the values. `forget` it at any other update."""

    def __init__(self, state: State, preparation: Preparation) -> None:
        self._state, self._preparation = state, preparation
        self._scaled = preparation.background.scale.of_one
        self._centre, self._unit = preparation.centres[0], preparation.units[0]
        self._usual: tuple[type, Any] | None = None
        """The type of the labels, and a difference between two that is one step."""
        self._ahead: list[_Ahead] = []
        """Of the next points, the last first."""

    def forget(self) -> None:
        self._ahead = []

    def _worked_out(self, index: int) -> list[_Ahead]:
        carry = self._state.carry
        local, *columns = worked_out(self._preparation, carry, index, _AHEAD)
        carries = (Carry(time, *carry[1:]) for time in local.tolist())
        return list(map(_Ahead, carries, *(column.tolist() for column in columns)))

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
            self._ahead = self._worked_out(index)[::-1]
        _, jitter, effects, size = self._ahead[-1]
        if not -LARGEST <= y <= LARGEST:
            return None
        y = self._scaled(y, jitter, index)
        if not self._preparation.gaussian:
            return y, size
        value = (y - effects - self._centre) / self._unit
        return (value, size) if -LARGEST <= value <= LARGEST else None

    def taken(self) -> None:
        self._state.carry = self._ahead.pop().carry
