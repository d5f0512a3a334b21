"""Time `fit_many` on one and two workers, and watch memory over many fits in a row.

Usage: python bench/many.py [--series N] [--points N] [--processes] [--only speed|memory]
"""

import argparse
import gc
import multiprocessing
import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext

import numpy as np
from numpy.typing import NDArray

import dphmm


def make_series(count: int, points: int) -> list[NDArray[np.float64]]:
    """Unit noise, with a step of two somewhere in the middle half."""
    rng = np.random.default_rng(0)
    changes = rng.integers(points // 4, 3 * points // 4, size=(count, 1))
    return list(rng.normal(size=(count, points)) + 2.0 * (np.arange(points) >= changes))


def seconds(series: list[NDArray[np.float64]], workers: int, processes: bool) -> float:
    context = multiprocessing.get_context("spawn")
    start = time.perf_counter()
    with ProcessPoolExecutor(workers, context) if processes else nullcontext() as executor:
        threads = 1 if processes else workers
        fits = dphmm.fit_many(series, "normal", threads=threads, executor=executor, rng=0)
    elapsed = time.perf_counter() - start
    if fits.errors:
        raise RuntimeError(f"{len(fits.errors)} series failed")
    return elapsed


def peak_megabytes() -> float:
    gc.collect()
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def watch_memory(series: list[NDArray[np.float64]]) -> None:
    """The first tenth of the fits load modules and fill the allocator's caches."""
    settled = 0.0
    for done, y in enumerate(series):
        if done == len(series) // 10:
            settled = peak_megabytes()
        dphmm.fit(y, "normal", rng=done, progress=False)
    last = peak_megabytes()
    print(f"peak memory: {settled:.1f} MB after a tenth of the fits, {last:.1f} MB after all")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=10_000)
    parser.add_argument("--points", type=int, default=200)
    parser.add_argument("--processes", action="store_true", help="in place of threads")
    parser.add_argument("--only", choices=["speed", "memory"])
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", dphmm.ConvergenceWarning)
    series = make_series(arguments.series, arguments.points)
    print(f'{len(series):,} series of {arguments.points:,} points, model "normal"')
    # Memory comes first, as a batch's results would set a peak that hides any growth.
    if arguments.only != "speed":
        watch_memory(series)
    if arguments.only != "memory":
        one, two = (seconds(series, workers, arguments.processes) for workers in (1, 2))
        print(f"one worker {one:.1f} s, two workers {two:.1f} s: {one / two:.2f} times as fast")


if __name__ == "__main__":
    main()
