"""Time and memory of a call."""

import re
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any


@dataclass(frozen=True)
class Measured:
    seconds: float
    megabytes: float
    """The peak beyond what the process held before. NaN off Linux."""
    result: Any


def _status(field: str) -> float:
    found = re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())
    return int(found[1]) * 1024 / 1e6 if found else float("nan")


def resident_megabytes() -> float:
    return _status("VmRSS") if Path("/proc/self/status").exists() else float("nan")


def once(call: Callable[[], Any]) -> Measured:
    peak = Path("/proc/self/clear_refs")
    watched = peak.exists()
    if watched:
        peak.write_text("5")
    before = _status("VmRSS") if watched else 0
    start = time.perf_counter()
    result = call()
    seconds = time.perf_counter() - start
    return Measured(seconds, _status("VmHWM") - before if watched else float("nan"), result)


def side_by_side(calls: Mapping[str, Callable[[], Any]], rounds: int) -> dict[str, Measured]:
    """The median time of each. They take turns, so that a busy spell slows all alike."""
    times: dict[str, list[float]] = {name: [] for name in calls}
    peaks = dict.fromkeys(calls, 0.0)
    results: dict[str, Any] = {}
    for _ in range(rounds):
        for name, call in calls.items():
            results[name] = None
            run = once(call)
            times[name].append(run.seconds)
            peaks[name], results[name] = max(run.megabytes, peaks[name]), run.result
    return {name: Measured(median(times[name]), peaks[name], results[name]) for name in calls}
