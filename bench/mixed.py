"""Series with several nuisances at once, drawn at random. Odd seeds have steps, even ones none."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import expit
from scipy.stats import binom, poisson

from kinds import Array, Maker

GROUPS = (
    ("heavy tails", "skew", "two modes"),
    ("GARCH",),
    ("AR(1)", "ARMA(2,1)", "oscillating", "moving average", "fractional"),
    ("lone spikes", "decaying spikes"),
    ("linear trend", "saturating growth", "exponential growth"),
    ("one cycle", "two cycles", "square cycle", "sawtooth cycle"),
    ("counts", "shares", "multiplicative", "rounded", "floor", "ceiling"),
    ("uneven times",),
    ("missing values", "long gaps"),
    ("held readings",),
)
"""A series has at most one ingredient from each group."""
INGREDIENTS = [name for group in GROUPS for name in group]
WARMUP = 1000
CLEARANCE = 20
"""How many readings a step has on each side, at the least, before another step or an end."""


class Mixed(NamedTuple):
    y: Array
    inputs: dict[str, Any]
    changepoints: Array
    margin: int
    """How far from its place a step may be found."""
    ingredients: set[str]

    @property
    def curved(self) -> bool:
        """Changes of slope are a fair description of its trend."""
        bending = self.ingredients & {"counts", "shares", "multiplicative", "floor", "ceiling"}
        growing = self.ingredients & {"saturating growth", "exponential growth"}
        return bool(growing or (bending and "linear trend" in self.ingredients))


def _shocks(rng: np.random.Generator, n: int, has: set[str]) -> Array:
    x = rng.standard_t(rng.uniform(3, 6), n) if "heavy tails" in has else rng.normal(size=n)
    if "skew" in has:
        x = np.exp(rng.uniform(0.4, 0.8) * x)
    if "two modes" in has:
        x += rng.uniform(4, 8) * (rng.random(n) < rng.uniform(0.15, 0.5))
    x = (x - x.mean()) / x.std()
    if "GARCH" in has:
        # A burst fades within tens of points. A longer one would be a change of spread.
        reaction, persistence, variance = rng.uniform(0.15, 0.3), rng.uniform(0.85, 0.95), 1.0
        for i in range(n):
            x[i] *= np.sqrt(variance)
            variance = 1 - persistence + reaction * x[i] ** 2 + (persistence - reaction) * variance
    return np.asarray(x)


def _noise(m: Maker, has: set[str]) -> Array:
    """With an SD of 1, but for its spikes."""
    rng, lags = m.rng, np.arange(1, WARMUP)
    pole = rng.uniform(0.75, 0.95) * np.exp(2j * np.pi / rng.uniform(5, 25))
    filters: dict[str, tuple[Any, Any]] = {
        "white": ([1], [1]),
        "AR(1)": ([1], [1, -rng.uniform(0.3, 0.9)]),
        "ARMA(2,1)": ([1, rng.uniform(-0.4, 0.8)], np.poly(rng.uniform([0.5, -0.5], [0.9, 0.6]))),
        "oscillating": ([1], [1, -2 * pole.real, abs(pole) ** 2]),
        "moving average": (np.ones(rng.integers(3, 13)), [1]),
        "fractional": (np.cumprod(np.r_[1, 1 - (1 - rng.uniform(0.2, 0.5)) / lags]), [1]),
    }
    taps = next((filters[name] for name in filters if name in has), filters["white"])
    x = np.asarray(lfilter(*taps, _shocks(rng, WARMUP + m.n, has)))[WARMUP:]
    x = (x - x.mean()) / x.std()
    before = m.t[1:]
    if (x.cumsum()[:-1] ** 2 / (before * (m.n - before))).max() > 0.15:
        # One split explains over 15% of the variance, so a person might mark a step there.
        return _noise(m, has)
    if has & {"counts", "shares"}:
        x = 0.8 * x + 0.6 * (slow := m.red(rng.uniform(0.6, 0.9))) / slow.std()
    if has & {"lone spikes", "decaying spikes"}:
        spikes, count = np.zeros(m.n), 2 + rng.poisson(m.n / 200)
        spikes[rng.choice(m.n, count)] = rng.uniform(4, 12, count)
        if "lone spikes" in has:
            return np.asarray(x + spikes * rng.choice([-1, 1], m.n))
        x += lfilter([1], [1, -rng.uniform(0.4, 0.8)], spikes)
    return np.asarray(x)


def _cycle(m: Maker, has: set[str], times: Array, periods: tuple[float, float]) -> Array:
    phase = (times + m.rng.integers(100)) % periods[0] / periods[0]
    shapes = {
        "one cycle": m.wave(periods[0], times),
        "two cycles": m.wave(periods[0], times) + m.rng.uniform(0.4, 1) * m.wave(periods[1], times),
        "square cycle": 2.0 * (phase < m.rng.uniform(0.3, 0.7)) - 1,
        "sawtooth cycle": 3 * phase - 1.5,
    }
    return m.rng.uniform(1, 4) * next((shapes[x] for x in shapes if x in has), np.zeros(m.n))


def _trend(m: Maker, has: set[str], times: Array) -> Array:
    elapsed, speed = times / times[-1], m.rng.uniform(2, 5)
    shapes = {
        "linear trend": elapsed if m.rng.random() < 0.6 else 1 - elapsed,
        "saturating growth": -np.expm1(-speed * elapsed),
        "exponential growth": np.exp(speed * (elapsed - 1)),
    }
    return m.rng.uniform(4, 20) * next((shapes[x] for x in shapes if x in has), np.zeros(m.n))


class _Instrument:
    """Reads a signal, with the same luck each time."""

    def __init__(self, m: Maker, has: set[str]) -> None:
        self.has, self.luck = has, m.rng.random(m.n)
        self.gain, self.base = m.rng.uniform(0.05, 0.15), m.rng.uniform(15, 150)
        self.unit, self.cut = m.rng.uniform(0.4, 1.5), m.rng.uniform(0.1, 0.3)
        self.trials = (30 * self.base * m.rng.lognormal(0, 0.5, m.n)).astype(int) + 50

    def read(self, level: Array, wiggle: Array) -> tuple[Array, Array]:
        """The readings, and the signal that they imply."""
        x = level + wiggle
        if "counts" in self.has:
            y = poisson.ppf(self.luck, self.base * np.exp(self.gain * x))
            return y, np.log((y + 0.5) / self.base) / self.gain
        if "shares" in self.has:
            y = binom.ppf(self.luck, self.trials, expit(self.gain * x - 3.5))
            return y, (np.log((y + 0.5) / (self.trials - y + 0.5)) + 3.5) / self.gain
        if "multiplicative" in self.has:
            return self.base * np.exp(self.gain * x), x
        if "rounded" in self.has:
            x = self.unit * np.round(x / self.unit)
        # A limit cuts into the outermost level only, so it hides no step.
        if "floor" in self.has:
            x = np.maximum(x, level.min() + np.quantile(wiggle, self.cut))
        if "ceiling" in self.has:
            x = np.minimum(x, level.max() + np.quantile(wiggle, 1 - self.cut))
        return self.base + x, x


def _seen(m: Maker, has: set[str]) -> Array:
    seen = m.rng.random(m.n) >= m.rng.uniform(0.03, 0.15) * ("missing values" in has)
    if "long gaps" in has:
        for start in m.rng.integers(m.n // 10, 8 * m.n // 10, m.rng.integers(1, 3)):
            seen[start : start + m.rng.integers(m.n // 20, m.n // 8)] = False
    return np.asarray(seen)


def _places(rng: np.random.Generator, seen: Array, hold: int) -> Array:
    """One to three, each at a fresh reading and clear of long gaps."""
    rows = np.flatnonzero(seen)
    crowded = np.convolve(seen, np.ones(11), "same")[rows] > 7
    free, count = np.flatnonzero(crowded & (rows % hold == 0)), rng.integers(1, 4)
    while True:
        ranks = np.sort(rng.choice(free, count))
        if np.diff(np.r_[0, ranks, len(rows)]).min() >= max(CLEARANCE, len(rows) // 12):
            return np.asarray(rows[ranks])


def _yardstick(noise: Array) -> float:
    """The largest step that the noise feigns at its most telling width, or its SD if more."""
    contrasts = (np.repeat([1, -1], width) / width for width in (5, 10, CLEARANCE))
    feigned = min(np.abs(np.convolve(noise, x, "valid")).max() for x in contrasts)
    return float(max(feigned, noise.std()))


def draw(seed: int) -> Mixed:
    rng = np.random.default_rng(seed)
    weights = np.sqrt([len(group) for group in GROUPS])
    groups = rng.choice(len(GROUPS), rng.integers(2, 5), replace=False, p=weights / weights.sum())
    has = {str(rng.choice(GROUPS[group])) for group in groups}
    odd = rng.uniform(6, 30)
    clocks = [("D", (7.0, 30.44)), ("h", (24.0, 168.0)), (None, (odd, odd * rng.uniform(2, 6)))]
    unit, periods = clocks[rng.integers(2 if "uneven times" in has else 3)]
    shortest = max(150, 5 * periods["two cycles" in has])
    m = Maker(rng, np.zeros(round(shortest * (3000 / shortest) ** rng.random())))
    times = (0.05 + rng.gamma(1.5, 0.95 / 1.5, m.n)).cumsum() if "uneven times" in has else m.t
    if unit is not None:
        offsets = pd.to_timedelta(times * (24 if unit == "D" else 1), "h").round("s")
        m.inputs["time"] = pd.Timestamp("2018-01-01") + offsets
    noise, cycle, level = _noise(m, has), _cycle(m, has, times, periods), _trend(m, has, times)
    instrument, seen = _Instrument(m, has), _seen(m, has)
    hold = int(rng.integers(2, 6)) if "held readings" in has else 1
    source, places = m.t // hold * hold, np.zeros(0, int)
    if seed % 2:
        places = _places(rng, seen, hold)
        errors = instrument.read(level, cycle + noise)[1] - level - cycle
        sizes = _yardstick(errors[source][seen]) * rng.uniform(2, 3.5, len(places))
        steps = np.r_[0, (sizes * rng.choice([-1, 1], len(places))).cumsum()]
        # No rate falls below the one at which the errors were measured, where it would be noisier.
        level = level + (steps - steps.min())[np.searchsorted(places, m.t, "right")]
    if "shares" in has:
        m.inputs["trials"] = instrument.trials[source]
    y = instrument.read(level, cycle + noise)[0][source]
    return Mixed(np.where(seen, y, np.nan), m.inputs, places, 5 + hold, has)
