"""`dphmm watch --group`: a monitor for each key."""

import math
from argparse import Namespace
from contextlib import closing
from functools import partial
from time import monotonic
from typing import Any

import numpy as np
import pandas as pd

from dphmm._cli import gate, groups, outputs, reading, times
from dphmm._cli.arrivals import PATIENCE, Arrivals, Replay, silence
from dphmm._fleet import Fleet, Session
from dphmm._reading import stream
from dphmm._views import wording

_GLANCE = 0.002
_SLICE = 0.05
"""Seconds: the wait for input while there is work, and the work between two such waits."""
_GATHERED = 200
"""Bytes of a backlog for each key. A key's lines are quicker when it takes several at once."""
_MOST_TOLD = 10
LIMITS = ("silent_after", "forget_after", "max_keys")


def started(given: Namespace, options: dict[str, Any], settings: dict[str, Any]) -> Fleet:
    """A group of the history that has no fit is told of, and starts cold."""
    settings = settings | {x: getattr(given, x) for x in LIMITS if getattr(given, x) is not None}
    if given.file is None:
        return Fleet(**settings)
    readings, reader = reading.history(given, given.group)
    fits, worse, _ = groups.fitted(given, readings, options)
    if gate.direction_column(given):
        settings["worse"] = worse
    fleet = fits.monitor(**settings)
    fleet._state.notes["reader"] = reader.saved()
    return fleet


def check(given: Namespace, fleet: Fleet) -> None:
    """Refuses a state whose keys no line would have, as all would silently start again cold."""
    state = f"--state {given.state!r}"
    if odd := [key for key in fleet if not isinstance(key, str)]:
        raise ValueError(f"{state} has the key {odd[0]!r:.60}, but the keys of lines are text")
    own = fleet._state.notes.get("reader", {}).get("asked", {}).get("groups", given.group)
    pairs = zip(own, given.group, strict=False)
    if len(own) != len(given.group) or any(
        a.casefold() != b.casefold() and not (a.isdecimal() or b.isdecimal()) for a, b in pairs
    ):
        flags = " ".join(f"--group {name!r}" for name in own)
        raise ValueError(f"{state} was made with {flags}: give those fields, by name or position")


class _Run:
    def __init__(self, given: Namespace, fleet: Fleet) -> None:
        self._given, self.status = given, 0
        self._tell = partial(outputs.print_alarm, as_json=given.json)
        self.session = Session(fleet, given.state, self._tell, self._warn)
        self._state = self.session.state
        self._passed = self._turned_away = 0
        """As far as they have been told."""
        self._opening: list[stream.Block] | None = None if fleet else []

    def _warn(self, faults: list[str]) -> None:
        _tell_some(faults)
        self.status |= bool(faults)

    def _read(self, blocks: list[stream.Block], *, end: bool = False) -> None:
        """A new fleet's first line settles the kind of its times, so two more may overrule it."""
        if (held := self._opening) is not None:
            self._warn([_left_out(*fault) for block in blocks for fault in block.faults])
            held += [block._replace(faults=[]) for block in blocks if block.keys]
            kinds = [_kind(block) for block in held for _ in block.lines[:3]]
            if len(kinds) < 3 and not end:
                return
            if len(kinds) >= 3 and kinds[0] != kinds[1] == kinds[2]:
                cause = "the times of the next two lines contradict it"
                self._warn([_left_out(held.pop(0).lines[0], cause)])
            blocks, self._opening = held, None
        for block in blocks:
            self._take(block)

    def _take(self, block: stream.Block) -> None:
        faults = [_left_out(*fault) for fault in block.faults]
        if block.keys:
            shared = self._state.shared
            if block.times is None and not shared.timed and self._state.span < math.inf:
                raise ValueError("--silent-after and --forget-after need lines with times")
            try:
                further = reading.further(self._given, block.extras)
                self.session.take(block.values, block.keys, self._times(block), further)
            except (ValueError, TypeError) as error:
                if (count := len(block.keys)) > 1:  # so that only those at fault are left out
                    for rows in (slice(count // 2), slice(count // 2, None)):
                        self._take(_part(block, rows))
                else:
                    faults.append(_left_out(block.lines[0], error))
        self._warn(faults)

    def _times(self, block: stream.Block) -> Any:
        """Digits spell dates only after dates."""
        digits = block.times is not None and block.times.dtype.kind in "iu"
        if block.times is None or not digits or self._state.shared.seconds.kind != "date":
            return block.times
        codes, numbers = block.times.factorize()
        return pd.Index([times.date_of(number) for number in np.asarray(numbers)]).take(codes)

    def _tell_counts(self, growth: int) -> None:
        """Each time that they have grown so much."""
        state = self._state
        if state.passed > growth * self._passed:
            self._passed, lines = state.passed, wording.counted(state.passed, "line")
            outputs.tell("note", f"passed over {lines} that had already been taken")
        if state.turned_away > growth * self._turned_away:
            self._turned_away, lines = state.turned_away, wording.counted(state.turned_away, "line")
            limit = f"--max-keys is {state.max_keys:,}; raise it, or give --forget-after"
            self._warn([f"left out {lines} of new keys: {limit}"])

    def _tell_silence(self, *, silent: bool) -> None:
        """Of the whole input. Its index counts the points of all the keys."""
        if silent == ((since := self._state.notes.get("silence")) is None):
            count = sum(member.n for member in self._state.members.values())
            self._tell(silence(count, None, since))
            self.session.note("silence", count if silent else None)

    def _behind(self) -> list[str]:
        label = self._state.shared.seconds.label
        behind = (x for x in self._state.members.values() if x.order.is_behind)
        return [f"key {x.key!r:.80}: {x.order.why_behind(label)}" for x in behind]

    def watch(self) -> None:
        given, session, state = self._given, self.session, self._state
        seconds, lasts = state.shared.seconds, (x.order.last for x in state.members.values())
        last = seconds.label(max(lasts, default=-math.inf))
        reader = stream.LineReader.resumed(state.notes, reading.options(given), given.group, last)
        reader.seeks_dates = seconds.kind is None
        arrivals, replay = Arrivals(), Replay()
        while True:
            wait = _GLANCE if session.is_busy else PATIENCE
            if (chunk := arrivals.gathered(wait, _GATHERED * len(state.members))) == b"":
                break
            began = monotonic()
            if chunk or arrivals.is_silent(state.silent_after):
                self._tell_silence(silent=not chunk)
            if chunk:
                blocks = reader.read(chunk)
                session.note("reader", reader.saved())
                self._read(blocks)
                self._tell_counts(growth=10)
            session.work((monotonic() - began) / 2 if chunk else _SLICE)
            if replay.is_overdue(state.passed):
                _tell_some([f"so far, {fault}" for fault in self._behind()])
        self._read(reader.end(), end=True)
        session.note("reader", reader.saved())
        session.end()
        self._tell_counts(growth=1)
        self._warn(self._behind())
        if (reader.is_unused or not state.members) and not self.status:
            raise ValueError("standard input has no line of data")


def _tell_some(faults: list[str]) -> None:
    for fault in faults[:_MOST_TOLD]:
        outputs.tell("warning", fault)
    if len(faults) > _MOST_TOLD:
        outputs.tell("warning", f"and {len(faults) - _MOST_TOLD:,} more like those")


def _left_out(number: int, cause: object) -> str:
    return f"line {number:,} is left out: {cause}"


def _kind(block: stream.Block) -> bool | None:
    """Whether its times are numbers, if it has any."""
    return None if block.times is None else block.times.dtype.kind in "iuf"


def _part(block: stream.Block, rows: slice) -> stream.Block:
    lines, keys, labels, values = (None if x is None else x[rows] for x in block[:4])
    extras = {name: column[rows] for name, column in block.extras.items()}
    return stream.Block._make([lines, keys, labels, values, extras, []])


def run(given: Namespace, fleet: Fleet, *, resumed: bool) -> int:
    this = _Run(given, fleet)
    with closing(this.session):
        limits = {x: getattr(given, x) for x in LIMITS if getattr(given, x) is not None}
        this.session.start(limits, resumed=resumed)
        this.watch()
    return this.status
