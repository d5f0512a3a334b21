"""`dphmm watch`: lines in, alarms out."""

import dataclasses
import json
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from dphmm._cli import formats, outputs
from dphmm._reading import Columns, Line, Lines
from dphmm._result import Fit, load
from dphmm._views import printable
from dphmm._watching import Alarm, Monitor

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


def _monitor(given: Namespace, options: dict[str, Any], fit_history: Callable[[], Fit]) -> Monitor:
    asked = {"min_size": given.min_size}
    asked |= {} if given.false_alarms is None else {"false_alarms": given.false_alarms}
    if given.state is not None and Path(given.state).exists():
        if not isinstance(monitor := load(given.state), Monitor):
            raise ValueError(f"--state {given.state!r} holds a result, not a monitor")
        for name, value in asked.items():
            if value not in (None, getattr(monitor, name)):
                flag = "--" + name.replace("_", "-")
                warnings.warn(f"{flag} is ignored, as --state has its own", stacklevel=1)
        return monitor
    if given.file is not None:
        return fit_history().monitor(**asked)
    background = {name: options[name] for name in ("scale", "season", "noise") if name in options}
    return Monitor(options["model"], **asked, **background)


def _dated(time: Any, last: Any) -> Any:
    """A count of seconds, or of thousandths and so on, where the history's became dates."""
    import pandas as pd

    if not isinstance(last, pd.Timestamp) or not isinstance(time, np.integer | np.floating):
        return time
    count: Any = time.item()
    unit = min((1, 1e3, 1e6, 1e9), key=lambda per: abs(count / per - last.timestamp()))
    moment = pd.Timestamp(round(count * round(1e9 / unit)))
    return moment if last.tz is None else moment.tz_localize("UTC").tz_convert(last.tz)


def _is_seen(time: Any, last: Any) -> bool:
    try:
        return bool(time <= last)
    except TypeError:
        return False


def _take(monitor: Monitor, line: Line, time: Any, given: Namespace) -> list[Alarm]:
    further = iter(line.further)
    exposure, trials = (name and next(further) for name in (given.exposure, given.trials))
    covariates = given.covariate and dict(zip(given.covariate, further, strict=True))
    return monitor.update(line.value, time, exposure=exposure, trials=trials, covariates=covariates)


def _show(alarm: Alarm, *, as_json: bool) -> None:
    fields = {
        field.name: formats.plain(getattr(alarm, field.name)) for field in dataclasses.fields(alarm)
    }
    print(json.dumps(fields) if as_json else printable(str(alarm)), flush=True)


def run(given: Namespace, options: dict[str, Any], fit_history: Callable[[], Fit]) -> int:
    """A line that cannot be used is told of and left out. The status is then 1."""
    if given.state is not None and (
        fault := outputs.fault(given.state, given.file or "-", directory=False)
    ):
        raise ValueError(f"--state {given.state!r} {fault}")
    monitor = _monitor(given, options, fit_history)
    further = [name for name in (given.exposure, given.trials, *(given.covariate or ())) if name]
    columns = Columns(given.column and given.column[0], given.time or None, further)
    lines = Lines(
        columns, dayfirst=given.dayfirst, decimal=given.decimal, missing=given.missing or ()
    )
    number, status, saved, resumed_at = 0, 0, -1, monitor.last_time

    def save() -> None:
        nonlocal saved
        if given.state is not None and saved != monitor.n:
            monitor.save(given.state)
            saved = monitor.n

    save()
    for batch in _batches():
        for text in batch:
            number += 1
            try:
                if (line := lines.read(text.decode(given.encoding or "utf-8"))) is None:
                    continue
                time = None if given.time is False else line.time
                if time is not None:
                    time = _dated(time, monitor.last_time)
                    if resumed_at is not None and _is_seen(time, resumed_at):
                        continue
                resumed_at, alarms = None, _take(monitor, line, time, given)
            except (ValueError, TypeError) as error:
                outputs.tell("warning", f"line {number:,} is left out: {error}")
                status = 1
                continue
            for alarm in alarms:
                _show(alarm, as_json=given.json)
            if alarms:
                save()
        save()
    return status
