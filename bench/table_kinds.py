"""Tables whose changes are known: simulated ones, and classification tables put in order."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.signal import lfilter

Values = NDArray[np.float64]
Rng = np.random.Generator
Case = tuple[Values, list[int]]
Kind = Callable[[Rng], Case]


def correlated(rng: Rng, rows: int, columns: int, correlation: float) -> Values:
    common = np.sqrt(correlation) * rng.normal(size=(rows, 1))
    return np.asarray(common + np.sqrt(1 - correlation) * rng.normal(size=(rows, columns)))


def _shifted(y: Values, at: int, columns: int, size: float, rng: Rng) -> Case:
    y[at:, rng.choice(y.shape[1], columns, replace=False)] += size
    return y, [at]


def mean(rng: Rng) -> Case:
    y = rng.normal(size=(600, 5))
    y[200:400] += 2
    return y, [200, 400]


def correlation(rng: Rng) -> Case:
    y = rng.normal(size=(600, 5))
    y[200:400] = correlated(rng, 200, 5, 0.7)
    return y, [200, 400]


def dirichlet(rng: Rng) -> Case:
    """The changes are those of Londschien, Bühlmann and Kovács (2023)."""
    changes = [100, 130, 220, 320, 370, 520, 620, 740, 790, 870]
    lengths = np.diff([0, *changes, 1000])
    return np.vstack([rng.dirichlet(rng.uniform(0, 0.2, 20), n) for n in lengths]), changes


def classes(table: pd.DataFrame) -> Kind:
    """The classes in a random order, each shuffled, without those under 1% of the rows."""
    groups = [x.drop(columns="class").to_numpy(float) for _, x in table.groupby("class")]
    groups = [x for x in groups if len(x) >= 0.01 * len(table)]

    def case(rng: Rng) -> Case:
        parts = [rng.permutation(groups[i]) for i in rng.permutation(len(groups))]
        return np.vstack(parts), np.cumsum([len(x) for x in parts])[:-1].tolist()

    return case


def published(folder: Path | None) -> dict[str, Kind]:
    kinds: dict[str, Kind] = {"mean": mean, "correlation": correlation, "Dirichlet": dirichlet}
    for name in ("iris", "glass", "breast-cancer") if folder else ():
        kinds[name] = classes(pd.read_csv(f"{folder}/{name}.csv"))
    return kinds


def _servers(rng: Rng) -> Values:
    """A daily cycle and a slow common load, on the log scale."""
    load = lfilter([0.3], [1, -0.95], rng.normal(size=(1200, 1)), axis=0)
    cycle = np.sin(2 * np.pi * (np.arange(1200)[:, None] / 24 + rng.random(8)))
    return np.asarray(2 * cycle + load * rng.uniform(0.5, 1.5, 8) + rng.normal(size=(1200, 8)))


def _mixed(rng: Rng) -> Values:
    n = 600
    parts = [rng.poisson(3, n), rng.poisson(0.2, n), rng.lognormal(0, 1, n), rng.random(n) < 0.3]
    return np.column_stack(
        [rng.normal(size=(n, 2)), *parts, np.arange(n) / 50 + rng.normal(size=n)]
    )


def _heavy(rng: Rng) -> Values:
    return np.asarray(correlated(rng, 800, 6, 0.4) / np.sqrt(rng.chisquare(4, (800, 1)) / 4))


def _holes(rng: Rng) -> Values:
    y = correlated(rng, 800, 8, 0.8)
    y[rng.random(y.shape) < 0.15] = np.nan
    y[100:350, 0] = np.nan
    return y


def _copies(rng: Rng) -> Values:
    y = rng.normal(size=(500, 3))
    return np.column_stack([y, y[:, 0] + 0.01 * rng.normal(size=500), y[:, 1], y.sum(axis=1)])


GROUNDS: dict[str, tuple[Callable[[Rng], Values], int, float]] = {
    "one factor, 30 columns": (lambda rng: correlated(rng, 800, 30, 0.8), 1, 0.6),
    "faint in all of 40": (lambda rng: rng.normal(size=(800, 40)), 40, 0.25),
    "more columns than rows": (lambda rng: rng.normal(size=(40, 100)), 30, 1.5),
    "servers": (_servers, 2, 4.0),
    "random walks": (lambda rng: correlated(rng, 600, 6, 0.5).cumsum(axis=0), 2, 8.0),
    "counts and measures": (_mixed, 2, 2.0),
    "heavy tails": (_heavy, 2, 1.0),
    "missing cells": (_holes, 2, 1.0),
    "near copies": (_copies, 6, 1.0),
}
"""Tables without a change; and in how many columns one is planted, and how large."""


def _one_after_another(rng: Rng) -> Case:
    y, changes = rng.normal(size=(1500, 20)), list(range(150, 1500, 150))
    y[150:] += rng.choice([-2, 2], 20)
    for column, at in enumerate(changes[1:]):
        y[at:, column] += 1.5
    return y, changes


def _spread(rng: Rng) -> Case:
    y = rng.normal(size=(800, 20))
    y[500:, 3] *= 2
    return y, [500]


def _one_pair(rng: Rng) -> Case:
    y = rng.normal(size=(800, 6))
    y[:400, :2] = correlated(rng, 400, 2, 0.8)
    return y, [400]


def _coupled(rng: Rng) -> Case:
    shocks = np.vstack([correlated(rng, 400, 4, 0.0), correlated(rng, 400, 4, 0.7)])
    return lfilter([1], [1, -0.7], shocks, axis=0), [400]


def planted() -> dict[str, Kind]:
    def kind(ground: Callable[[Rng], Values], columns: int, size: float) -> Kind:
        def case(rng: Rng) -> Case:
            y = ground(rng)
            return _shifted(y, int(len(y) * rng.uniform(0.45, 0.7)), columns, size, rng)

        return case

    return {name: kind(*ground) for name, ground in GROUNDS.items()} | {
        "all, then one by one": _one_after_another,
        "spread of one in 20": _spread,
        "correlation of one pair": _one_pair,
        "correlation, with memory": _coupled,
    }


def further_classes() -> dict[str, Kind]:
    """Tables that scikit-learn ships."""
    from sklearn import datasets

    loaders = {"wine": datasets.load_wine, "tumours, 30 columns": datasets.load_breast_cancer}
    loaders["digits, 64 columns"] = datasets.load_digits
    frames = {name: load(as_frame=True).frame for name, load in loaders.items()}
    return {name: classes(x.rename(columns={"target": "class"})) for name, x in frames.items()}
