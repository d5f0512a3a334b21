"""A fleet that runs beside a live source: it shares out its time, and outlasts a kill."""

import json
import os
from collections.abc import Callable, Mapping
from time import monotonic
from typing import Any

from dphmm._base import Document
from dphmm._fleet import dispatch, saving
from dphmm._fleet.fleet import Fleet, checked_rows, limit
from dphmm._fleet.journal import Journal
from dphmm._watching import Alarm

_BETWEEN_SAVES = 19
"""Times as long as the last one took, so that saving has a twentieth of the time."""
_MOST_WAITING = 4_000_000
"""Points. With more, the input waits for the fits."""


def _name(alarm: Alarm) -> str:
    return json.dumps([alarm.key, alarm.index, alarm.kind, alarm.recovers])


class Session:
    """Input is journalled before it is taken, and an alarm after it is told.

    So a restart comes to the same alarms, and repeats only one that a kill caught in between.
    """

    def __init__(
        self,
        fleet: Fleet,
        path: str | None,
        tell: Callable[[Alarm], None],
        warn: Callable[[list[str]], None],
    ) -> None:
        self._fleet, self.state, self._path = fleet, fleet._state, path
        self._tell, self._warn = tell, warn
        self._journal = None if path is None else Journal(path)
        self._told: set[str] = set(self.state.notes.get("told", ()))
        """Alarms that an earlier run told, and that this one has yet to come to."""
        self._credit = {False: 0.0, True: 0.0}
        """Seconds for the keys that are behind, and for fits."""
        self._next_save, self._is_saved = 0.0, "save" in self.state.notes

    def start(self, limits: Mapping[str, Any], *, resumed: bool) -> None:
        """Takes what the journal holds, and then the `limits` of this run."""
        state = self.state
        for entry in self._journal.entries(self._mark()) if self._journal and resumed else ():
            self._replay(entry)
            self._is_saved = False
        state.shared.faults, state.passed, state.turned_away = [], 0, 0  # which were told
        own = {name: getattr(state, name) for name in ("silent_after", "forget_after", "max_keys")}
        limit(state, **(own | dict(limits)))
        if not self._is_saved or any(getattr(state, name) != x for name, x in own.items()):
            self.save()
        elif self._journal:
            self._journal.begin(self._mark())
        self._write(restart=True)
        self._restart()
        self._hand_over()

    def _mark(self) -> list[Any]:
        """Of a save. The count tells if the fleet has since been carried on in Python."""
        return [self.state.notes.get("save"), sum(x.n for x in self.state.members.values())]

    def _restart(self) -> None:
        for member in self.state.members.values():
            member.order.restart()

    def _replay(self, entry: Document) -> None:
        match entry.tree:
            case {"told": name}:
                self._told.add(name)
            case {"notes": notes}:
                self.state.notes.update(notes)
            case {"restart": True}:
                self._restart()
            case {"end": True}:
                dispatch.end(self.state)
            case _:
                dispatch.take(self.state, saving.decode_rows(entry))

    def _write(self, **tree: Any) -> None:
        if self._journal:
            self._journal.write(Document(tree))

    def note(self, name: str, value: Any) -> None:
        """Keeps some JSON across a restart."""
        if self.state.notes.get(name) != value:
            self.state.notes[name], self._is_saved = value, False
            self._write(notes={name: value})

    def take(self, y: Any, keys: list[str], time: Any, further: Mapping[str, Any]) -> None:
        """Raises ValueError or TypeError if none of them can be taken."""
        rows = checked_rows(self.state, y, keys, time, further)
        if self._journal:
            self._journal.write(saving.encode_rows(rows))
        self._is_saved = False
        dispatch.take(self.state, rows)

    @property
    def is_busy(self) -> bool:
        return bool(self.state.shared.behind or self.state.shared.due)

    def work(self, seconds: float) -> None:
        """Tells the alarms, gives each kind of work that waits so long on average, and saves."""
        self._hand_over()
        for fit in (False, True):
            self._credit[fit] = min(self._credit[fit], 0) + seconds
            while self._credit[fit] > 0:
                began = monotonic()
                if not self._step(fit=fit):
                    break
                self._credit[fit] -= monotonic() - began
        waiting = self.state.shared.behind | self.state.shared.due
        if sum(len(member.values) for member in waiting.values()) > _MOST_WAITING:
            self._drain()
        if not self._is_saved and monotonic() > self._next_save:
            self.save()
        elif self._journal:
            self._journal.sync()

    def _step(self, *, fit: bool) -> bool:
        if worked := dispatch.work(self.state, fit=fit):
            self._is_saved = False
            self._hand_over()
        return worked

    def _drain(self) -> None:
        while self._step(fit=False) or self._step(fit=True):
            pass

    def end(self) -> None:
        self._write(end=True)
        dispatch.end(self.state)
        self._drain()
        for member in self.state.members.values():
            if not member.monitor.ready:  # so that a point that it refuses is told of in this run
                member.finish()
        self._hand_over()
        self.save()
        if self._journal:
            self._journal.remove()

    def _hand_over(self) -> None:
        shared = self.state.shared
        alarms, faults, shared.alarms, shared.faults = shared.alarms, shared.faults, [], []
        for alarm in alarms:
            if (name := _name(alarm)) not in self._told:
                self._tell(alarm)
                self._write(told=name)
        if not self.is_busy:
            self._told.clear()
        self._warn(faults)

    def save(self) -> None:
        if self._path is not None and self._journal is not None:
            began = monotonic()
            self.state.notes.update(save=os.urandom(8).hex(), told=sorted(self._told))
            self._fleet.save(self._path)
            self._journal.begin(self._mark())
            self._next_save = monotonic() + _BETWEEN_SAVES * (monotonic() - began)
        self._is_saved = True

    def close(self) -> None:
        if self._journal:
            self._journal.close()
