"""`dphmm watch`: lines in, alarms out."""

import gc
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from dphmm._cli import fleet, gate, outputs, reading
from dphmm._cli.arrivals import PATIENCE, Arrivals, Replay, silence
from dphmm._cli.sequence import Line, Sequence
from dphmm._fit import fit
from dphmm._fleet import Fleet, Order, Seconds
from dphmm._reading import stream
from dphmm._result import load
from dphmm._storage import locked
from dphmm._watching import Alarm, Monitor, state_of


def _lines(block: stream.Block) -> Iterator[Line]:
    times = [None] * len(block.lines) if block.times is None else block.times.array
    for row, (number, time) in enumerate(zip(block.lines.tolist(), times, strict=True)):
        further = {name: float(values[row]) for name, values in block.extras.items()}
        yield Line(number, time, float(block.values[row]), further)


def _settings(given: Namespace, options: dict[str, Any]) -> dict[str, str]:
    """Those that were given, in a form that a later run can compare with its own."""
    idle = ("threads", "progress", *["model"] * (options["model"] == "auto"))
    settings = {reading.flag(name): repr(x) for name, x in options.items() if name not in idle}
    return settings | ({} if given.file is None else {"--history": str(Path(given.file).resolve())})


def _asked(given: Namespace) -> dict[str, Any]:
    """The settings of each monitor that were given."""
    asked = {"min_size": given.min_size, "false_alarms": given.false_alarms}
    asked["worse"] = None if gate.direction_column(given) else given.worse
    return {name: value for name, value in asked.items() if value is not None}


def _resumed(given: Namespace, settings: dict[str, str]) -> Monitor | Fleet | None:
    """None if there is no state, or only that of a command that took no point and was wrong."""
    if given.state is None or not Path(given.state).exists():
        return None
    state = f"--state {given.state!r}"
    watcher: object = load(given.state)
    if not isinstance(watcher, Monitor | Fleet):
        raise ValueError(f"{state} holds a result, not a monitor")
    is_empty = not (len(watcher) if isinstance(watcher, Fleet) else watcher.n)
    if is_empty and isinstance(watcher, Fleet) == (given.group is None):
        return None
    if isinstance(watcher, Fleet) and given.group is None:
        raise ValueError(f"{state} holds a fleet: give its --group again")
    if isinstance(watcher, Monitor) and given.group is not None:
        raise ValueError(f"{state} holds one monitor, so it cannot go with --group")
    if isinstance(watcher, Fleet) and not is_empty:
        fleet.check(given, watcher)
    monitor = watcher._state.cold if isinstance(watcher, Fleet) else watcher
    own = watcher._state.notes.get("settings", {})
    ignored = [reading.flag(k) for k, x in _asked(given).items() if x != getattr(monitor, k)]
    for flag in ignored + [flag for flag, x in settings.items() if x != own.get(flag)]:
        warnings.warn(f"{flag} is ignored, as --state has its own", stacklevel=1)
    return watcher


def _started(given: Namespace, options: dict[str, Any]) -> Monitor | Fleet:
    asked = _asked(given)
    cold = {k: options[k] for k in ("model", "scale", "season", "noise") if k in options}
    if given.group is not None:
        return fleet.started(given, options, asked | cold)
    if given.file is None:
        return Monitor(**asked, **cold)
    past, reader = reading.history(given)
    asked["worse"] = gate.direction(given, past)
    monitor = fit(past.data, **reading.further(given, past.extras), **options).monitor(**asked)
    notes = state_of(monitor).notes
    notes["reader"] = reader.saved()
    if state_of(monitor).timeline.kind in ("date", "number"):
        order = Order.after(Seconds().of(past.data.index)[0], past.data.to_numpy())
        notes["order"] = order.saved()
    return monitor


@contextmanager
def _seldom_collecting() -> Iterator[None]:
    """At Python's own pace, a tenth of the time goes on searching a fleet's objects for cycles."""
    thresholds = gc.get_threshold()
    gc.set_threshold(20_000)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


@_seldom_collecting()
def run(given: Namespace, options: dict[str, Any]) -> int:
    """A line that cannot be used is told of and left out. The status is then 1."""
    settings = _settings(given, {k: x for k, x in options.items() if k != "min_size"})
    refusal = f"--state {given.state!r} is in use by another dphmm watch"
    with nullcontext() if given.state is None else locked(given.state, refusal):
        watcher = resumed = _resumed(given, settings)
        if watcher is None:
            watcher = _started(given, options)
            watcher._state.notes["settings"] = settings
        if isinstance(watcher, Fleet):
            return fleet.run(given, watcher, resumed=resumed is not None)
        return _watch(given, watcher)


def _watch(given: Namespace, monitor: Monitor) -> int:
    notes, status, saved = state_of(monitor).notes, 0, ""
    reader = stream.LineReader.resumed(notes, reading.options(given), (), monitor.last_time)
    notes.pop("conventions", None)
    if given.silent_after is not None:
        notes["silent_after"] = given.silent_after

    def warn(fault: str) -> None:
        nonlocal status
        outputs.tell("warning", fault)
        status = 1

    def save() -> None:
        nonlocal saved
        notes.update(reader=reader.saved(), order=sequence.saved())
        if given.state is not None and saved != (now := f"{monitor.n} {notes}"):
            monitor.save(given.state)
            saved = now

    def tell(alarms: list[Alarm]) -> None:
        for alarm in alarms:
            outputs.print_alarm(alarm, as_json=given.json)
        if alarms:
            save()

    def take(due: Iterator[Line]) -> None:
        for line in due:
            further = reading.further(given, line.further)
            try:
                alarms = monitor.update(line.value, line.time, **further)
            except (ValueError, TypeError) as error:
                sequence.leave_out(line.number, error)
                continue
            if "silence" in notes:
                alarms = [silence(monitor.n - 1, line.time, notes.pop("silence")), *alarms]
            tell(alarms)

    def read(blocks: list[stream.Block]) -> None:
        for block in blocks:
            for line in _lines(block):
                take(sequence.add(line))
            for fault in block.faults:
                sequence.leave_out(*fault)
            sequence.tell_passed(growth=10)
            save()

    sequence, arrivals, replay = Sequence(monitor, warn), Arrivals(), Replay()
    save()
    while (chunk := arrivals.next(PATIENCE)) != b"":
        if chunk is not None:
            read(reader.read(chunk))
        elif "silence" not in notes and arrivals.is_silent(notes.get("silent_after")):
            notes["silence"] = monitor.n
            tell([silence(monitor.n, monitor.last_time, None)])
        if replay.is_overdue(sequence.passed):
            for fault in sequence.behind():
                outputs.tell("warning", f"so far, {fault}")
    read(reader.end())
    take(sequence.end())
    save()
    if (reader.is_unused or not monitor.n) and not status:
        raise ValueError("standard input has no line of data")
    return status
