"""One key of a fleet: its monitor, and the points on their way to it."""

import math
from array import array
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from dphmm._fleet.order import Order
from dphmm._fleet.seconds import Seconds
from dphmm._views import wording
from dphmm._watching import Alarm, Inputs, Monitor, Points, Stretch, state_of

_STRETCH = 512
"""Points that the filter may be ahead of the rest of its monitor."""


@dataclass(eq=False)
class Shared:
    """What the members have in common."""

    seconds: Seconds = field(default_factory=Seconds)
    timed: bool | None = None
    inputs: Inputs | None = None
    """Like `timed`, None until the first point."""
    alarms: list[Alarm] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    """Like the alarms, those that have not been handed over."""
    behind: dict[Hashable, "Member"] = field(default_factory=dict)
    """Those with points to be taken as an array, in turn."""
    due: dict[Hashable, "Member"] = field(default_factory=dict)
    """Those whose points wait for a fit."""


class Member:
    """With a `stretch` open, the filter has had the points that are kept here. Without, they wait.

    `room` counts the points until a fit is due, and `last` is the time before those that are kept.
    """

    def __init__(
        self, key: Hashable, monitor: Monitor, order: Order, shared: Shared, phase: int
    ) -> None:
        """`phase` keeps the members from all ending their stretches in one round."""
        self.key, self.monitor, self.order, self.shared = key, monitor, order, shared
        self.values, self.times, self.further = array("d"), array("d"), array("d")
        self.stretch: Stretch | None = None
        self.arrived: list[tuple[float, float, Any]] = []
        """A block's points, until `admit`. Taken together, they find the filter in the cache."""
        self.phase, self.room, self.last = phase, math.inf, order.last
        self._review()

    @property
    def n(self) -> int:
        return self.monitor.n + (0 if self.stretch else len(self.values))

    def admit(self) -> None:
        for value, time, further in self.arrived:
            self.add(value, time, further)
        self.arrived.clear()

    def add(self, value: float, time: float, further: Any) -> None:
        if self.stretch is None or not self.stretch.step(value, time):
            self.settle()
            if self.values or not self._begin(value, time):
                self.further.extend(further)
                self.times.append(time)
                self.values.append(value)
                self.queue()
                return
        self.times.append(time)
        self.values.append(value)
        if self.stretch is not None and self.stretch.raised is not None:
            self.settle()

    def _begin(self, value: float, time: float) -> bool:
        count = _STRETCH - (self.monitor.n + self.phase) % _STRETCH
        stretch = self.monitor._stretch(count, self.last, self.shared.seconds.zone)
        if stretch is not None and stretch.step(value, time):
            self.stretch = stretch
        return self.stretch is not None

    def queue(self) -> None:
        """A monitor with no fit can raise nothing, so its points wait until one is due."""
        if len(self.values) >= self.room:
            self.shared.due[self.key] = self
        if self.values and self.room > 1 and self.monitor.ready:
            self.shared.behind[self.key] = self

    def settle(self) -> None:
        """Brings the monitor up to its filter."""
        if (stretch := self.stretch) is not None:
            self._tell(stretch.end(self._points(0, len(self.values))))
            self.stretch = None
            self._drop(len(self.values))

    def work(self, *, fit: bool) -> None:
        """Takes the points that wait, as far as the next fit, and that too if asked."""
        self.settle()
        count = int(min(len(self.values), self.room - (not fit)))
        if faulty := count and self._refusal(0, count) is not None:
            for k in range(count):
                if (cause := self._refusal(k, k + 1)) is not None:
                    time = self.shared.seconds.label(self.times[k])
                    at = "" if time is None else f" at {wording.label(time)}"
                    self.warn(f"a point{at} is left out: {cause.replace(' at index 0', '')}")
        self._drop(count)
        if faulty:
            self.last = math.inf  # which no stretch follows
        self.shared.behind.pop(self.key, None)
        if len(self.values) < self.room or fit:
            self.shared.due.pop(self.key, None)
        self.queue()

    def finish(self) -> None:
        self.settle()
        while self.values:
            self.work(fit=True)

    def rewind(self, time: float) -> None:
        """The clock has come back to this time."""
        self.finish()
        self.monitor._rewind(*map(self.shared.seconds.label, self.order.rewinding(time)))
        self.last = math.inf

    def warn(self, fault: str) -> None:
        self.shared.faults.append(f"key {self.key!r:.80}: {fault}")

    def _refusal(self, start: int, end: int) -> str | None:
        points, state = self._points(start, end), state_of(self.monitor)
        inputs = state.inputs or (self.shared.inputs or Inputs())._replace(controls=())
        if not inputs.controls:  # a cold start has no weights for them
            points = points._replace(controls=None)
        try:
            if points.labels is not None:
                state.timeline.typed(points.labels)
            self._tell(self.monitor._take(points, inputs))
        except (ValueError, TypeError) as error:
            return str(error)
        return None

    def _points(self, start: int, end: int) -> Points:
        shared, values = self.shared, np.array(self.values[start:end])
        labels = shared.seconds.labels(self.times[start:end]) if shared.timed else None
        width = len(self.further) // len(self.values)
        table = np.array(self.further[start * width : end * width]).reshape(end - start, width)
        return Points.of_table(values, labels, table, shared.inputs or Inputs())

    def _drop(self, count: int) -> None:
        if count:
            self.last = self.times[count - 1]
            del self.further[: count * len(self.further) // len(self.values)]
            del self.values[:count], self.times[:count]
        self._review()

    def _review(self) -> None:
        state = state_of(self.monitor)
        self.room = state.learning.due - self.monitor.n if state.learning else math.inf
        self.order.pace(state.timeline.stride)

    def _tell(self, alarms: list[Alarm]) -> None:
        self.shared.alarms += [replace(alarm, key=self.key) for alarm in alarms]
