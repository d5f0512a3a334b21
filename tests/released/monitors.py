"""Monitors that are saved shortly before their series changes, and what they do from there."""

import json

import numpy as np
import pandas as pd

import dphmm
from released import backgrounds, cases

_INPUTS = ("y", "time", "exposure", "trials", "covariates")
# The points that a cold monitor has had: one has no fit yet, and the other has a further one due.
_LEARNING = {"learning": 30, "still-learning": 119}


def _points(arguments, start, end=None):
    return {name: arguments[name][start:end] for name in _INPUTS if name in arguments}


def _arguments(name):
    return backgrounds.series()["season" if name in _LEARNING else name]


def names():
    return [*backgrounds.series(), *_LEARNING]


def started(name):
    arguments = _arguments(name)
    if name in _LEARNING:
        monitor = dphmm.Monitor(season="7D", warmup=80, max_starts=24)
        monitor.update(**_points(arguments, 0, _LEARNING[name]))
        return monitor
    end = len(arguments["y"]) * 2 // 3
    monitor = cases.fit(**arguments | _points(arguments, 0, end)).monitor(max_starts=24)
    monitor.update(**_points(arguments, end, end + 7))
    return monitor


def _alarms(alarms):
    """From the fields of each."""
    return {
        "alarms": [[alarm["index"], str(alarm["time"]), alarm["kind"]] for alarm in alarms],
        "raised_at": [alarm["raised_at"] for alarm in alarms],
        "sizes": [[alarm[x] for x in ("size", "size_lower", "size_upper")] for alarm in alarms],
    }


def resumed(name, monitor):
    """What it shows, and then raises on the rest of its series."""
    arguments, n = _arguments(name), monitor.n
    shown = {"n": n, "ready": monitor.ready, "last_time": str(monitor.last_time)}
    if monitor.ready:
        next_point = _points(arguments, n, n + 1)
        del next_point["y"]
        shown["prediction"] = [list(monitor.predict(**next_point))]
    return shown | _alarms([vars(alarm) for alarm in monitor.update(**_points(arguments, n))])


def streams():
    """The lines for `dphmm watch`, each with a way of writing times that its state has settled."""
    y = backgrounds.series()["season"]["y"]
    steps = np.arange(len(y))
    times = {
        "day-first": backgrounds.DAYS.strftime("%d/%m/%Y"),
        "unix": 1_700_000_000 + 60 * steps,
        "unix-history": 1_700_000_000 + 60 * steps,
        "hours": pd.date_range("2024-01-01", periods=len(y), freq="h").strftime("%Y%m%d%H"),
        "months": pd.period_range("2001-01", periods=len(y), freq="M").strftime("%Y%m"),
        "counter": steps,
    }
    values = [f"{value:.2f}".replace(".", ",") for value in y]
    return {
        name: [f"{time};{value}\n" for time, value in zip(labels, values, strict=True)]
        for name, labels in times.items()
    }


def start_command(name, state, history):
    lines, flags = streams()[name], []
    if name in ("day-first", "unix-history"):
        history.write_text("".join(["time;value\n", *lines[:112]]))
        flags = ["--history", history, "--seed", 1]
    cases.command("watch", "--state", state, *flags, lines=lines[:119])


def resumed_command(name, state):
    """The source starts again from its beginning."""
    printed = cases.command("watch", "--state", state, "--json", lines=streams()[name])
    monitor = dphmm.load(state)
    alarms = _alarms([json.loads(line) for line in printed.splitlines()])
    return {"n": monitor.n, "last_time": str(monitor.last_time)} | alarms
