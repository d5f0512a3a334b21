"""`dphmm watch`: lines in, alarms out."""

import json
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dphmm._cli import formats, outputs, reading
from dphmm._cli.sequence import Line, Sequence
from dphmm._fit import fit
from dphmm._reading import stream
from dphmm._result import load
from dphmm._views import printable
from dphmm._watching import Monitor, state_of

_CHUNK = 1 << 16


def _blocks(reader: stream.LineReader) -> Iterator[stream.Block]:
    """The lines that have arrived, with no wait for more."""
    source: Any = sys.stdin.buffer
    while chunk := source.read1(_CHUNK):
        yield from reader.read(chunk)
    yield from reader.end()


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


def _monitor(given: Namespace, options: dict[str, Any]) -> Monitor:
    asked = {"min_size": given.min_size}
    asked |= {} if given.false_alarms is None else {"false_alarms": given.false_alarms}
    settings = _settings(given, {k: x for k, x in options.items() if k not in asked})
    if given.state is not None and Path(given.state).exists():
        if not isinstance(monitor := load(given.state), Monitor):
            raise ValueError(f"--state {given.state!r} holds a result, not a monitor")
        own = state_of(monitor).notes.get("settings", {})
        ignored = [
            reading.flag(k) for k, x in asked.items() if x not in (None, getattr(monitor, k))
        ]
        for flag in ignored + [flag for flag, x in settings.items() if x != own.get(flag)]:
            warnings.warn(f"{flag} is ignored, as --state has its own", stacklevel=1)
        return monitor
    if given.file is None:
        background = {k: options[k] for k in ("scale", "season", "noise") if k in options}
        monitor = Monitor(options["model"], **asked, **background)
    else:
        past, reader = reading.history(given)
        monitor = fit(past.data, **reading.further(given, past.extras), **options).monitor(**asked)
        state_of(monitor).notes["reader"] = reader.saved()
    state_of(monitor).notes["settings"] = settings
    return monitor


def run(given: Namespace, options: dict[str, Any]) -> int:
    """A line that cannot be used is told of and left out. The status is then 1."""
    monitor = _monitor(given, options)
    notes, status, saved = state_of(monitor).notes, 0, ""
    reader = stream.LineReader.resumed(notes, reading.options(given), (), monitor.last_time)
    notes.pop("conventions", None)

    def leave_out(number: int, cause: object) -> None:
        nonlocal status
        outputs.tell("warning", f"line {number:,} is left out: {cause}")
        status = 1

    def save() -> None:
        nonlocal saved
        notes["reader"] = reader.saved()
        if given.state is not None and saved != (now := f"{monitor.n} {notes}"):
            monitor.save(given.state)
            saved = now

    def take(due: Iterator[Line]) -> None:
        for line in due:
            try:
                alarms = monitor.update(
                    line.value, line.time, **reading.further(given, line.further)
                )
            except (ValueError, TypeError) as error:
                leave_out(line.number, error)
                continue
            for alarm in alarms:
                fields = {name: formats.plain(value) for name, value in vars(alarm).items()}
                print(json.dumps(fields) if given.json else printable(str(alarm)), flush=True)
            if alarms:
                save()

    sequence = Sequence(monitor, leave_out)
    save()
    for block in _blocks(reader):
        for line in _lines(block):
            take(sequence.add(line))
        for number, cause in block.faults:
            leave_out(number, cause)
        sequence.tell_passed(growth=10)
        save()
    take(sequence.end())
    save()
    if reader.is_unused and not status:
        raise ValueError("standard input has no line of data")
    return status
