"""The effective size of the default run on real series, and its time over white noise's.

python bench/mixing.py [--seeds N] [FILE.csv ...]    Each file's last column is the series.
"""

import argparse
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import dphmm
from measure import once
from report import table
from speed import mixing

ENOUGH = 400
SLOWEST = 10


def cases(files: list[Path]) -> Iterator[tuple[str, Any, dict[str, Any]]]:
    yield "coal", dphmm.datasets.coal(), {}
    yield "GDP", dphmm.datasets.us_gdp(), {}
    counts = np.random.default_rng(0).poisson(np.repeat([0.2, 1, 0.4, 3], [90, 50, 120, 9]))
    yield "counts, alpha=3, beta=2", counts, {"model": dphmm.Poisson(1.5, 2), "alpha": 3, "beta": 2}
    for file in files:
        frame = pd.read_csv(file)
        time = pd.to_datetime(frame["timestamp"]) if "timestamp" in frame else None
        yield file.stem, frame.iloc[:, -1].to_numpy(float), {"time": time}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    rows, sizes, repeated, ratios = [], [], 0, []
    for name, y, options in cases(arguments.files):
        noise = np.random.default_rng(0).normal(size=len(y))
        real, white = (
            [once(partial(dphmm.fit, x, **given, rng=seed)) for seed in range(arguments.seeds)]
            for x, given in ((y, options), (noise, {}))
        )
        seconds, least = (np.median([run.seconds for run in runs]) for runs in (real, white))
        own = [mixing(run.result)[1] for run in real]
        sizes += own
        repeated += sum(run.result._record.options.thin > 1 for run in real)
        ratios.append(seconds / least)
        figures = [f"{np.median(own):,.0f}", f"{seconds * 1e3:,.0f}", f"{ratios[-1]:.1f}"]
        rows.append([name, f"{len(y):,}", *figures])
    table("Medians over seeds", ["series", "n", "ESS", "ms", "over white noise"], rows)
    short, slow = sum(size < ENOUGH for size in sizes), sum(ratio > SLOWEST for ratio in ratios)
    print(f"\nOf {len(sizes)} runs, {short} have an ESS below {ENOUGH}; {repeated} were run again.")
    print(f"Of {len(ratios)} series, {slow} take over {SLOWEST} times as long as white noise.")


if __name__ == "__main__":
    main()
