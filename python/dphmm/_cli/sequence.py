"""Which lines of a stream go on to its monitor, going by their times."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from dphmm._cli import outputs, times
from dphmm._views import wording
from dphmm._watching import Monitor, state_of

_FAR = 100
"""Usual steps. A longer jump ahead needs the next line to confirm it."""
_SECONDS = {"day": 86_400, "business day": 86_400, "month": 31 * 86_400}


class Line(NamedTuple):
    number: int
    time: Any
    value: float
    further: dict[str, float]


def _follows(time: Any, last: Any) -> bool:
    """Whether it is of the same kind, and no earlier."""
    try:
        return time is last or bool(time >= last)
    except TypeError:
        return False


class Sequence:
    """Passes over what the monitor has had, and holds back a line until the next bears it out."""

    def __init__(self, monitor: Monitor, leave_out: Callable[[int, str], None]) -> None:
        self._monitor, self._leave_out = monitor, leave_out
        self._notes = state_of(monitor).notes
        self._resumed_at = monitor.last_time
        self._passed = self._told = 0
        self._opening: list[Line] | None = None if monitor.n else []
        self._held: Line | None = None

    def add(self, new: Line) -> Iterator[Line]:
        """The lines to take now. Each is taken before the next is asked for."""
        if (opening := self._opening) is None:
            yield from self._in_turn(new)
            return
        opening.append(new)
        first, *others = (x.time for x in opening)
        if len(others) == 2 and not _follows(others[1], first) and _follows(others[1], others[0]):
            self._leave_out(opening.pop(0).number, "the times of the next two lines contradict it")
        if len(others) == 2 or (others and _follows(others[0], first)):
            yield from self._opened()

    def end(self) -> Iterator[Line]:
        yield from self._opened()
        if (held := self._held) is not None and not self._step():
            del self._notes["jump"]
            yield held
        elif held is not None:
            self._doubt(held)
        self.tell_passed()

    def tell_passed(self, growth: int = 1) -> None:
        if self._passed > growth * self._told:
            self._told, last = self._passed, wording.label(self._resumed_at)
            lines = wording.counted(self._passed, "line")
            outputs.tell("note", f"passed over {lines} up to {last}, the last time already taken")

    def _opened(self) -> Iterator[Line]:
        opening, self._opening = self._opening or [], None
        for line in opening:
            yield from self._in_turn(line)

    def _step(self) -> float:
        """The usual one, or before a fit the longest so far. 0 if there has been none."""
        timeline = state_of(self._monitor).timeline
        if timeline.unit:
            return timeline.step * _SECONDS.get(timeline.unit, 1)
        return float(self._notes.get("longest", 0))

    def _doubt(self, held: Line) -> None:
        time, last = map(wording.label, (held.time, self._monitor.last_time))
        self._leave_out(
            held.number, f"its time jumps from {last} to {time}, and no line follows on"
        )

    def _forget_dates(self, digits: int) -> None:
        times.renumber(self._monitor, digits)
        if self._resumed_at is not None:
            self._resumed_at = self._monitor.last_time
        if (held := self._held) is not None:
            self._held = held._replace(time=times.digits_of(held.time, digits))
        elif "jump" in self._notes:  # with which the last run ended
            self._notes["jump"] = times.place(self._monitor.last_time)

    def _in_turn(self, new: Line) -> Iterator[Line]:
        waiting = self._held and self._held.time
        if digits := times.counter_digits(new.time, waiting, self._monitor):
            self._forget_dates(digits)
        try:
            time = times.meant(new.time, self._monitor)
        except (ValueError, OverflowError) as error:
            self._leave_out(new.number, str(error))
            return
        new = new._replace(time=time)
        if (held := self._held) is not None:
            self._held = None
            del self._notes["jump"]
            if _follows(time, held.time) or (time is None and not self._step()):
                yield from self._released(held)
            else:
                self._doubt(held)
        if self._resumed_at is not None and _follows(self._resumed_at, time):
            self._passed += 1
            return
        # A jump with which the last run ended is confirmed by a later line of this one.
        confirmed = times.place(time) > self._notes.pop("jump", math.inf)
        gap = times.place(time) - times.place(self._monitor.last_time)
        if gap > _FAR * self._step() and not confirmed:
            self._held, self._notes["jump"] = new, times.place(time)
        else:
            yield from self._released(new)

    def _released(self, new: Line) -> Iterator[Line]:
        n, gap = self._monitor.n, times.place(new.time) - times.place(self._monitor.last_time)
        self.tell_passed()
        yield new
        if self._monitor.n > n:
            self._resumed_at = None
            self._notes["longest"] = max(self._notes.get("longest", 0.0), gap)
