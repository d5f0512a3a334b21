"""Kinds of stream, into which a shift can be put."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.signal import lfilter

Floats = NDArray[np.float64]
Rng = np.random.Generator


class Stream(NamedTuple):
    draw: Callable[[Rng, int, Floats], Any]
    """From a generator, the length, and each point's shift in SDs of the noise."""
    frequency: str | None = None

    def __call__(self, rng: Rng, n: int, shift: float = 0, at: int = 0) -> "pd.Series[float]":
        values = np.asarray(self.draw(rng, n, np.where(np.arange(n) >= at, shift, 0.0)), np.float64)
        times = pd.date_range("2001-01-01", periods=n, freq=self.frequency or "D", unit="s")
        return pd.Series(values, times if self.frequency else None)


def _ar(rng: Rng, n: int, *weights: float) -> Floats:
    """With an SD of 1."""
    denominator = np.r_[1, -np.array(weights)]
    response = lfilter([1], denominator, np.r_[1, np.zeros(999)])
    noise = lfilter([1], denominator, rng.normal(size=n + 200))[200:]
    return np.asarray(noise / np.sqrt(response @ response))


def _week(n: int) -> Floats:
    return np.resize([1.0, 2, 2, 1.5, 0.5, -3, -4], n)


def _hours(n: int) -> Floats:
    t = np.arange(n)
    return np.asarray(3 * np.sin(2 * np.pi * t / 24) - 2 * (t // 24 % 7 >= 5))


def _spikes(rng: Rng, n: int) -> Floats:
    signs = (rng.random(n) < 0.005) * rng.choice([-1, 1], n)
    return np.asarray(signs * 10 ** rng.uniform(0.7, 4, n))


NAMED = {
    "normal": Stream(lambda r, n, s: r.normal(size=n) + s),
    "Student-t(3)": Stream(lambda r, n, s: r.standard_t(3, n) + s * 3**0.5),
    "AR(0.7)": Stream(lambda r, n, s: _ar(r, n, 0.7) + s),
    "Poisson(10)": Stream(lambda r, n, s: r.poisson(10 + s * 10**0.5)),
    "weekly cycle, daily": Stream(lambda r, n, s: 50 + _week(n) + r.normal(size=n) + s, "D"),
    "weekly cycle, hourly": Stream(lambda r, n, s: 50 + _hours(n) + r.normal(size=n) + s, "h"),
}
OTHERS = {
    "spikes": Stream(lambda r, n, s: r.normal(size=n) + _spikes(r, n) + s),
    "lognormal": Stream(lambda r, n, s: np.exp(r.normal(size=n) + s)),
    "exponential": Stream(lambda r, n, s: r.exponential(1 + s)),
    "two modes": Stream(lambda r, n, s: (r.normal(size=n) + 6 * (r.random(n) < 0.3)) / 2.9 + s),
    "mostly zeros": Stream(lambda r, n, s: (r.random(n) < 0.3) * r.gamma(2, 1 + s)),
    "rounded": Stream(lambda r, n, s: np.round(0.6 * (r.normal(size=n) + s)) / 10 - 3),
    "held readings": Stream(lambda r, n, s: (r.normal(size=n) + s)[np.arange(n) // 3 * 3]),
    "Poisson(0.2)": Stream(lambda r, n, s: r.poisson(0.2 + s * 0.2**0.5)),
    "overdispersed counts": Stream(lambda r, n, s: r.poisson(r.gamma(4, (20 + 11 * s) / 4))),
    "weekly counts": Stream(lambda r, n, s: r.poisson((8 + _week(n)) * (1 + s / 8**0.5)), "D"),
    "0/1": Stream(lambda r, n, s: r.random(n) < 0.3 + 0.2 * s),
    "trend": Stream(lambda r, n, s: 0.02 * np.arange(n) + r.normal(size=n) + s),
    "drift": Stream(lambda r, n, s: r.normal(0, 0.2, n).cumsum() + r.normal(size=n) + s),
    "running total": Stream(lambda r, n, s: (5 + r.normal(size=n) + s).cumsum()),
    "AR(0.2)": Stream(lambda r, n, s: _ar(r, n, 0.2) + s),
    "AR(0.95)": Stream(lambda r, n, s: _ar(r, n, 0.95) + s),
    "AR(1.2, -0.6)": Stream(lambda r, n, s: _ar(r, n, 1.2, -0.6) + s),
}
