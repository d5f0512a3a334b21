"""The categorical model on generated series: false changes, found ones, runs, time and memory."""

import time
import warnings
from functools import partial

import numpy as np

import dphmm
from measure import once

SERIES = 100
SHARES = {
    "4 even": np.ones(4),
    "99%, 0.9%, 0.1%": np.array([990, 9, 1]),
    "8 even": np.ones(8),
    "20, as 1/k²": 1 / np.arange(1, 21) ** 2,
    "60 even": np.ones(60),
    "500, as 1/k": 1 / np.arange(1, 501),
}
rng = np.random.default_rng(2024)


def drawn(n: int, weights: np.ndarray) -> np.ndarray:
    return rng.choice(len(weights), n, p=weights / weights.sum())


def fit(y: np.ndarray) -> dphmm.Fit:
    return dphmm.fit(y, "categorical", rng=0, threads=1)


def false_changes() -> None:
    print(f"Of {SERIES} series with no change, those given any, at 100, 1,000 and 10,000 points")
    for name, weights in SHARES.items():
        counts = [
            sum(len(fit(drawn(n, weights)).changepoints) > 0 for _ in range(SERIES))
            for n in (100, 1000, 10_000)
        ]
        print(f"  {name}: {counts}", flush=True)


def found() -> None:
    alone = covered = 0
    for _ in range(SERIES):
        y = np.r_[drawn(600, np.array([90, 8, 2])), drawn(400, np.array([70, 8, 22]))]
        if len(changes := fit(y).changes) == 1:
            alone += 1
            covered += changes["lower"][0] <= 600 <= changes["upper"][0]
    print(f"2% errors become 22%: one change in {alone}, whose interval holds it in {covered}")


def runs() -> None:
    for length in (1.25, 2, 5):
        changes, warned = [], []
        for _ in range(20):
            y = drawn(1000, np.ones(4)).repeat(rng.geometric(1 / length, 1000))[:1000]
            with warnings.catch_warnings(record=True) as told:
                warnings.simplefilter("always")
                changes.append(len(fit(y).changepoints))
            warned.append(any(x.category is dphmm.MisfitWarning for x in told))
        print(
            f"Each draw held for {length} points on average: {np.count_nonzero(changes)} of 20 "
            f"have changes, {np.mean(changes):.1f} on average; {sum(warned)} have a warning",
            flush=True,
        )


def cost() -> None:
    for count in (4, 64):
        names = np.array([f"code {j}" for j in range(count)], object)
        y = names[np.concatenate([drawn(100_000, rng.gamma(5, size=count)) for _ in range(10)])]
        start = time.process_time()
        run = once(partial(fit, y))
        print(
            f"1e6 words, {count} categories, 9 changes: {len(run.result.changepoints)} found, "
            f"{time.process_time() - start:.2f} s of CPU, {run.megabytes:.0f} MB"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in (cost, found, runs, false_changes):
        part()
