"""A fleet's speed and memory, through the command, beside a peer with a detector for each key.

python bench/fleet.py [speed] [mixed] [cold] [kills]
The peer is the package fast-bocpd. Times are of the CPU. It needs POSIX, and ten minutes.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import dphmm
from report import Targets, table
from streams import NAMED, OTHERS, Stream
from watching import _bocpd

HISTORY = 500
DISTINCT = 46
"""Series. The keys share them, since 10,000 fits would take minutes and change nothing here."""
COMMAND = (sys.executable, "-m", "dphmm", "watch", "--group", "host", "--json")
# A child's peak memory counts its parent's as it began, so a small process stands between.
MEASURING = """
import os, subprocess, sys
usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
print(usage[1], usage[2].ru_utime + usage[2].ru_stime, usage[2].ru_maxrss)
"""


class Run(NamedTuple):
    seconds: float
    megabytes: float


def series(kinds: list[Stream], length: int, shift: float = 0) -> pd.DataFrame:
    rng, minutes = np.random.default_rng(17), pd.date_range("2024", periods=length, freq="min")
    places = rng.integers(length // 2, length, DISTINCT)
    columns = (kinds[k % len(kinds)](rng, length, shift, at) for k, at in enumerate(places))
    return pd.DataFrame(np.column_stack(list(columns)), minutes)


def fleet_of(past: pd.DataFrame, keys: int) -> dphmm.Fleet:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        entries = dphmm.fit_many(dict(past.items()), rng=0, threads=1)._entries  # noqa: SLF001
    fits = dphmm.Fits({f"host-{k}": entries[k % DISTINCT] for k in range(keys)}, {})
    return fits.monitor(silent_after="10min")


def rounds(values: pd.DataFrame, keys: int) -> Iterator[str]:
    """A line for each key in turn, so that each monitor has left the cache by its next point."""
    yield "time,host,value\n"
    for moment, row in zip(values.index.astype(str), values.to_numpy(), strict=True):
        cells = [f"{value:.6g}" for value in row]
        yield "".join(f"{moment},host-{k},{cells[k % DISTINCT]}\n" for k in range(keys))


def watched(folder: Path, values: pd.DataFrame, keys: int) -> Run:
    """The lines come through a pipe."""
    with (folder / "lines").open("w") as file:
        file.writelines(rounds(values, keys))
    command = [sys.executable, "-c", MEASURING, *COMMAND, "--state", str(folder / "state")]
    with subprocess.Popen(["cat", folder / "lines"], stdout=subprocess.PIPE) as source:
        printed = subprocess.check_output(command, stdin=source.stdout)
    _, seconds, peak = map(float, printed.split())
    return Run(seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e6)


def timed(call: Callable[[], object]) -> float:
    start = time.process_time()
    call()
    return time.process_time() - start


def peer_rate(values: pd.DataFrame, keys: int = 200) -> float:
    """It is handed numbers, and reads and saves nothing."""
    peers, rows = [_bocpd() for _ in range(keys)], values.to_numpy().tolist()

    def feed(some: list[list[float]]) -> None:
        for row in some:
            for k, peer in enumerate(peers):
                peer.update(row[k % DISTINCT])

    feed(rows[:HISTORY][-200:])
    return 100 * keys / timed(lambda: feed(rows[HISTORY : HISTORY + 100]))


HEADER = [
    "Fleet",
    "Keys",
    "Lines a second",
    "Over the peer",
    "Peak MB",
    "Start and stop, s",
    "A save, s",
]


def measured(
    name: str, kinds: list[Stream], keys: int, length: int
) -> tuple[float, Run, list[str]]:
    """The rate leaves out what a run of one round takes, but not the saves on the way."""
    values = series(kinds, HISTORY + 1 + length)
    with tempfile.TemporaryDirectory() as place:
        folder, fleet = Path(place), fleet_of(values[:HISTORY], keys)
        saving = timed(lambda: fleet.save(folder / "state"))
        fleet = dphmm.Fleet()  # which frees the other's memory
        brief = watched(folder, values[HISTORY : HISTORY + 1], keys)
        run = watched(folder, values[HISTORY + 1 :], keys)
        assert dphmm.load(folder / "state")["host-0"].n == len(values)
    ends = brief.seconds - saving  # a state from Python is saved once more, as it is first resumed
    rate = keys * (length - 1) / (run.seconds - ends)
    ratio = rate / peer_rate(series([NAMED["normal"]], HISTORY + 100))
    cells = f"{keys:,}", f"{round(rate, -3):,.0f}", f"{ratio:.1f}", f"{run.megabytes:.0f}"
    return rate, run, [name, *cells, f"{ends:.1f}", f"{saving:.1f}"]


def speed(targets: Targets) -> None:
    (few, _, first), (rate, run, second) = (
        measured("normal", [NAMED["normal"]], keys, length)
        for keys, length in ((1000, 1024), (10_000, 512))
    )
    table("From histories", HEADER, [first, second])
    targets.check("lines a second, 10,000 keys", "50,000", f"{rate:,.0f}", rate >= 50_000)
    targets.check("memory, 10,000 keys", "1,000 MB", f"{run.megabytes:.0f}", run.megabytes < 1000)
    targets.check(
        "time for a line, over 1,000 keys", "1.25", f"{few / rate:.2f}", few < 1.25 * rate
    )


def mixed(_: Targets) -> None:
    kinds = list((NAMED | OTHERS).values())
    table("Every kind of stream", HEADER, [measured(f"{len(kinds)} kinds", kinds, 1000, 1024)[2]])


def cold(_: Targets, keys: int = 1000) -> None:
    values, rows = series([NAMED["normal"]], 3300), []
    with tempfile.TemporaryDirectory() as place:
        for first, end in ((0, 1), (1, 150), (150, 3300)):
            run = watched(Path(place), values[first:end], keys)
            if not first:
                brief = run
                continue
            seconds, kept = run.seconds - brief.seconds, 1000 * (run.megabytes - brief.megabytes)
            cells = round(keys * (end - first) / seconds, -2), 1000 * seconds / keys, kept / keys
            rows.append([f"{first:,} to {end:,}", *(f"{x:,.0f}" for x in cells)])
    table(f"{keys:,} cold keys", ["Points", "Lines a second", "ms for a key", "kB for a key"], rows)


def kills(targets: Targets, keys: int = 100, count: int = 30) -> None:
    """After each SIGKILL, the source starts again from its beginning."""
    rng, printed, killed = np.random.default_rng(17), list[str](), 0
    with tempfile.TemporaryDirectory() as place:
        lines = Path(place, "lines")
        lines.write_text("".join(rounds(series([NAMED["normal"]], 900, 4), keys)))
        began = time.monotonic()
        expected = subprocess.check_output(COMMAND, input=lines.read_text(), text=True).splitlines()
        longest, lost, repeated = (time.monotonic() - began) / 2, 0, 0
        while killed < count or printed:
            command = [*COMMAND, "--state", str(Path(place, "state"))]
            with lines.open() as source, tempfile.TemporaryFile("w+") as out:
                with subprocess.Popen(
                    command, stdin=source, stdout=out, stderr=subprocess.DEVNULL
                ) as child:
                    try:
                        child.wait(rng.uniform(0, longest))
                    except subprocess.TimeoutExpired:
                        child.kill()
                        killed += 1
                out.seek(0)
                printed += out.read().splitlines()
            if child.returncode >= 0:
                lost += len(set(map(_name, expected)) - set(map(_name, printed)))
                repeated, printed = repeated + len(printed) - len(set(map(_name, printed))), []
                Path(place, "state").unlink()
    table(
        "Kills",
        ["Kills", "Alarms in a whole run", "Lost", "Repeated"],
        [[f"{x}" for x in (killed, len(expected), lost, repeated)]],
    )
    targets.check("alarms lost to kills", "0", f"{lost}", not lost)


def _name(line: str) -> tuple[str, int]:
    alarm = json.loads(line)
    return alarm["key"], alarm["index"]


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, mixed, cold, kills)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    verdicts = Targets()
    for chosen in parser.parse_args().parts or parts:
        parts[chosen](verdicts)
    verdicts.show()
    sys.exit(verdicts.missed)
