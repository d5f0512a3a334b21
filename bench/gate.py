"""How often a gate trips on a suite of real timings, beside Apache Otava.

python bench/gate.py TIMINGS.csv [--runs N] [--first-seed S]

The file has a column of timings without a change for each benchmark. Otava pins NumPy, so install
it with pip install --no-deps apache-otava.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from otava.analysis import compute_change_points

import dphmm
from report import table

Floats = NDArray[np.float64]
SERIES, COMMITS, SINCE = 200, 60, 55
TRIALS = ("no change", "8 IQRs slower for the last 4 commits", "8 times as slow for the last 2")


def slowed(timings: Floats) -> list[Floats]:
    """As in each of the trials."""
    low, high = np.quantile(timings, [0.25, 0.75])
    commits = np.arange(COMMITS)
    return [timings, timings + 8 * (high - low) * (commits >= 56), timings * 8.0 ** (commits >= 58)]


def otava_trips(timings: Floats) -> bool:
    found, _ = compute_change_points(timings.tolist())
    return any(x.index >= SINCE and x.stats.mean_2 > x.stats.mean_1 for x in found)


def run(pool: Floats, seed: int) -> list[list[bool]]:
    """For each trial: whether the gate trips, the same without `strict`, and Otava."""
    rng = np.random.default_rng(seed)
    first, *rest = (rng.choice(rng.choice(pool), COMMITS, replace=False) for _ in range(SERIES))
    others, trips = any(map(otava_trips, rest)), []
    quiet = dphmm.fit_many(dict(enumerate(rest)), rng=seed)
    unjudged = quiet.limit(worse="up", since=SINCE, strict=False).findings
    for timings in slowed(first):
        one = dphmm.fit_many({"first": timings}, rng=seed)
        # Each series' fit is its own, so the others need not be fitted again.
        fits = dphmm.Fits(one._entries | quiet._entries, {})  # noqa: SLF001
        gate = fits.limit(worse="up", since=SINCE).findings
        own = one.limit(worse="up", since=SINCE, strict=False).findings
        trips.append([len(gate) > 0, len(own) + len(unjudged) > 0, others or otava_trips(timings)])
    return trips


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("timings")
    parser.add_argument("--runs", type=int, default=40)
    parser.add_argument("--first-seed", type=int, default=0)
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    pool = pd.read_csv(given.timings).to_numpy(np.float64).T
    seeds = range(given.first_seed, given.first_seed + given.runs)
    shares = np.mean([run(pool, seed) for seed in seeds], axis=0)
    table(
        f"The share of {given.runs} runs that trip",
        ["One of 200 series", "The gate", "Without strict", "Otava"],
        [[name, *(f"{x:.0%}" for x in row)] for name, row in zip(TRIALS, shares, strict=True)],
    )


if __name__ == "__main__":
    main()
