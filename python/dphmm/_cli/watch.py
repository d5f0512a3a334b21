"""`dphmm watch`: lines in, alarms out."""

import json
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dphmm._cli import formats, outputs, reading
from dphmm._cli.sequence import Sequence
from dphmm._fit import fit
from dphmm._reading import stream
from dphmm._result import load
from dphmm._views import printable
from dphmm._watching import Monitor, state_of

_CHUNK = 1 << 16
_LONGEST_LINE = 1 << 20


def _batches() -> Iterator[list[bytes]]:
    """The whole lines that have arrived, with no wait for more."""
    source: Any = sys.stdin.buffer
    rest = b""
    while chunk := source.read1(_CHUNK):
        *lines, rest = (rest + chunk).replace(b"\r\n", b"\n").split(b"\n")
        if len(rest) > _LONGEST_LINE:
            raise ValueError("standard input has a line of more than a megabyte")
        yield lines
    yield [rest]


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
        past = reading.read(given)
        monitor = fit(past.data, **reading.further(given, past.extras), **options).monitor(**asked)
        known = stream.Conventions.of(past, reading.options(given))
        state_of(monitor).notes["conventions"] = vars(known)
    state_of(monitor).notes["settings"] = settings
    return monitor


def run(given: Namespace, options: dict[str, Any]) -> int:
    """A line that cannot be used is told of and left out. The status is then 1."""
    monitor = _monitor(given, options)
    notes, number, status, saved = state_of(monitor).notes, 0, 0, ""

    def leave_out(number: int, cause: object) -> None:
        nonlocal status
        outputs.tell("warning", f"line {number:,} is left out: {cause}")
        status = 1

    def save() -> None:
        nonlocal saved
        if given.state is not None and saved != (now := f"{monitor.n} {notes}"):
            monitor.save(given.state)
            saved = now

    def take(due: Iterator[stream.Line]) -> None:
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

    known = stream.Conventions(**notes.get("conventions", {}))
    notes["conventions"] = vars(known)  # which the lines go on to settle
    lines, sequence = stream.Lines(reading.options(given), known), Sequence(monitor, leave_out)
    save()
    for batch in _batches():
        for text in batch:
            number += 1
            try:
                if (line := lines.read(number, text.decode(given.encoding or "utf-8"))) is None:
                    continue
            except (ValueError, TypeError, OverflowError) as error:
                leave_out(number, error)
                continue
            take(sequence.add(line))
        sequence.tell_passed(growth=10)
        save()
    take(sequence.end())
    save()
    return status
