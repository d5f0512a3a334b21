"""A short series for each kind of background, and tables of them. Each has one plain change.

The stored monitors resume with the rest of these series, so add to them and change none.
`RandomState` is the generator whose numbers NumPy promises to keep.
"""

import numpy as np
import pandas as pd
from scipy import signal

N, CHANGE = 168, 126
DAYS = pd.date_range("2024-01-01", periods=N, unit="s")
WEEK = np.resize([0.1, 0.3, 0.2, 0.1, 0.5, -0.4, -0.8], N)
AFTER = np.arange(N) >= CHANGE


def _remembered(shocks, persistence):
    return signal.lfilter([1], [1, -persistence], shocks)


def series():
    """The arguments of `fit`."""
    rng = np.random.RandomState(0)
    white, shocks = rng.standard_normal((2, N)).round(3)
    trials, exposure = rng.randint(50, 2000, N), rng.randint(1, 9, N)
    times = rng.lognormal(0, 1, N).cumsum().round(3)
    skewed = np.exp(0.5 * white + 3 * AFTER).round(3)
    weekend, dated = DAYS.day_of_week >= 5, {"time": DAYS}
    plain = 20 + white + 8 * AFTER
    spikes = np.zeros(N)
    spikes[[20, 55, 70]] = 40, -30, np.nan
    return {
        "log": {"y": skewed},
        "log-offset": {"y": np.where(skewed < 0.4, 0, skewed), "scale": "log"},
        "rank": {"y": rng.standard_t(3, N).round(3) + 12 * AFTER, "scale": "rank"},
        "season": {"y": plain + 10 * WEEK, **dated},
        "two-seasons": {
            "y": plain + 10 * WEEK + 4 * np.sin(np.arange(N) / 2),
            "season": [7, 12.57],
        },
        "log-season": {"y": np.exp(WEEK + 0.1 * white + AFTER), "scale": "log", **dated},
        "spread": {
            "y": 20 + 10 * WEEK + white * np.where(weekend, 3, 0.3) + 8 * AFTER,
            "scale": "linear",
            **dated,
        },
        "idle": {"y": np.where(weekend, 0, plain), **dated},
        "held": {"y": plain[np.arange(N) // 3 * 3]},
        "outliers": {"y": plain + spikes},
        "correlated": {"y": _remembered(white, 0.7) + 15 * AFTER, "noise": "correlated"},
        "drifting": {"y": shocks.cumsum() + white + 30 * AFTER, "noise": "drifting"},
        "total": {"y": plain.cumsum()},
        "uneven": {"y": 0.5 * times + white + 10 * AFTER, "time": times},
        "shares": {"y": rng.binomial(trials, rng.beta(60 + 120 * AFTER, 140)), "trials": trials},
        "rates": {"y": rng.poisson(exposure * (5 + 15 * AFTER)), "exposure": exposure},
        "counts-season": {
            "y": rng.poisson((10 + 40 * AFTER) * (1 + WEEK)),
            "model": "poisson",
            "season": "7D",
            **dated,
        },
        "covariates-season": {
            "y": plain + 10 * WEEK + 3 * shocks,
            "covariates": pd.DataFrame({"price": shocks}),
            **dated,
        },
        "waits": {"y": rng.exponential(1 + 49 * AFTER), "model": "exponential"},
        "bursty": {"y": _bursts(np.random.RandomState(0))},
    }


def _bursts(rng, n=1200):
    """Bursts show only in a longer series."""
    flurries = 15 * np.maximum(_remembered(rng.standard_normal(n), 0.85) - 2.2, 0)
    return (flurries + rng.normal(0, 0.5, n) + 100 * (np.arange(n) >= n * CHANGE / N)).round(3)


def limited():
    steps = np.random.RandomState(0).standard_normal(60).round(3) + np.repeat([0, 5, 25], 20)
    return {"min-size": {"y": steps, "min_size": 10}, "max-changes": {"y": steps, "max_changes": 1}}


def tables():
    first, second = np.random.RandomState(1).standard_normal((2, N)).round(3)
    kinds = series()
    mixed = {name: kinds[name]["y"] for name in ("season", "log", "outliers", "idle")}
    shifted = np.c_[first + 6 * AFTER, first + 0.5 * second][96:]
    turned = np.c_[first, np.where(AFTER, -first, first) + 0.2 * second][96:]
    counts = np.random.RandomState(1).poisson(np.c_[5 + 20 * AFTER, np.full(N, 9)])[96:]
    return {
        "table-backgrounds": {"y": pd.DataFrame(mixed, DAYS)},
        "table-shared-covariance": {"y": shifted, "model": "normal"},
        "table-changing-covariance": {"y": turned, "model": "meanvar"},
        "table-chosen-covariance": {"y": turned},
        "table-counts": {"y": counts, "model": "poisson"},
    }
