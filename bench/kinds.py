"""Kinds of series that people have, each of which can be drawn with its changes or without."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.signal import lfilter

Array = NDArray[Any]


@dataclass
class Maker:
    """What a recipe draws from. `on` is 1 in every second regime, and 0 elsewhere."""

    rng: np.random.Generator
    on: Array
    inputs: dict[str, Any] = field(default_factory=dict)

    @property
    def n(self) -> int:
        return len(self.on)

    @property
    def t(self) -> Array:
        return np.arange(self.n)

    def white(self, sd: float = 1.0) -> Array:
        return self.rng.normal(0, sd, self.n)

    def red(self, memory: float) -> Array:
        """An autoregression with unit innovations, started long ago."""
        return np.asarray(lfilter([1], [1, -memory], self.rng.normal(size=self.n + 300))[300:])

    def wave(self, period: float, times: Array | None = None) -> Array:
        """A periodic curve of random shape, with an SD of about 1."""
        turns = (self.t if times is None else times) / period
        orders = np.arange(1, min(3, int(period // 2)) + 1)
        sizes = self.rng.uniform(0.3, 1, len(orders)) / orders
        waves = np.sin(2 * np.pi * (np.outer(turns, orders) + self.rng.random(len(orders))))
        return np.asarray(waves @ sizes / np.sqrt(sizes @ sizes / 2))

    def dated(self, frequency: str, zone: str | None = None) -> pd.DatetimeIndex:
        times = pd.date_range("2019-03-04", periods=self.n, freq=frequency, tz=zone)
        self.inputs["time"] = times
        return times


class Drawn(NamedTuple):
    y: Array
    inputs: dict[str, Any]
    changepoints: Array


@dataclass(frozen=True)
class Kind:
    recipe: Callable[[Maker], Array]
    n: int
    margin: int = 5
    """How far from its place a change may be found."""
    period: float | None = None
    """For peers that must be told it."""
    dwell: tuple[int, int] | None = None
    """The range of the regimes' lengths. Without it, there is one change in the middle half."""
    smooth: bool = False
    """It is a curve, so changes of slope are a fair description of it."""

    def draw(self, seed: int, *, changed: bool) -> Drawn:
        rng = np.random.default_rng([seed, changed, self.n])
        places = rng.integers(self.n // 4, self.n - self.n // 4, 1)
        if self.dwell is not None:
            places = rng.integers(*self.dwell, self.n // self.dwell[0]).cumsum()
            places = places[places < self.n - self.dwell[0]]
        places = places[: len(places) * changed]
        maker = Maker(rng, np.isin(np.arange(self.n), places).cumsum() % 2)
        return Drawn(self.recipe(maker), maker.inputs, places)

    def is_right(self, truth: Array, found: Array) -> bool:
        """All found and no other, but for one slip in every ten true changes."""
        hits = sum(bool((np.abs(found - place) <= self.margin).any()) for place in truth)
        return (len(truth) - hits) + (len(found) - hits) <= len(truth) // 10


def _shop(m: Maker) -> Array:
    m.dated("D")
    return np.asarray(80 + 6 * m.wave(7) + 4 * m.on + m.white(2))


def _office(m: Maker) -> Array:
    """Busy from nine to five on weekdays, by a clock that is put forward on the way."""
    times = m.dated("h", "Europe/Berlin")
    busy = (times.hour >= 9) & (times.hour < 17) & (times.day_of_week < 5)
    return np.asarray(20 + 30 * busy + 3 * m.on + m.red(0.4))


def _passengers(m: Maker) -> Array:
    m.dated("ME")
    return np.asarray(1e4 * np.exp(0.004 * m.t + 0.15 * m.wave(12) - 0.12 * m.on + m.white(0.03)))


def _calls(m: Maker) -> Array:
    m.dated("h")
    return m.rng.poisson(4 * np.exp(0.8 * m.wave(24) + 0.5 * m.on))


def _solar(m: Maker) -> Array:
    m.dated("D")
    sun = 1 + 0.6 * np.sin(2 * np.pi * m.t / 365.25)
    return np.asarray(20 * sun * m.rng.beta(4, 1.5, m.n) * (1 - 0.3 * m.on))


def _temperature(m: Maker) -> Array:
    """Its winters are also the noisier."""
    m.dated("D")
    winter = np.cos(2 * np.pi * m.t / 365.25)
    return np.asarray(8 - 10 * winter + (1 + 0.45 * winter) * m.red(0.6) + 4 * m.on)


def _patchy(m: Maker) -> Array:
    """A third of the days have no row, and a few more no value."""
    days = np.sort(m.rng.choice(3 * m.n // 2, m.n, replace=False))
    m.inputs["time"] = pd.Timestamp("2021") + pd.to_timedelta(days, "D")
    y = 5 * m.wave(7, days) + 2.5 * m.on + m.white()
    return np.where(m.rng.random(m.n) < 0.04, np.nan, y)


def _trading(m: Maker) -> Array:
    m.dated("B")
    return np.asarray(0.05 * m.t + 2 * m.wave(5) + 3 * m.on + m.white())


def _visits(m: Maker) -> Array:
    """Readings whenever somebody came by, of something that grows steadily."""
    hours = m.rng.lognormal(2, 1.2, m.n).cumsum()
    m.inputs["time"] = pd.Timestamp("2022") + pd.to_timedelta(hours, "h")
    return np.asarray(0.02 * hours + 4 * m.on + m.white())


def _meter(m: Maker) -> Array:
    m.dated("D")
    daily = m.rng.gamma(6, 1 + 0.6 * m.on) * np.exp(0.2 * m.wave(7))
    return np.asarray(daily.cumsum().round(1))


def _clicks(m: Maker) -> Array:
    shown = m.inputs["trials"] = m.rng.lognormal(7, 1, m.n).astype(int) + 20
    return np.asarray(m.rng.binomial(shown, m.rng.beta(60 + 25 * m.on, 940)))


def _defects(m: Maker) -> Array:
    m.dated("D")
    made = m.inputs["exposure"] = m.rng.uniform(5, 50, m.n)
    return np.asarray(m.rng.poisson(made * np.exp(0.4 * m.wave(7) + 0.35 * m.on)))


def _oxygen(m: Maker) -> Array:
    smoothed = np.convolve(m.red(0.9), np.ones(8) / 8, "same")
    return np.asarray(np.round(8 + 0.04 * smoothed + 1.2 * m.on, 1))


def _interpolated(m: Maker) -> Array:
    return np.asarray(np.interp(m.t, m.t[::4], (m.white() + 5 * m.on)[::4]))


def _bursty(m: Maker) -> Array:
    """Quiet, but for flurries of all lengths."""
    return np.asarray(10 + m.white(0.5) + np.maximum(m.red(0.85) - 2.2, 0) * 15 + 3 * m.on)


def _spiked_levels(m: Maker) -> Array:
    y = 2.5 + 40.0 * m.on
    y[m.rng.integers(5, m.n // 5)] += 3
    return np.asarray(y)


KINDS = {
    # Cycles
    "shop, weekly": Kind(_shop, 400, period=7),
    "office hours": Kind(_office, 1200, period=168),
    "passengers, monthly": Kind(_passengers, 200, period=12),
    "calls, hourly": Kind(_calls, 700, 15, period=24),
    "solar output": Kind(_solar, 1500, 20, period=365.25),
    "temperature": Kind(_temperature, 1800, 10, period=365.25),
    "absent days": Kind(_patchy, 300, period=7),
    "business days": Kind(_trading, 300, period=5),
    "defects, with exposure": Kind(_defects, 300, period=7),
    "tide, undated": Kind(lambda m: 4 * m.wave(24.84) + 2.5 * m.on + m.white(), 800, period=24.84),
    "five cycles, undated": Kind(lambda m: 3 * m.wave(48) + 3 * m.on + m.white(), 240, period=48),
    # Drift and trend
    "autocorrelated": Kind(lambda m: m.red(0.8) + 4.5 * m.on, 500, 10),
    "price": Kind(lambda m: 50 * np.exp(m.white(0.01).cumsum() - 0.12 * m.on), 600),
    "sensor drift": Kind(lambda m: m.white(0.1).cumsum() + m.white() + 4 * m.on, 800, smooth=True),
    "saturating curve": Kind(
        lambda m: 15 * (1 - np.exp(-m.t / 150)) + 4 * m.on + m.white(), 400, smooth=True
    ),
    "bend": Kind(lambda m: 0.12 * m.on.cumsum() - 0.03 * m.t + m.red(0.4), 250, 15),
    "meter": Kind(_meter, 400, 15, period=7),
    "uneven visits": Kind(_visits, 250),
    # Noise that is not normal
    "response times": Kind(lambda m: m.rng.lognormal(3 + 0.8 * m.on, 0.7), 400, 15),
    "cache hits and misses": Kind(
        lambda m: np.where(m.rng.random(m.n) < 0.3, 90, 12) + m.white() + 6 * m.on, 300, 10
    ),
    "heavy tails": Kind(lambda m: m.rng.standard_t(2, m.n) + 2.5 * m.on, 500, 10),
    "mostly zeros": Kind(
        lambda m: (m.rng.random(m.n) < 0.15 + 0.4 * m.on) * m.rng.lognormal(3, 1, m.n), 800, 30
    ),
    "clicks, overdispersed": Kind(_clicks, 250, 10),
    "counts with spikes": Kind(
        lambda m: m.rng.poisson(3 + 2.5 * m.on) + 60 * (m.rng.random(m.n) < 0.004), 1500, 10
    ),
    "bursts": Kind(_bursty, 2000, 15),
    "held readings": Kind(lambda m: (m.white() + 4 * m.on)[m.t // 6 * 6], 600, 6),
    "interpolated readings": Kind(_interpolated, 400),
    "rounded and smoothed": Kind(_oxygen, 2000, 10),
    "levels with a spike": Kind(_spiked_levels, 120, 0),
    # Changes that caution would lose
    "short": Kind(lambda m: m.white() + 4.5 * m.on, 20, 1),
    "spread": Kind(lambda m: m.white() * (1 + 2 * m.on), 300, 10),
    "on and off": Kind(lambda m: m.white() + 4 * m.on, 2000, dwell=(25, 150)),
    "on and off, correlated": Kind(lambda m: m.red(0.5) + 7 * m.on, 2000, dwell=(40, 200)),
    "on and off, heavy tails": Kind(
        lambda m: m.rng.standard_t(3, m.n) + 6 * m.on, 2000, dwell=(40, 200)
    ),
    "stairs": Kind(
        lambda m: m.white() + 3.5 * np.abs(np.diff(m.on, prepend=0)).cumsum(), 800, dwell=(30, 140)
    ),
}
