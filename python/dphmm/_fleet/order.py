"""Which points of one stream go on to its monitor, going by their times."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple

from dphmm._base import Floats
from dphmm._views import wording

FAR = 100
"""Usual steps. A longer jump ahead needs the next point to confirm it."""
_COMPARED = 64
"""The most values of the last time that are kept, to know them again."""
_LEAPS = 8
"""The most jumps in a row that a clock can come back from."""


class Point(NamedTuple):
    time: float
    value: float
    rest: Any = None
    """Whatever its owner needs in order to take it."""


class Verdict(Enum):
    TAKEN = auto()
    PASSED = auto()
    """It was taken before a restart."""
    EARLY = auto()
    """Its time runs backwards."""
    UNCONFIRMED = auto()
    """Its time jumps ahead, and no point follows on."""
    RETURNED = auto()
    """The times in `Order.wrong` were a wrong clock's, and this point is about to be taken."""


def _same(a: float, b: float) -> bool:
    return a == b or (math.isnan(a) and math.isnan(b))


@dataclass(slots=True)
class Order:
    """Passes over what came before a restart, and holds a point until the next bears it out."""

    last: float = -math.inf
    values: list[float] = field(default_factory=list)
    """The first of those that were taken at that time."""
    count: int = 0
    """Of all of those. 0 if it is unknown."""
    step: float = 0.0
    """The usual one, or 0."""
    leaps: tuple[tuple[float, float], ...] = ()
    """The times on both sides of the latest jumps. The first point is one, from minus infinity."""
    wrong: tuple[float, float] | None = None
    """The first and the last time of a clock that then came back."""
    held: Point | None = None
    jump: float = math.inf
    """A time that was left out as the input ended. A later one in the next run confirms it."""
    seen: int | None = None
    """From a restart until a point is taken: how many at the last time have come again."""
    matched: list[Point] | None = None
    """Those points, until it is sure that the source has started again."""
    reach: float = 0.0
    """A point that is later by no more than this needs no judging."""

    @classmethod
    def after(cls, times: Floats, values: Floats) -> "Order":
        """Of a history."""
        same = values[times == times[-1]]
        return cls(float(times[-1]), same[:_COMPARED].tolist(), len(same))

    def follows(self, time: float, value: float) -> bool:
        """Takes an ordinary point. Any other must go to `judge`."""
        if not 0 < time - self.last <= self.reach:
            return False
        self.last, self.values, self.count = time, [value], 1
        return True

    def pace(self, step: float) -> None:
        self.step = step or self.step
        calm = self.held is None and self.seen is None and self.jump == math.inf
        self.reach = FAR * self.step if calm else 0.0

    def restart(self) -> None:
        if self.last > -math.inf:
            self.seen, self.matched, self.reach = 0, [], 0.0

    def judge(self, point: Point) -> Iterator[tuple[Verdict, Point]]:
        """On this point, and on any that has waited for it. Act on each before the next."""
        if self.seen is not None and self._may_be_old(point):
            yield from self._resumed(point)
        else:
            yield from self._unmatched()
            yield from self._new(point)
        self.pace(0)

    def end(self) -> Iterator[tuple[Verdict, Point]]:
        """On the points that still wait as the input ends."""
        yield from self._unmatched()
        held, self.held = self.held, None
        if held is not None and held.time < self.last:
            yield Verdict.EARLY, held
        elif held is not None and self.step:
            self.jump = held.time
            yield Verdict.UNCONFIRMED, held
        elif held is not None:
            self.step = held.time - self.last
            yield from self._taken(held)
        self.pace(0)

    def rewinding(self, time: float) -> tuple[float, float, float, float]:
        """At a return: the first wrong time, the one before it, this one, and a step earlier."""
        before, after = self.leaps[-1]
        return after, before, time, time - self.step

    def told(self, verdict: Verdict, time: float, label: Callable[[float], Any]) -> str:
        last, new = (wording.label(label(x)) for x in (self.last, time))
        if verdict is Verdict.EARLY:
            return f"its time runs backwards, from {last} to {new}"
        if verdict is Verdict.UNCONFIRMED:
            return f"its time jumps from {last} to {new}, and no line follows on"
        first = wording.label(label(self.rewinding(time)[0]))
        return f"the clock is back at {new}, so the times from {first} to {last} count as wrong"

    @property
    def is_behind(self) -> bool:
        """Whether points have come since a restart, and all were earlier than the last time."""
        return self.seen == 0 and self.matched is None

    def why_behind(self, label: Callable[[float], Any]) -> str:
        return (
            f"no line came up to {wording.label(label(self.last))}, the last time already taken: "
            "if that time is wrong, start a new state"
        )

    def _may_be_old(self, point: Point) -> bool:
        time, held = point.time, self.held
        if self.wrong is not None and self.last < self.wrong[0] <= time <= self.wrong[1]:
            return True
        if held is not None and time == held.time and _same(point.value, held.value):
            return True
        return time <= self.last and not self._returns(time)

    def _resumed(self, point: Point) -> Iterator[tuple[Verdict, Point]]:
        """A point at the last time is old if earlier ones came first, or if its value says so."""
        assert self.seen is not None
        if point.time > self.last:
            yield Verdict.PASSED, point
        elif point.time < self.last or not self.count:
            self.seen, self.matched = int(point.time == self.last), None
            yield Verdict.PASSED, point
        elif self.matched is None and self.seen < self.count:
            self.seen += 1
            yield Verdict.PASSED, point
        elif self.matched is not None and _same(point.value, self.values[self.seen]):
            self.seen += 1
            self.matched.append(point)
            if self.seen == len(self.values):
                matched, self.matched = self.matched, None
                yield from ((Verdict.PASSED, x) for x in matched)
        else:
            yield from self._unmatched()
            yield from self._new(point)

    def _unmatched(self) -> Iterator[tuple[Verdict, Point]]:
        for point in self.matched or ():
            yield from self._taken(point)

    def _returns(self, time: float) -> int:
        """How many jumps it undoes, if it goes on from before one that is longer than all since.

        What the later jumps skipped does not count towards that.
        """
        since, end = 0.0, self.last
        for count, (before, after) in enumerate(reversed(self.leaps), 1):
            since, end = since + end - after, before
            if before == -math.inf:  # after a restart, the source may only begin earlier
                if self.seen is None and since <= FAR * self.step < after - time:
                    return count
            elif 0 < time - before < after - time and since < after - time:
                return count
        return 0

    def _new(self, point: Point) -> Iterator[tuple[Verdict, Point]]:
        held, self.held = self.held, None
        if held is not None and held.time < self.last:
            undone = self._returns(held.time)
            if held.time <= point.time and 0 < undone == self._returns(point.time):
                yield from self._returned(held, point.time - held.time, undone)
            else:
                yield Verdict.EARLY, held
        elif held is not None and point.time < held.time:
            yield Verdict.UNCONFIRMED, held
        elif held is not None:
            gap = held.time - self.last
            self.step = max(self.step, min(gap, point.time - held.time)) or gap
            yield from self._taken(held)
        confirmed, self.jump = point.time > self.jump, math.inf
        gap = point.time - self.last
        if gap < 0 and not self._returns(point.time):
            yield Verdict.EARLY, point
        elif gap < 0 or (FAR * self.step < gap < math.inf and not confirmed):
            self.held = point
        else:
            yield from self._taken(point)

    def _returned(self, point: Point, gap: float, undone: int) -> Iterator[tuple[Verdict, Point]]:
        self.leaps = self.leaps[: len(self.leaps) + 1 - undone]
        before, after = self.leaps[-1]
        self.wrong, self.step = (after, self.last), self.step or gap
        yield Verdict.RETURNED, point
        self.last, self.leaps = before, self.leaps[:-1]
        yield from self._taken(point)

    def _taken(self, point: Point) -> Iterator[tuple[Verdict, Point]]:
        gap = point.time - self.last
        if gap > FAR * self.step:
            self.leaps = (*self.leaps, (self.last, point.time))[-_LEAPS:]
        if gap > 0:
            self.last, self.values, self.count = point.time, [point.value], 1
        elif self.count:
            self.values, self.count = [*self.values, point.value][:_COMPARED], self.count + 1
        self.seen = self.matched = None
        yield Verdict.TAKEN, point

    def saved(self) -> dict[str, Any]:
        """As JSON, if each point's `rest` is. Numbers are text, as JSON has no NaN or infinity."""
        points = [self.held, *(self.matched or ())]
        return {
            "times": _texts((self.last, self.step, self.jump)),
            "values": _texts(self.values),
            "count": self.count,
            "leap": _texts(time for leap in self.leaps for time in leap),
            "wrong": _texts(self.wrong or ()),
            "seen": self.seen,
            "matching": self.matched is not None,
            "points": [x and _texts((x.time, x.value, *(x.rest or ()))) for x in points],
        }

    @classmethod
    def loaded(cls, tree: dict[str, Any]) -> "Order":
        last, step, jump = _numbers(tree["times"])
        sides = _numbers(tree["leap"])
        leaps = tuple(zip(sides[::2], sides[1::2], strict=True))
        wrong = (x[0], x[1]) if (x := _numbers(tree["wrong"])) else None
        held, *matched = (text and _point(*_numbers(text)) for text in tree["points"])
        order = cls(
            last, _numbers(tree["values"]), int(tree["count"]), step, leaps, wrong, held, jump
        )
        order.seen, order.matched = tree["seen"], matched if tree["matching"] else None
        order.pace(0)
        return order


def _texts(numbers: Any) -> str:
    return " ".join(repr(float(x)) for x in numbers)


def _numbers(text: str) -> list[float]:
    return list(map(float, text.split()))


def _point(time: float, value: float, *rest: float) -> Point:
    return Point(time, value, rest)
