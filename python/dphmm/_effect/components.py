"""The components of a structural time series, over a history and a span after it.

Each is a first-order recursion, x[t] = kept[t] x[t-1] + shock[t], which the series reads through
a loading. Its variance is a free factor, which `averaging` draws.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from dphmm._base import Floats

_TRACE = 1e-100
"""Keeps a fading memory clear of subnormal numbers, whose arithmetic is very slow."""


@dataclass(frozen=True, eq=False)
class Component:
    kept: Floats
    sd: Floats
    """Of the shock at each point."""
    loading: Floats
    gaps: Floats | None = None
    """If given it is a slope, and the series reads its sum over these times."""
    rate: float | None = None
    """If given, shocks come only at changes, which are this frequent after the history."""
    chance: float = 0.5
    """The prior probability that the series has it."""

    @property
    def states(self) -> int:
        """Its value and, for a slope, its sum."""
        return 1 if self.gaps is None else 2

    def of_shocks(self, readings: Floats) -> Floats:
        """(shock, row): the readings (point, row) of a history, and then its last states."""
        n, count = readings.shape
        weights = np.zeros((n, count + self.states), order="F")
        weights[:, :count] = readings * self.loading[:n, None]
        if self.gaps is not None:
            weights[-1, count] = 1
            np.cumsum(weights[::-1], axis=0, out=weights[::-1])
            weights *= self.gaps[:n, None]
        weights[-1, -1] = 1
        weights += _TRACE
        backwards = np.array([-self.kept[:n], np.ones(n)])
        weights = lapack.dtbtrs(backwards, weights, diag="U", overwrite_b=True)[0]
        weights *= self.sd[:n, None]
        return np.asarray(weights)

    def after(self, n: int, states: Floats, sizes: Floats, rng: np.random.Generator) -> Floats:
        """(point, path), from each path's states at the last of n points, and its shocks' size."""
        shape = (len(self.kept) - n, len(sizes))
        if self.rate is None:
            paths = self.sd[n:, None] * sizes * rng.standard_normal(shape)
        else:
            paths = sizes * rng.standard_normal(shape) * (rng.random(shape) < self.rate)
        before = states[-1]
        for kept, row in zip(self.kept[n:], paths, strict=True):
            row += kept * before
            before = row
        if self.gaps is not None:
            paths = states[0] + np.cumsum(paths * self.gaps[n:, None], axis=0)
        return paths * self.loading[n:, None]


def memory(gaps: Floats, lifetime: float, spread: Floats) -> Component:
    """An Ornstein-Uhlenbeck process, started long ago."""
    kept = np.r_[0, np.exp(-gaps[1:] / lifetime)]
    return Component(kept, np.sqrt(1 - kept**2) * spread, np.ones(len(gaps)))


def walk(gaps: Floats, loading: Floats) -> Component:
    return Component(np.ones(len(gaps)), np.sqrt(gaps), loading)


def slope(gaps: Floats, sd: Floats, rate: float | None = None) -> Component:
    return Component(np.ones(len(gaps)), sd, np.ones(len(gaps)), gaps, rate)


def steps(changed: Floats, rate: float) -> Component:
    return Component(np.ones(len(changed)), changed, np.ones(len(changed)), None, rate)
