"""Long series with known changes, on which speed is measured."""

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter
from scipy.special import expit

import dphmm

Floats = NDArray[np.float64]
Known = tuple[Floats, list[int]]


def _lengths(n: int, changes: int, rng: np.random.Generator) -> NDArray[np.int64]:
    """In proportion to Gamma(3) draws, as in `dphmm.simulate`."""
    shares = rng.gamma(3, size=changes + 1)
    ends = np.round(np.cumsum(shares) / shares.sum() * (n - len(shares))).astype(np.int64)
    return np.asarray(np.diff(ends, prepend=0) + 1)


def _near_zero(sizes: Floats, rng: np.random.Generator) -> Floats:
    """From level m, a jump goes up with probability 1 / (1 + exp(m))."""
    levels = [0.0]
    for size, chance in zip(sizes, rng.random(len(sizes)), strict=True):
        levels.append(levels[-1] + (size if chance < expit(-levels[-1]) else -size))
    return np.array(levels)


def tidy(n: int, changes: int, seed: int, columns: int = 1) -> Known:
    """Unit normal noise, and jumps of 0.75 to 2 that keep each column's level near 0."""
    rng = np.random.default_rng(seed)
    lengths = _lengths(n, changes, rng)
    levels = np.column_stack(
        [_near_zero(rng.uniform(0.75, 2, changes), rng) for _ in range(columns)]
    )
    values = np.repeat(levels, lengths, axis=0) + rng.standard_normal((n, columns))
    return values.squeeze(), np.cumsum(lengths)[:-1].tolist()


def wandering(n: int, changes: int, seed: int) -> Known:
    """The same, but the jumps go either way at even odds, so the level wanders off."""
    y, changepoints = dphmm.simulate(n, changes, rng=seed)
    return y, changepoints.tolist()


def rough(n: int, changes: int, seed: int) -> Known:
    """A cycle of 288 points with SD 3, AR(0.5) noise with t(4) shocks, and steps of 6."""
    rng = np.random.default_rng(seed)
    lengths = _lengths(n, changes, rng)
    levels = np.cumsum(np.r_[0, rng.choice([-6.0, 6.0], changes)])
    cycle = 3 * np.sqrt(2) * np.sin(2 * np.pi * np.arange(n) / 288)
    noise = lfilter([1], [1, -0.5], rng.standard_t(4, n))
    return np.repeat(levels, lengths) + cycle + noise, np.cumsum(lengths)[:-1].tolist()
