"""Time `read_series` against `pandas.read_csv` on long CSV files, and the reading of groups.

Usage: python bench/reading.py [--rows N] [--repeats N]
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dphmm._reading import Options, read_groups, read_series

SHAPES = ("one plain column", "integer time + value", "ISO timestamp + value", "Unix time + value")
STARTS: dict[str, Any] = dict(
    zip(SHAPES[1:], (0, np.datetime64("2020-01-01", "s"), 1_700_000_000), strict=True)
)
STEPS: dict[str, Any] = {SHAPES[2]: np.timedelta64(1, "s")}
CHUNK = 1_000_000
GROUPS, GROUP_ROWS = 500, 500
LOCAL_ROWS, LOCAL_FORMAT = 200_000, "%d.%m.%Y %H:%M"
Read = Callable[[Path], object]


def write(path: Path, shape: str, rows: int) -> None:
    rng = np.random.default_rng(0)
    with path.open("w") as file:
        file.write("value\n" if shape == SHAPES[0] else "time,value\n")
        for start in range(0, rows, CHUNK):
            steps = np.arange(start, min(start + CHUNK, rows))
            lines = [f"{value:.6f}" for value in rng.normal(size=len(steps)).tolist()]
            if shape != SHAPES[0]:
                times = steps * STEPS.get(shape, 1) + STARTS[shape]
                pairs = zip(times.astype(str).tolist(), lines, strict=True)
                lines = [f"{moment},{value}" for moment, value in pairs]
            file.write("\n".join(lines) + "\n")


def write_groups(path: Path) -> None:
    days = (np.datetime64("2020-01-01") + np.arange(GROUP_ROWS).astype("m8[D]")).astype(str)
    table = {
        "site": np.repeat([f"s{i}" for i in range(GROUPS)], GROUP_ROWS),
        "date": np.tile(days, GROUPS),
        "value": np.random.default_rng(0).normal(size=GROUPS * GROUP_ROWS),
    }
    pd.DataFrame(table).to_csv(path, index=False, float_format="%.6f")


def write_local_dates(path: Path) -> None:
    times = pd.date_range("2020-12-25", periods=LOCAL_ROWS, freq="min").strftime(LOCAL_FORMAT)
    table = {"time": times, "value": np.random.default_rng(0).normal(size=LOCAL_ROWS)}
    pd.DataFrame(table).to_csv(path, index=False, float_format="%.6f")


def pandas_groups(path: Path) -> object:
    return list(pd.read_csv(path).groupby("site", sort=False))


def our_groups(path: Path) -> object:
    return read_groups(path, "site", Options())


def seconds(read: Read, path: Path) -> float:
    start = time.perf_counter()
    read(path)
    return time.perf_counter() - start


def compare(label: str, readers: tuple[Read, Read], path: Path, repeats: int) -> None:
    # Taking turns spreads any other load on the machine over both readers.
    runs = [[seconds(read, path) for read in readers] for _ in range(repeats)]
    theirs, ours = np.min(runs, axis=0)
    print(f"{label:<24}{theirs:>9.2f}s{ours:>12.2f}s{ours / theirs:>7.2f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    print(f"{arguments.rows:,} rows, pandas {pd.__version__}, best of {arguments.repeats}")
    print(f"{'file':<24}{'pandas':>10}{'dphmm':>13}{'ratio':>7}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "series.csv"
        for shape in SHAPES:
            write(path, shape, arguments.rows)
            compare(shape, (pd.read_csv, read_series), path, arguments.repeats)
        write_groups(path)
        label = f"{GROUPS} groups of {GROUP_ROWS} days"
        compare(label, (pandas_groups, our_groups), path, arguments.repeats)
        write_local_dates(path)
        given = partial(pd.read_csv, parse_dates=["time"], date_format=LOCAL_FORMAT)
        compare(f"{LOCAL_ROWS:,} local dates", (given, read_series), path, arguments.repeats)


if __name__ == "__main__":
    main()
