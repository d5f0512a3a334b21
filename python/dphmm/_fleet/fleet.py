"""Many series, watched as they arrive."""

from __future__ import annotations

import copy
import math
import os
import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping
from time import monotonic
from typing import Any, Literal

import numpy as np

from dphmm._base import Document, checks
from dphmm._fleet import dispatch, saving
from dphmm._fleet.activity import duration
from dphmm._fleet.dispatch import Rows
from dphmm._fleet.member import Shared
from dphmm._fleet.order import Order
from dphmm._fleet.state import State
from dphmm._models import Model
from dphmm._results import Record
from dphmm._storage import archive
from dphmm._views import wording
from dphmm._watching import Alarm, Monitor, checked, checked_worse, state_of

MAX_KEYS = 20_000
_MOST_TOLD = 5
"""Faults that a warning spells out."""


def _keys(key: Any, n: int) -> list[Any]:
    if isinstance(key, str | bytes | tuple) or not isinstance(key, Iterable):
        keys = [key.item() if isinstance(key, np.number | np.str_) else key] * n
    else:
        keys = key.tolist() if hasattr(key, "tolist") else list(key)
    if len(keys) != n:
        raise ValueError(f"key has length {len(keys)}, but must have length {n}")
    return keys


def checked_rows(state: State, y: Any, key: Any, time: Any, further: Mapping[str, Any]) -> Rows:
    shared = state.shared
    if time is not None and np.ndim(time) == 0:
        time = [time] * np.size(y)
    dated = False if shared.timed is False else None
    points, inputs = checked(y, time, further, shared.inputs, dated)
    keys = _keys(key, len(points.values))
    rows = Rows(keys, points.values, None, points.table(), shared.seconds, inputs)
    if keys and shared.timed not in (None, points.labels is not None):
        raise ValueError("give a fleet a time with every point or with none")
    if keys and points.labels is not None:
        times, seconds = shared.seconds.of(points.labels)
        return rows._replace(times=times, seconds=seconds)
    if keys and state.span < math.inf:
        raise ValueError("a key can be found silent or idle only if its points have times")
    return rows


def limit(state: State, silent_after: Any, forget_after: Any, max_keys: int) -> None:
    silent, idle = duration(silent_after, "silent_after"), duration(forget_after, "forget_after")
    if silent and idle and idle < silent:
        raise ValueError("forget_after is shorter than silent_after, so no silence would show")
    state.max_keys = checks.integer(max_keys, "max_keys", 1)
    state.silent_after, state.forget_after = silent, idle
    for key in state.members if silent or idle else ():
        state.activity.expect(key)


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
        self._state = State(cold, Shared(), MAX_KEYS, directions=by_key or {})
        limit(self._state, silent_after, forget_after, max_keys)

    @classmethod
    def _decoded(cls, document: Document) -> Fleet:
        fleet = cls.__new__(cls)
        fleet._state = saving.decode(document)
        return fleet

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
        rows = checked_rows(self._state, y, key, time, further | {"controls": controls})
        new = set(rows.keys).difference(self._state.members)
        if any(x is None or str(x) in ("nan", "<NA>", "NaT") for x in new if type(x) is not str):
            raise ValueError("key is missing for a point")
        if new:
            self._require_room(len(new))
        state, wait = self._state, checks.flag(wait, "wait")
        dispatch.take(state, rows)
        while dispatch.work(state, fit=False) or (wait and dispatch.work(state, fit=True)):
            pass
        return self._handed_over()

    def catch_up(self, seconds: float | None = None) -> list[Alarm]:
        """Makes the fits that are due, and returns the alarms of the points that waited for them.

        Args:
            seconds: It begins no further fit after so long. :attr:`waiting` tells what is left.
        """
        end = monotonic() + (math.inf if seconds is None else checks.number(seconds, "seconds"))
        while dispatch.work(self._state, fit=False) or (
            monotonic() < end and dispatch.work(self._state, fit=True)
        ):
            pass
        return self._handed_over()

    def _handed_over(self) -> list[Alarm]:
        """The warning comes first, so that if it is raised as an error, the alarms are kept."""
        shared = self._state.shared
        faults, shared.faults = shared.faults, []
        if faults:
            more = [f"and {len(faults) - _MOST_TOLD:,} more"] if len(faults) > _MOST_TOLD else []
            warnings.warn("; ".join(faults[:_MOST_TOLD] + more), stacklevel=3)
        alarms, shared.alarms = shared.alarms, []
        return alarms

    def forget(self, key: Hashable) -> None:
        """Drops a key. Should it come again, it starts cold."""
        dispatch.forget(self._state, key)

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
