"""A series for each kind of background, with one plain change at `CHANGE`."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import signal

from support.harness import fit_quietly

N, CHANGE = 280, 150
DAYS = pd.date_range("2024-01-01", periods=N)
WEEK = np.array([0.1, 0.3, 0.2, 0.1, 0.5, -0.4, -0.8])


class Example(NamedTuple):
    y: np.ndarray
    words: str
    """The summary's."""
    arguments: dict


def examples():
    rng = np.random.default_rng(0)
    on, week = np.arange(N) >= CHANGE, np.resize(WEEK, N)
    white, shocks = rng.standard_normal((2, N))
    trials = rng.integers(50, 2000, N)
    times = rng.lognormal(0, 1, N).cumsum()
    loudness = np.exp(0.8 * np.sin(np.arange(2000) / 60))
    rough = signal.lfilter([1], [1, -0.7], loudness * rng.standard_t(3, 2000))
    dated = {"time": DAYS}
    return {
        "log": Example(np.exp(0.5 * white + 3 * on), "log scale", {}),
        "rank": Example(rng.standard_t(2, N) + 12 * on, "rank scale", {"scale": "rank"}),
        "season": Example(10 * week + white + 6 * on, "weekly cycle", dated),
        "undated season": Example(10 * week + white + 6 * on, "cycle of 7 points", {}),
        "log season": Example(np.exp(week + 0.1 * white + on), "weekly cycle, log scale", dated),
        "counts": Example(
            rng.poisson((10 + 40 * on) * (1 + week)),
            "weekly cycle",
            {"model": "poisson", "season": 7, **dated},
        ),
        "shares": Example(
            rng.binomial(trials, rng.beta(60 + 60 * on, 140)), "", {"trials": trials}
        ),
        "held": Example((white + 8 * on)[np.arange(N) // 3 * 3], "held readings", {}),
        "correlated": Example(
            signal.lfilter([1], [1, -0.7], white) + 12 * on, "correlated noise", {}
        ),
        "drifting": Example(
            shocks.cumsum() + white + 30 * on, "drifting noise", {"noise": "drifting"}
        ),
        "rough": Example(
            rough + 100 * (np.arange(2000) >= CHANGE),
            "correlated noise, heavy tails, wandering volatility",
            {},
        ),
        "total": Example((10 + white + 8 * on).cumsum(), "judged by its rate of change", {}),
        "uneven": Example(0.5 * times + white + 10 * on, "", {"time": times}),
    }


NAMES = list(examples())


@cache
def fitted(name):
    """The example, and its fit."""
    example = examples()[name]
    return example, fit_quietly(example.y, **example.arguments, chains=2, draws=100, rng=0)
