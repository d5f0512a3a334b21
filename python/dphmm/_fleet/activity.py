"""When each key last reported, on a clock that the keys' own times move on."""

import datetime as dt
import math
from collections import OrderedDict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from dphmm._base import checks


def duration(given: Any, name: str) -> float | None:
    """In seconds. A number stays as it is."""
    if isinstance(given, str | dt.timedelta | np.timedelta64):
        import pandas as pd

        try:
            if isinstance(given, str):
                if not any(letter.isalpha() for letter in given):  # pandas would take nanoseconds
                    raise ValueError(given)
                given = given.replace("w", "W").removesuffix("d") + "D" * given.endswith("d")
            given = pd.Timedelta(given).total_seconds()
        except ValueError:
            raise ValueError(
                f"{name} must be such as 30s, 10min or 2h, not {given!r:.60}"
            ) from None
    return None if given is None else checks.number(given, name)


@dataclass(slots=True)
class Seen:
    at: float
    """On the fleet's clock."""
    time: float | None = None
    """On its own."""
    ahead: float = 0.0
    """Its own clock less the fleet's."""
    stride: float = 0.0


class Activity:
    """A time that leaps does not move the clock, so a wrong one makes no other key seem silent."""

    def __init__(self) -> None:
        self.now = self.before = 0.0
        """The clock, and its previous value, by which every key has had its turn."""
        self.ahead: float | None = None
        """Of the key that last moved the clock, and so of a new one."""
        self.live: OrderedDict[Hashable, Seen] = OrderedDict()
        self.silent: OrderedDict[Hashable, Seen] = OrderedDict()
        """In both, the one that has waited longest is first."""
        self._outside: Seen | None = None
        """The keys that there was no room for, since one that is kept last moved the clock."""

    def expect(self, key: Hashable) -> None:
        if key not in self.silent:
            self.live.setdefault(key, Seen(self.now))

    def forget(self, key: Hashable) -> None:
        self.live.pop(key, None)
        self.silent.pop(key, None)

    def note(self, key: Hashable, time: float, span: float) -> bool:
        """Says whether the clock has moved. It moves by `span` and two strides at most."""
        if (seen := self.live.get(key)) is None:
            self.live[key] = seen = self.silent.pop(key, None) or Seen(self.now)
        self.live.move_to_end(key)
        if moved := self._advance(seen, time, span):
            self._outside = None
        return moved

    def note_outside(self, time: float, span: float) -> bool:
        """Likewise for a key that is not kept, or a fleet full of dead keys would stay full."""
        self._outside = seen = self._outside or Seen(self.now)
        return (seen.time is None or time > seen.time) and self._advance(seen, time, span)

    def _advance(self, seen: Seen, time: float, span: float) -> bool:
        if seen.time is None:
            self.ahead = time if self.ahead is None else self.ahead
            seen.time, seen.ahead = time, self.ahead
        far, gap = span + 2 * seen.stride, time - seen.time
        if gap < 0 or time - seen.ahead > self.now + far:
            seen.ahead = time - self.now
        if gap > 0:
            seen.stride = gap if gap < far else far
        if moved := time - seen.ahead > self.now + 1e-6:
            self.before, self.now, self.ahead = self.now, time - seen.ahead, seen.ahead
        seen.at, seen.time = self.now, time
        return moved

    def newly_silent(self, span: float | None) -> Iterator[Hashable]:
        while self._is_overdue(self.live, span):
            key, seen = self.live.popitem(last=False)
            self.silent[key] = seen
            yield key

    def idle(self, span: float | None) -> Iterator[Hashable]:
        """The caller forgets each."""
        for keys in (self.silent, self.live):
            while self._is_overdue(keys, span):
                yield next(iter(keys))

    def _is_overdue(self, keys: OrderedDict[Hashable, Seen], span: float | None) -> bool:
        return bool(keys) and self.before - next(iter(keys.values())).at >= (span or math.inf)
