"""Which lines of a stream go on to its monitor, going by their times."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from dphmm._cli import outputs, times
from dphmm._fleet import Order, Point, Seconds, Verdict
from dphmm._views import wording
from dphmm._watching import Monitor, state_of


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


def _kind(time: Any) -> tuple[bool, bool]:
    return times.is_number(time), getattr(time, "tzinfo", None) is None


def _resumed(monitor: Monitor) -> Order:
    """A state may have no order, or have been carried on in Python since."""
    notes, last = state_of(monitor).notes, times.place(monitor.last_time)
    order = Order.loaded(notes["order"]) if "order" in notes else Order()
    if order.last < last - 1e-6:
        order = Order(last, step=notes.pop("longest", 0.0), jump=notes.pop("jump", math.inf))
    order.restart()
    return order


class Sequence:
    """Gives the lines' times one meaning, and follows the verdicts of an `Order` on them."""

    def __init__(self, monitor: Monitor, warn: Callable[[str], None]) -> None:
        self._monitor, self._warn, self._order = monitor, warn, _resumed(monitor)
        self._resumed_at = monitor.last_time
        self.passed = self._told = 0
        self._opening: list[Line] | None = None if monitor.n else []

    def saved(self) -> dict[str, Any]:
        """Without the lines that wait. A later time in the next run confirms a jump."""
        order, held = self._order, self._order.held
        jump = held.time if held is not None and held.time > order.last else order.jump
        return replace(order, held=None, jump=jump, seen=None, matched=None).saved()

    def add(self, new: Line) -> Iterator[Line]:
        """The lines to take now. Each is taken before the next is asked for."""
        if (opening := self._opening) is None:
            yield from self._in_turn(new)
            return
        opening.append(new)
        first, *others = (x.time for x in opening)
        if len(others) == 2 and not _follows(others[1], first) and _follows(others[1], others[0]):
            self.leave_out(opening.pop(0).number, "the times of the next two lines contradict it")
        if len(others) == 2 or (others and _follows(others[0], first)):
            yield from self._opened()

    def end(self) -> Iterator[Line]:
        yield from self._opened()
        yield from self._acted(self._order.end())
        self.tell_passed()
        for fault in self.behind():
            self._warn(fault)

    def behind(self) -> list[str]:
        return [self._order.why_behind(self._label)] if self._order.is_behind else []

    def leave_out(self, number: int, cause: object) -> None:
        self._warn(f"line {number:,} is left out: {cause}")

    def tell_passed(self, growth: int = 1) -> None:
        if self.passed > growth * self._told:
            self._told, last = self.passed, wording.label(self._resumed_at)
            lines = wording.counted(self.passed, "line")
            outputs.tell("note", f"passed over {lines} up to {last}, the last time already taken")

    def _opened(self) -> Iterator[Line]:
        opening, self._opening = self._opening or [], None
        for line in opening:
            yield from self._in_turn(line)

    def _label(self, place: float) -> Any:
        if (last := self._monitor.last_time) is None:
            return place
        label = Seconds().of([last])[1].label(place)
        return label.to_period(last.freq) if label and hasattr(last, "to_timestamp") else label

    def _forget_dates(self, digits: int) -> None:
        times.renumber(self._monitor, digits)
        if self._resumed_at is not None:
            self._resumed_at = self._monitor.last_time
        last, held = times.place(self._monitor.last_time), self._order.held
        if held is not None:
            line = held.rest._replace(time=times.digits_of(held.rest.time, digits))
            held = Point(float(line.time), line.value, line)
        jump = last if self._order.jump < math.inf else math.inf  # with which the last run ended
        self._order = replace(
            self._order, last=last, step=0.0, leaps=(), wrong=None, held=held, jump=jump
        )

    def _in_turn(self, new: Line) -> Iterator[Line]:
        monitor, held = self._monitor, self._order.held
        if digits := times.counter_digits(new.time, held and held.rest.time, monitor):
            self._forget_dates(digits)
        try:
            new = new._replace(time=times.meant(new.time, monitor))
        except (ValueError, OverflowError) as error:
            self.leave_out(new.number, error)
            return
        order, place, last = self._order, times.place(new.time), monitor.last_time
        order.pace(state_of(monitor).timeline.stride)
        if math.isnan(place):
            yield from self._acted(order.end())
            yield new
        elif (last is not None and _kind(last) != _kind(new.time)) or order.follows(
            place, new.value
        ):
            yield new  # the monitor says what is wrong with a time of another kind
        else:
            yield from self._acted(order.judge(Point(place, new.value, new)))

    def _acted(self, verdicts: Iterator[tuple[Verdict, Point]]) -> Iterator[Line]:
        order = self._order
        for verdict, (place, _, line) in verdicts:
            if verdict is Verdict.TAKEN:
                self.tell_passed()
                yield line
            elif verdict is Verdict.PASSED:
                self.passed += 1
            elif verdict is Verdict.RETURNED:
                self._warn(f"line {line.number:,}: {order.told(verdict, place, self._label)}")
                self._monitor._rewind(*map(self._label, order.rewinding(place)))
            else:
                self.leave_out(line.number, order.told(verdict, place, self._label))
