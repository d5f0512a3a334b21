"""Series that are hard to tell in words, each with the edges of the moves that should be told."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from kinds import Array

Drawn = tuple[Array, list[tuple[int, int]]]
Situation = Callable[[Generator], Drawn]


def _length(rng: Generator, least: int) -> int:
    return round(least * 3 ** rng.random())


def _size(rng: Generator, low: float, high: float) -> float:
    return float(rng.uniform(low, high) * rng.choice([-1, 1]))


def _rough(rng: Generator) -> Array:
    """With a long memory and heavy tails, or wandering."""
    n = _length(rng, 1000)
    if rng.random() < 0.5:
        return np.asarray(lfilter([0.3], [1, -0.9], rng.standard_t(4, n)))
    return np.asarray(rng.normal(size=n) / 2 + rng.normal(0, 6 / n**0.5, n).cumsum())


def _jumps(rng: Generator) -> Array:
    """1 at each of 12 to 30 points that are about evenly spaced, and otherwise 0."""
    n = _length(rng, 400)
    at = (rng.uniform(0.75, 1.25, 60) * rng.uniform(n / 30, n / 12)).cumsum().astype(int)
    return np.asarray(np.isin(np.arange(n), at[at < n - 5]), float)


def gentle_dip(rng: Generator) -> Drawn:
    y = _rough(rng)
    start, length = int(len(y) * rng.uniform(0.2, 0.8)), int(rng.uniform(8, len(y) / 50))
    out, back = rng.integers(1, length // 2 + 2, 2)
    corners = start + np.array([-1, out - 1, length, length + back])
    y += _size(rng, 4, 10) * np.interp(np.arange(len(y)), corners, [0, 1, 1, 0])
    return y, [(start, corners[-1])]


def rough_step(rng: Generator) -> Drawn:
    y = _rough(rng)
    at = int(len(y) * rng.uniform(0.2, 0.8))
    return y + _size(rng, 4, 10) * (np.arange(len(y)) >= at), [(at, at)]


def two_drifts(rng: Generator) -> Drawn:
    n, rest = _length(rng, 150), rng.uniform(0.1, 0.35)
    first, second = round(n * (1 - rest) / 2), round(n * (1 + rest) / 2)
    line = np.interp(np.arange(n), [0, first, second, n], [0, 1, 1, 2])
    return _size(rng, 5, 12) * line + rng.normal(size=n), [(0, first), (second, n)]


def brief_spike(rng: Generator) -> Drawn:
    y, length = rng.normal(size=_length(rng, 300)), int(rng.integers(3, 6))
    start = int(len(y) * rng.uniform(0.2, 0.8))
    y[start : start + length] += _size(rng, 8, 15) * np.exp(rng.exponential(0.8, length))
    return y, [(start, start + length)]


def many_steps(rng: Generator) -> Drawn:
    """All of one direction, or of either."""
    jumps = _jumps(rng)
    signs = np.where(rng.random(len(jumps)) < rng.choice([0.5, 1]), 1, -1)
    y = (jumps * signs * rng.uniform(15, 40, len(jumps))).cumsum() + rng.normal(size=len(jumps))
    return y, [(at, at) for at in np.flatnonzero(jumps).tolist()]


def sawtooth(rng: Generator) -> Drawn:
    """It is spent steadily, or in fits."""
    jumps = _jumps(rng)
    n, y = len(jumps), jumps * rng.normal(1, 0.15, len(jumps))
    fits = rng.exponential(1, n) ** 2 * (rng.random(n) < 0.6) if rng.random() < 0.5 else np.ones(n)
    kept = 1 - np.minimum(1.5 * jumps.mean() * fits, 0.6)
    for t in range(1, n):
        y[t] += y[t - 1] * kept[t]
    return rng.choice([-1, 1]) * (y + rng.normal(0, rng.uniform(0.003, 0.04), n)), []


def bursts(rng: Generator) -> Drawn:
    jumps = _jumps(rng)
    shape = np.linspace(rng.uniform(0.3, 1), rng.uniform(0.3, 1), int(rng.integers(1, 9)))
    y = np.convolve(jumps * rng.uniform(25, 60, len(jumps)), shape)[: len(jumps)]
    return rng.choice([-1, 1]) * y + rng.normal(size=len(y)), []


def _with(form: str, habit: Situation) -> Situation:
    def draw(rng: Generator) -> Drawn:
        y, _ = habit(rng)
        start = int(len(y) * rng.uniform(0.3, 0.6))
        end = start if form == "step" else start + round(4 * (len(y) / 20) ** rng.random())
        y[start : None if form == "step" else end] += _size(rng, 0.5, 2) * np.ptp(y)
        return y, [(start, end)]

    return draw


SITUATIONS: dict[str, Situation] = {
    "a gentle dip in rough noise": gentle_dip,
    "a step in rough noise": rough_step,
    "two drifts with a rest between": two_drifts,
    "3 to 5 wild points": brief_spike,
    "12 to 30 large steps": many_steps,
    "a sawtooth": sawtooth,
    "a sawtooth and a step": _with("step", sawtooth),
    "a sawtooth and an episode": _with("episode", sawtooth),
    "bursts": bursts,
    "bursts and a step": _with("step", bursts),
    "bursts and an episode": _with("episode", bursts),
}
