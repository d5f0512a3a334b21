"""Many series, watched as they arrive."""

from __future__ import annotations

import copy
import itertools
import math
import os
import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from time import monotonic
from typing import Any, Literal, NamedTuple

import numpy as np

from dphmm._base import Document, Floats, checks
from dphmm._fleet import saving
from dphmm._fleet.activity import duration
from dphmm._fleet.member import Member, Shared
from dphmm._fleet.order import Order, Point, Verdict
from dphmm._fleet.state import State
from dphmm._models import Model
from dphmm._results import Record
from dphmm._storage import archive
from dphmm._views import wording
from dphmm._watching import Alarm, Monitor, checked, checked_worse, state_of

MAX_KEYS = 20_000
_MOST_TOLD = 5
"""Faults that a warning spells out."""


class Rows(NamedTuple):
    """Points that have been checked."""

    keys: list[Any]
    values: Floats
    times: Floats | None
    further: Floats
    """(point, input)."""


def _keys(key: Any, n: int) -> list[Any]:
    if isinstance(key, str | bytes | tuple) or not isinstance(key, Iterable):
        keys = [key.item() if isinstance(key, np.number | np.str_) else key] * n
    else:
        keys = key.tolist() if hasattr(key, "tolist") else list(key)
    if len(keys) != n:
        raise ValueError(f"key has length {len(keys)}, but must have length {n}")
    return keys


class Fleet(Mapping[Any, Monitor]):
    """A :class:`Monitor` for each key. :meth:`Fits.monitor` starts one from histories.

    A new key starts cold. Looking one up gives a copy of its monitor. Use a fleet from one thread
    at a time.

    Args:
        model: As for :class:`Monitor`, whose other keywords it takes too.
        worse: The direction that counts: "up" or "down", or a mapping from key to those.
        silent_after: Raises one alarm for a key that has no value for this long while others
            go on: such as "10min", a timedelta, or a number of seconds or of the times' own units.
        forget_after: Forgets a key after so long.
        max_keys: The most that it keeps.
    """

    def __init__(
        self,
        model: str | Model = "auto",
        *,
        worse: Literal["up", "down"] | Mapping[Any, Literal["up", "down"] | None] | None = None,
        silent_after: Any = None,
        forget_after: Any = None,
        max_keys: int = MAX_KEYS,
        **settings: Any,
    ) -> None:
        ways: Any = worse
        by_key = {k: checked_worse(x) for k, x in ways.items()} if hasattr(ways, "items") else None
        cold = Monitor(model, worse=ways if by_key is None else None, **settings)
        self._begin(State(cold, Shared(self._refuse), MAX_KEYS, directions=by_key or {}))
        self._limit(silent_after, forget_after, max_keys)

    def _begin(self, state: State) -> None:
        self._state = state
        self._faults: list[str] = []
        """Of the points that were left out, until they are told."""
        self._passed = 0

    @classmethod
    def _decoded(cls, document: Document) -> Fleet:
        fleet = cls.__new__(cls)
        fleet._begin(saving.decode(document, fleet._refuse))  # noqa: SLF001
        return fleet

    def _limit(self, silent_after: Any, forget_after: Any, max_keys: int) -> None:
        state = self._state
        silent, idle = (
            duration(silent_after, "silent_after"),
            duration(forget_after, "forget_after"),
        )
        if silent and idle and idle < silent:
            raise ValueError("forget_after is shorter than silent_after, so no silence would show")
        state.max_keys = checks.integer(max_keys, "max_keys", 1)
        state.silent_after, state.forget_after = silent, idle
        for key in list(state.members):
            (state.activity.expect if silent or idle else state.activity.forget)(key)

    def _adopt(self, key: Hashable, record: Record) -> None:
        """A key whose monitor goes on from a fit."""
        state, shared, cold = self._state, self._state.shared, state_of(self._state.cold)
        self._require_room(1)
        if state.directions and key not in state.directions:
            raise ValueError(f"worse has no direction for {key!r}")
        worse = state.directions.get(key, cold.worse)
        monitor = Monitor._after(record, cold.false_alarms, cold.min_size, cold.max_starts, worse)
        own, history = state_of(monitor), record.series
        if shared.inputs not in (None, own.inputs):
            raise ValueError(f"{key!r} differs from the others in its exposure, trials or columns")
        shared.inputs, order = own.inputs, Order()
        if own.timeline.kind not in (None, "other"):
            times, shared.seconds = shared.seconds.of(history.time.labels)
            order = Order.after(times, history.values)
        state.enrol(key, monitor, order)
        if state.span < math.inf:
            state.activity.expect(key)

    def _require_room(self, count: int) -> None:
        if len(self) + count > self._state.max_keys:
            raise ValueError(
                f"{len(self) + count:,} keys are more than max_keys, {self._state.max_keys:,}: "
                "raise it, forget some, or check that the key is no number of a row or a request"
            )

    def update(
        self,
        y: Any,
        key: Any,
        time: Any = None,
        *,
        exposure: Any = None,
        trials: Any = None,
        covariates: Any = None,
        controls: Any = None,
        wait: bool = True,
    ) -> list[Alarm]:
        """Takes points of any keys, and returns the alarms that they raise.

        A point that its own key cannot take, such as one whose time runs backwards, is left out
        with a warning, so that it costs the other keys nothing.

        Args:
            y: A number, or a list, array or Series. NaN is missing.
            key: One for each point, or one for all. A tuple is one key.
            time: Dates or numbers, likewise. The default is a pandas index of dates.
            exposure: As in :meth:`Monitor.update`.
            trials: Likewise.
            covariates: Likewise.
            controls: Likewise.
            wait: If false, a key that is due for a fit keeps its points for :meth:`catch_up`.

        Raises:
            ValueError, TypeError: For a bad argument, or too many keys. No point is then taken.
        """
        further = {"exposure": exposure, "trials": trials, "covariates": covariates}
        rows, shared = self._checked(y, key, time, further | {"controls": controls})
        new = set(rows.keys).difference(self._state.members)
        if any(x is None or str(x) in ("nan", "<NA>", "NaT") for x in new if type(x) is not str):
            raise ValueError("key is missing for a point")
        self._require_room(len(new))
        self._agree(shared)
        self._take(rows)
        self._work(math.inf, fits=checks.flag(wait, "wait"))
        return self._handed_over()

    def catch_up(self, seconds: float | None = None) -> list[Alarm]:
        """Makes the fits that are due, and returns the alarms of the points that waited for them.

        Args:
            seconds: It begins no further fit after so long. :attr:`waiting` tells what is left.
        """
        self._work(math.inf if seconds is None else checks.number(seconds, "seconds"), fits=True)
        return self._handed_over()

    def _checked(
        self, y: Any, key: Any, time: Any, further: Mapping[str, Any]
    ) -> tuple[Rows, Shared]:
        """The rows, and what would be settled by taking them."""
        shared = self._state.shared
        if time is not None and np.ndim(time) == 0:
            time = [time] * np.size(y)
        dated = False if shared.timed is False else None
        points, inputs = checked(y, time, further, shared.inputs, dated)
        rows = Rows(_keys(key, len(points.values)), points.values, None, points.table())
        if not len(points.values):
            return rows, shared
        if shared.timed not in (None, timed := points.labels is not None):
            raise ValueError("give a fleet a time with every point or with none")
        if not timed and self._state.span < math.inf:
            raise ValueError("a key can be found silent or idle only if its points have times")
        times, seconds = shared.seconds.of(points.labels) if timed else (None, shared.seconds)
        return rows._replace(times=times), replace(
            shared, seconds=seconds, timed=timed, inputs=inputs
        )

    def _agree(self, new: Shared) -> None:
        shared = self._state.shared
        if str(new.seconds.zone) != str(shared.seconds.zone):
            for member in self._state.members.values():
                member.settle()
        shared.seconds, shared.timed, shared.inputs = new.seconds, new.timed, new.inputs

    def _take(self, rows: Rows) -> None:
        members, span = self._state.members, self._state.span
        timed, watched = rows.times is not None, span < math.inf
        times = itertools.repeat(math.nan) if rows.times is None else rows.times.tolist()
        further: Any = rows.further.tolist() if rows.further.size else itertools.repeat(())
        for key, value, time, rest in zip(
            rows.keys, rows.values.tolist(), times, further, strict=False
        ):
            if (member := members.get(key) or self._new(key)) is None:
                continue
            if timed and not member.order.follows(time, value):
                self._act(member, member.order.judge(Point(time, value, rest)))
                continue
            if watched:
                self._note(member, time, value, span)
            member.add(value, time, rest)

    def _new(self, key: Hashable) -> Member | None:
        state = self._state
        if len(self) >= state.max_keys:
            self._refuse(key, None, f"there are {len(self):,} keys, and --max-keys allows no more")
            return None
        if state.span < math.inf:
            state.activity.expect(key)
        monitor = state.cold._unused(state.directions.get(key, state.cold.worse))
        return state.enrol(key, monitor, Order())

    def _act(self, member: Member, verdicts: Iterator[tuple[Verdict, Point]]) -> None:
        order, label, span = member.order, self._state.shared.seconds.label, self._state.span
        for verdict, (time, value, rest) in verdicts:
            if verdict is Verdict.TAKEN:
                if span < math.inf:
                    self._note(member, time, value, span)
                member.add(value, time, rest)
            elif verdict is Verdict.PASSED:
                self._passed += 1
            elif verdict is Verdict.RETURNED:
                member.rewind(time)
                self._faults.append(f"key {member.key!r}: {order.told(verdict, time, label)}")
            else:
                self._refuse(member.key, None, order.told(verdict, time, label))

    def _note(self, member: Member, time: float, value: float, span: float) -> None:
        if math.isnan(value):
            return
        state = self._state
        activity, label = state.activity, state.shared.seconds.label
        if member.key in activity.silent:
            alarm = Alarm.of_silence(member.n, label(time), member.key)
            index, since = state_of(member.monitor).notes.pop("silence")
            ended = {"recovers": index, "recovers_time": None if since is None else label(since)}
            state.shared.alarms.append(replace(alarm, **ended))
        if not activity.note(member.key, time, span):
            return
        for key in activity.newly_silent(state.silent_after):
            silent, since = state.members[key], activity.silent[key].time
            if since is None and silent.order.last > -math.inf:
                since = silent.order.last
            state_of(silent.monitor).notes["silence"] = [silent.n, since]
            last = None if since is None else label(since)
            state.shared.alarms.append(Alarm.of_silence(silent.n, last, key))
        for key in activity.idle(state.forget_after):
            self.forget(key)

    def _work(self, seconds: float, *, fits: bool) -> None:
        """At least one piece. Points that can be watched go before fits."""
        shared, end = self._state.shared, monotonic() + seconds
        while queue := shared.behind or (fits and shared.due):
            next(iter(queue.values())).work(fit=queue is shared.due)
            if monotonic() > end:
                return

    def _refuse(self, key: Hashable, time: Any, cause: str) -> None:
        at = "" if time is None else f" at {wording.label(time)}"
        self._faults.append(f"key {key!r:.80}: a point{at} is left out: {cause}")

    def _collected(self) -> tuple[list[Alarm], list[str]]:
        """The alarms and the faults since the last call."""
        shared = self._state.shared
        both = shared.alarms, self._faults
        shared.alarms, self._faults = [], []
        return both

    def _handed_over(self) -> list[Alarm]:
        """The warning comes first, so that if it is raised as an error, the alarms are kept."""
        faults, self._faults = self._faults, []
        if faults:
            more = [f"and {len(faults) - _MOST_TOLD:,} more"] if len(faults) > _MOST_TOLD else []
            warnings.warn("; ".join(faults[:_MOST_TOLD] + more), stacklevel=3)
        return self._collected()[0]

    def forget(self, key: Hashable) -> None:
        """Drops a key. Should it come again, it starts cold."""
        state = self._state
        if (member := state.members[key]).monitor.ready:
            member.finish()
        state.activity.forget(key)
        for keys in (state.members, state.shared.behind, state.shared.due):
            keys.pop(key, None)

    @property
    def waiting(self) -> int:
        """The keys that are due for a fit."""
        return len(self._state.shared.due)

    @property
    def silent(self) -> list[Any]:
        """The keys that have raised an alarm for silence, and have not come back."""
        return list(self._state.activity.silent)

    def __getitem__(self, key: Any) -> Monitor:
        member = self._state.members[key]
        member.work(fit=False)
        return copy.deepcopy(member.monitor)

    def __contains__(self, key: object) -> bool:
        return key in self._state.members

    def __iter__(self) -> Iterator[Any]:
        return iter(self._state.members)

    def __len__(self) -> int:
        return len(self._state.members)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the state to a file, whole or not at all. :func:`load` resumes it."""
        archive.write(saving.encode(self._state), path)

    def __reduce__(self) -> tuple[Any, tuple[Document]]:
        document = saving.encode(self._state)
        return Fleet._decoded, (Document(document.tree, dict(document.arrays)),)

    def __repr__(self) -> str:
        ready = sum(member.monitor.ready for member in self._state.members.values())
        return f"<dphmm.Fleet: {wording.counted(len(self), 'key')}, {ready:,} with a fit>"
