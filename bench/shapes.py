"""Changes of shape: accuracy on generated and real waveforms, and speed beside claspy.

Usage: python bench/shapes.py generated | noise | long | real FOLDER | speed FOLDER
FOLDER holds a one-column CSV for each series, and labels.json with the changes of each.
"""

import json
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import lfilter

import dphmm
import waves
from measure import once
from scores import covering
from waves import Floats

SEEDS = range(2000, 2040)
"""None of them was used in tuning."""
BY_DEFAULT = 10
NEAR = 0.02
"""The share of a series within which a change counts as real."""


def shapes(y: Floats) -> dphmm.Fit:
    return dphmm.fit(y, kinds="shape", rng=0)


def generated() -> None:
    print("kind        quiet  covering  by default  sure  real  interval holds")
    for name, kind in (waves.TUNED | waves.UNSEEN).items():
        quiet, covered, by_default, claims = [], [], [], []
        for seed in SEEDS:
            for changes in (False, True):
                y, truth = waves.series(kind, seed, changes=changes)
                fit = shapes(y)
                for x in fit.changes[fit.changes["probability"] >= 0.9].to_dict("records"):
                    real = any(abs(x["index"] - t) <= NEAR * len(y) for t in truth)
                    claims.append((real, any(x["lower"] <= t <= x["upper"] for t in truth)))
                if changes:
                    covered.append(covering([truth], fit.changepoints, len(y)))
                else:
                    quiet.append(not len(fit.changepoints))
                if changes and seed in SEEDS[:BY_DEFAULT]:
                    by_default.append(covering([truth], dphmm.fit(y, rng=0).changepoints, len(y)))
        are_real, held = np.array(claims).T
        print(
            f"{name:11} {np.mean(quiet):5.0%} {np.mean(covered):9.2f} {np.mean(by_default):11.2f} "
            f"{len(claims):5} {are_real.mean():5.0%} {held[are_real].mean():15.0%}",
            flush=True,
        )


def noise() -> None:
    rng = np.random.default_rng(2027)
    makers: dict[str, Callable[[int], Floats]] = {
        "normal": lambda n: rng.normal(size=n),
        "t(3)": lambda n: rng.standard_t(3, n),
        "AR(0.9)": lambda n: lfilter([1.0], [1.0, -0.9], rng.normal(size=n)),
        "random walk": lambda n: rng.normal(size=n).cumsum(),
        "rare counts": lambda n: rng.poisson(0.1, n).astype(float),
    }
    print(f"Of {len(SEEDS)} series of noise, those given a change, at 100, 1,000 and 10,000 points")
    for name, make in makers.items():
        counts = [
            sum(len(shapes(make(n)).changepoints) > 0 for _ in SEEDS) for n in (100, 1000, 10_000)
        ]
        print(f"  {name}: {counts}", flush=True)


def long() -> None:
    for n in (100_000, 300_000, 1_000_000):
        rng, t = np.random.default_rng(n), np.arange(n)
        second = np.sin(t / 4 + 2 * (t // 10_000 % 2))
        y = np.sin(t / 8) + 0.5 * second + rng.normal(0, 0.2, n)
        run = once(partial(shapes, y))
        print(
            f"{n:>9,} points, {n // 10_000 - 1} changes: {len(run.result.changepoints)} found, "
            f"{1e6 * run.seconds / n:.2f} microseconds and {1e6 * run.megabytes / n:.0f} bytes each"
        )


def labelled(folder: str) -> list[tuple[str, Floats, list[int]]]:
    marked = json.loads((Path(folder) / "labels.json").read_text())
    read = (dphmm.read_series(Path(folder) / f"{name}.csv").to_numpy(np.float64) for name in marked)
    return [(name, np.asarray(y), marked[name]) for name, y in zip(marked, read, strict=True)]


def real(folder: str) -> None:
    scores = []
    for name, y, truth in labelled(folder):
        fits = shapes(y), dphmm.fit(y, rng=0)
        scores.append([covering([truth], fit.changepoints, len(y)) for fit in fits])
        print(f"{name:32} {scores[-1][0]:.2f}, by default {scores[-1][1]:.2f}", flush=True)
    print("Mean covering: {:.3f}, by default {:.3f}".format(*np.mean(scores, axis=0)))


def speed(folder: str) -> None:
    from claspy.segmentation import BinaryClaSPSegmentation

    calls: dict[str, Callable[[Floats], Any]] = {
        "dphmm": lambda y: shapes(y).changepoints,
        "claspy": lambda y: BinaryClaSPSegmentation().fit_predict(y),
    }
    every, totals = labelled(folder), {name: np.zeros(2) for name in calls}
    for call in calls.values():  # imports and compiles
        call(every[0][1])
    for _, y, truth in every:
        for name, call in calls.items():
            start, found = time.perf_counter(), call(y)
            totals[name] += time.perf_counter() - start, covering([truth], found, len(y))
    for name, (seconds, covered) in totals.items():
        print(f"{name}: {seconds / len(every):.3f} s a series, covering {covered / len(every):.3f}")
    print(f"claspy takes {totals['claspy'][0] / totals['dphmm'][0]:.1f} times as long")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts: list[Callable[..., None]] = [generated, noise, long, real, speed]
    {part.__name__: part for part in parts}[sys.argv[1]](*sys.argv[2:])
