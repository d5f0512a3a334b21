"""`dphmm watch`: lines in, alarms out."""

import dataclasses
import json
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeAlias

from dphmm._cli import formats, outputs, reading
from dphmm._cli.sequence import Numbered, Sequence
from dphmm._reading import Columns, Conventions, Line, Lines
from dphmm._result import Fit, load
from dphmm._views import printable
from dphmm._watching import Alarm, Monitor, state_of

History: TypeAlias = Callable[[], tuple[Fit, Any]]
"""Gives the fit of --history, and the series as it was read."""

_CHUNK = 1 << 16
_LONGEST_LINE = 1 << 20


def _batches() -> Iterator[list[bytes]]:
    """The whole lines that have arrived, with no wait for more."""
    stream: Any = sys.stdin.buffer
    rest = b""
    while chunk := stream.read1(_CHUNK):
        *lines, rest = (rest + chunk).replace(b"\r\n", b"\n").split(b"\n")
        if len(rest) > _LONGEST_LINE:
            raise ValueError("standard input has a line of more than a megabyte")
        yield lines
    yield [rest]


def _flag(name: str) -> str:
    return "--" + ("seed" if name == "rng" else name.replace("_", "-"))


def _settings(given: Namespace, options: dict[str, Any]) -> dict[str, str]:
    """Those that were given, in a form that a later run can compare with its own."""
    idle = ("threads", "progress", *["model"] * (options["model"] == "auto"))
    settings = {_flag(name): repr(x) for name, x in options.items() if name not in idle}
    return settings | ({} if given.file is None else {"--history": str(Path(given.file).resolve())})


def _monitor(given: Namespace, options: dict[str, Any], history: History) -> Monitor:
    asked = {"min_size": given.min_size}
    asked |= {} if given.false_alarms is None else {"false_alarms": given.false_alarms}
    settings = _settings(given, {k: x for k, x in options.items() if k not in asked})
    if given.state is not None and Path(given.state).exists():
        if not isinstance(monitor := load(given.state), Monitor):
            raise ValueError(f"--state {given.state!r} holds a result, not a monitor")
        own = state_of(monitor).notes.get("settings", {})
        ignored = [_flag(k) for k, x in asked.items() if x not in (None, getattr(monitor, k))]
        for flag in ignored + [flag for flag, x in settings.items() if x != own.get(flag)]:
            warnings.warn(f"{flag} is ignored, as --state has its own", stacklevel=1)
        return monitor
    if given.file is None:
        background = {k: options[k] for k in ("scale", "season", "noise") if k in options}
        monitor = Monitor(options["model"], **asked, **background)
    else:
        fit, series = history()
        monitor = fit.monitor(**asked)
        known = Conventions.of(given.file, reading.options(given), series)
        state_of(monitor).notes["conventions"] = vars(known)
    state_of(monitor).notes["settings"] = settings
    return monitor


def _lines(given: Namespace, notes: dict[str, Any]) -> Lines:
    """What the lines go on to settle is kept in `notes`."""
    known = Conventions(**notes.get("conventions", {}))
    notes["conventions"] = vars(known)
    if given.decimal is not None:
        known.decimal, known.grouped = given.decimal, True
    if given.dayfirst is not None:
        known.dayfirst = given.dayfirst
    further = [name for name in (given.exposure, given.trials, *(given.covariate or ())) if name]
    columns = Columns(given.column and given.column[0], given.time, further)
    return Lines(columns, known, decimal=given.decimal, missing=given.missing or ())


def _take(monitor: Monitor, line: Line, given: Namespace) -> list[Alarm]:
    further = iter(line.further)
    exposure, trials = (name and next(further) for name in (given.exposure, given.trials))
    covariates = given.covariate and dict(zip(given.covariate, further, strict=True))
    return monitor.update(
        line.value, line.time, exposure=exposure, trials=trials, covariates=covariates
    )


def _show(alarm: Alarm, *, as_json: bool) -> None:
    fields = {
        field.name: formats.plain(getattr(alarm, field.name)) for field in dataclasses.fields(alarm)
    }
    print(json.dumps(fields) if as_json else printable(str(alarm)), flush=True)


def run(given: Namespace, options: dict[str, Any], history: History) -> int:
    """A line that cannot be used is told of and left out. The status is then 1."""
    if given.state is not None and (
        fault := outputs.fault(given.state, given.file or "-", directory=False)
    ):
        raise ValueError(f"--state {given.state!r} {fault}")
    monitor = _monitor(given, options, history)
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

    def take(due: Iterator[Numbered]) -> None:
        for number, line in due:
            try:
                alarms = _take(monitor, line, given)
            except (ValueError, TypeError) as error:
                leave_out(number, error)
                continue
            for alarm in alarms:
                _show(alarm, as_json=given.json)
            if alarms:
                save()

    lines, sequence = _lines(given, notes), Sequence(monitor, leave_out)
    save()
    for batch in _batches():
        for text in batch:
            number += 1
            try:
                if (line := lines.read(text.decode(given.encoding or "utf-8"))) is None:
                    continue
            except (ValueError, TypeError, OverflowError) as error:
                leave_out(number, error)
                continue
            take(sequence.add(Numbered(number, line)))
        sequence.tell_passed(growth=10)
        save()
    take(sequence.end())
    save()
    return status
