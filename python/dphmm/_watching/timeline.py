"""The time axis of a fit, carried on: the order and spacing of new labels, and an index's label."""

import bisect
import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dphmm._base import Floats
from dphmm._series import TimeAxis

_JITTER = 0.25
_MONTH = 365.2425 / 12
_MOST_KEPT = 512
_SECONDS = {"day": 86_400, "business day": 86_400, "month": 31 * 86_400}


def kind_of(label: Any) -> str:
    """Labels that are "other" than these have no order and no spacing."""
    if isinstance(label, dt.date | np.datetime64) or hasattr(label, "to_timestamp"):
        return "date"
    if isinstance(label, dt.timedelta | np.timedelta64):
        return "duration"
    return "number" if isinstance(label, Real) else "other"


def is_compact(labels: Any) -> bool:
    """Whether they are an index of dates, durations or numbers, with no object for each."""
    return (
        hasattr(labels, "append") and getattr(getattr(labels, "dtype", None), "kind", "O") in "Mmif"
    )


def _instants(labels: Any, kind: str) -> Any:
    """As pandas has them. One is a scalar, which is far quicker."""
    import pandas as pd

    given = labels[0] if len(labels) == 1 else labels
    if kind == "duration":
        return pd.Timedelta(given) if len(labels) == 1 else pd.TimedeltaIndex(given)
    if hasattr(given, "to_timestamp"):
        return given.to_timestamp()
    if len(labels) == 1:
        return pd.Timestamp(given)
    if isinstance(given, pd.DatetimeIndex):
        return given
    zoned = given.dtype == object and getattr(given[0], "tzinfo", None) is not None
    return pd.DatetimeIndex(pd.to_datetime(given, utc=True) if zoned else given)


def _ticks(instants: Any, wall_of: Any = None) -> NDArray[Any]:
    """In UTC, or on the wall clock of a zone."""
    if getattr(instants, "tz", None) is not None:
        instants = instants.tz_convert(wall_of).tz_localize(None)
    return np.atleast_1d(instants.to_numpy())


@dataclass(frozen=True, eq=False)
class Timeline:
    kind: str | None = None
    """Of the labels. None until there is one."""
    unit: str | None = None
    """As in a `Clock`. None: every point is one step, whatever its label."""
    step: float = 1.0
    whole: bool = True
    """The history lay on whole steps, so a gap that is nearly whole is taken to be."""
    origin: Any = None
    """A label of the history, whose zone has the wall clock."""
    known: dict[int, Any] = field(default_factory=dict)
    """By index, in order: the last label given, and those of the starts that are kept."""

    @classmethod
    def of(cls, axis: TimeAxis) -> "Timeline":
        if axis.labels is None:
            return cls()
        clock, kind = axis.clock, kind_of(origin := axis.labels[-1])
        spaced = bool(clock.calendar) or (kind == "number" and axis.labels.is_monotonic_increasing)
        whole = clock.elapsed is None or not (clock.elapsed % 1).any()
        return cls(kind, clock.unit if spaced else None, clock.step, whole, origin)

    @property
    def stride(self) -> float:
        """The usual step, with dates in seconds, or 0."""
        return self.step * _SECONDS.get(self.unit, 1) if self.unit else 0.0

    @property
    def one_step(self) -> tuple[float, float]:
        """The shortest and the longest gap that is sure to count as one step, likewise."""
        if self.unit in ("business day", "month"):
            return np.inf, 0.0
        slack = 0.99 * _JITTER if self.whole else 1e-9
        return self.stride * (1 - slack), self.stride * (1 + slack)

    def typed(self, labels: Any) -> Any:
        """Text becomes dates where the history had dates. Any other mismatch is refused."""
        if self.kind == "date" and isinstance(labels[0], str):
            import pandas as pd

            try:
                labels = pd.DatetimeIndex(labels)
            except ValueError as error:
                raise ValueError(f"time must hold dates, as it has so far: {error}") from None
        if self.kind not in (None, "other", kind_of(labels[0])):
            raise TypeError(f"time must hold {self.kind}s, as it has so far, not {labels[0]!r:.60}")
        return labels

    def gaps(self, labels: Any, first: int) -> tuple[Floats, Floats] | None:
        """The steps before each point, in real time and on the wall clock. None if all are 1."""
        if (kind := self.kind or kind_of(labels[0])) == "other":
            return None
        index, last = next(reversed(self.known.items()), (first - 1, labels[0]))
        if kind == "number":
            exact = np.concatenate([[last], np.asarray(labels)])
            times = exact if exact.dtype.kind == "i" else exact.astype(np.float64)
            real = wall = (times[1:] - times[:-1]).astype(np.float64)
        else:
            real, wall = self._between(_instants([last], kind), _instants(labels, kind))
        if not (usable := (real >= 0) & (real < np.inf)).all():
            place = int(usable.argmin())
            if not real[place] < 0:
                raise ValueError(f"time is missing at index {place}")
            before = labels[place - 1] if place else last
            raise ValueError(
                f"time runs backwards at index {place}, from {before} to {labels[place]}"
            )
        if self.unit is None:
            return None
        steps = np.array([real, wall]) / self.step
        if self.whole:
            nearest = np.rint(steps)
            steps = np.where(np.abs(steps - nearest) < _JITTER, nearest, steps)
        if first - 1 > index:  # points without labels have taken a step each
            steps[:, 0] -= first - 1 - index
            steps[0, 0] = max(steps[0, 0], 0)
        return steps[0], steps[1]

    def _between(self, last: Any, new: Any) -> tuple[Floats, Floats]:
        """In the clock's unit, or in days."""
        if (getattr(last, "tz", None) is None) != (getattr(new, "tz", None) is None):
            raise ValueError("time must have a time zone always, or never")
        day = np.timedelta64(1, "D")
        times = np.concatenate([_ticks(last), _ticks(new)])
        real = wall = (times[1:] - times[:-1]) / day
        if (zone := self._zone(new)) is not None:
            times = np.concatenate([_ticks(last, zone), _ticks(new, zone)])
            wall = (times[1:] - times[:-1]) / day
        if not (real >= 0).all() or (self.unit == "day" and self.step < 0.9):
            return real, wall
        if self.unit == "month":
            wall = np.rint(wall / _MONTH)
        elif self.unit == "business day":
            days = times.astype("M8[D]")
            wall = np.busday_count(days[:-1], days[1:]).astype(np.float64)
        return np.maximum(wall, 0), wall

    def _zone(self, new: Any) -> Any:
        """The history's, or a named zone of new labels that agrees with it, as one offset can."""
        own, other = (getattr(x, "tzinfo", None) for x in (self.origin, new))
        if own is None or other is None or other.utcoffset(None) is not None:
            return own
        return (
            other if self.origin.astimezone(other).utcoffset() == self.origin.utcoffset() else own
        )

    def add(self, index: int, label: Any) -> bool:
        """Notes the next label in place, if there is room."""
        if room := len(self.known) < _MOST_KEPT:
            self.known[index] = label
        return room

    def noting(self, labels: Any, first: int, starts: Iterable[int]) -> "Timeline":
        """With the labels of these starts, and the last. `starts` is read only if need be."""
        known, end = dict(self.known), first + len(labels)
        if len(labels) > 1 or len(known) >= _MOST_KEPT:
            kept, order = sorted(starts), list(known)
            floors = (bisect.bisect(order, i) - 1 for i in kept if i < first)
            known = {order[k]: known[order[k]] for k in floors if k >= 0}
            rows = [i - first for i in kept if first <= i < end]
            picked = labels.take(rows) if is_compact(labels) else [labels[row] for row in rows]
            known |= {first + row: label for row, label in zip(rows, picked, strict=True)}
        known[end - 1] = labels[-1]
        return replace(self, kind=self.kind or kind_of(labels[0]), known=known)

    def is_before(self, label: Any, other: Any) -> bool:
        if self.kind in ("date", "duration"):
            label, other = (_instants([x], self.kind) for x in (label, other))
        return bool(label < other)

    def label(self, index: int) -> Any:
        """The one given, or one at the usual spacing, or None. With no labels it is the index."""
        at = next((i for i in reversed(self.known) if i <= index), None)
        if at is None or at == index:
            label = self.known.get(index, index)
            return label.item() if isinstance(label, np.number) and self.kind == "number" else label
        label, ahead = self.known[at], (index - at) * self.step
        if self.unit is None:
            return None
        if self.kind == "number":
            return (
                int(label + ahead) if isinstance(label, int | np.integer) else float(label + ahead)
            )
        import pandas as pd

        moved = _instants([label], self.kind or "")
        if self.unit == "business day":
            moved += pd.offsets.BDay(round(ahead))
        elif self.unit == "month":
            months = round(ahead)
            moved += (
                pd.offsets.MonthEnd(months) if moved.is_month_end else pd.DateOffset(months=months)
            )
        elif self.kind == "date" and ahead % 1 == 0 and self.step >= 1:
            moved += pd.DateOffset(days=int(ahead))
        else:
            moved += (index - at) * pd.Timedelta(days=self.step).round("us")
        return moved.to_period(label.freq) if isinstance(label, pd.Period) else moved
