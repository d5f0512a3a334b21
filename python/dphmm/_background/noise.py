"""The shape and size of the noise, given the changes."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from dphmm import _core
from dphmm._base import Floats, Integers, Positions
from dphmm._series import Noise, Series

_MEMORIES = 12
"""A wander that the series cannot forget this many times over is a drift."""
_KEPT = 0.9
_KEPT_SQUARES = 0.623
"""The mean of the smallest nine tenths of squared normals."""


def fit(
    series: Series, kinds: Mapping[str, float], changepoints: Positions | Integers, *, trend: bool
) -> tuple[str, Noise]:
    """The likeliest noise with one SD for all regimes, among kinds with these log prior weights."""
    noise = series.noise
    span = len(series) if noise.times is None else float(noise.times[-1])
    longest = {"white": None, "correlated": span / _MEMORIES, "drifting": math.inf}
    white = (0.0, 0.0, noise.times, noise.factors)
    fits = {
        k: _core.fit_noise(series.values, white, changepoints, trend, longest[k]) for k in kinds
    }
    kind = max(kinds, key=lambda name: fits[name][-1] + kinds[name])
    persistence, wander, variance, _ = fits[kind]
    # An exact fit gets the variance that the core's default prior would leave it.
    least = 2 * _core.noise_sd(series.values) ** 2 / len(series)
    sd = math.sqrt(least if variance < 1e-6 * least else variance)
    return kind, replace(noise, persistence=persistence, wander=wander, sd=sd, shared=True)


def long_run_sd(values: Floats, *, trend: bool) -> float:
    """The SD of the white noise that would move the means of blocks as much as these values do.

    It is the most over blocks of 1, 2, 4, ... points, each judged by the differences between
    neighbouring blocks, less the largest tenth, which may be changes.
    """
    totals = np.r_[0, np.cumsum(values - values.mean())]
    most, size = 0.0, 1
    while size <= max(64, len(values) / 64) and len(values) >= 10 * size:
        sums = totals[size:] - totals[:-size]
        steps = sums[size:] - sums[:-size]
        squares = np.sort((steps - trend * np.median(steps)) ** 2)
        most = max(most, squares[: int(_KEPT * len(squares))].mean() / _KEPT_SQUARES / (2 * size))
        size *= 2
    return math.sqrt(most)
