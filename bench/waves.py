"""Generated waveforms: each kind gives the regimes of one series, which differ in their pattern."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

Floats = NDArray[np.float64]
Kind = Callable[[Generator, list[float]], Iterator[Floats]]
"""Takes each regime's relative length."""


def _between(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _curve(rng: Generator, length: int, detail: float) -> Floats:
    """Random, with an SD of 1 and about so many wiggles."""
    curve = gaussian_filter1d(rng.normal(size=length), length / detail / 4, mode="wrap")
    return np.asarray((curve - curve.mean()) / curve.std())


def _cycles(rng: Generator, period: float, lengths: list[float]) -> list[int]:
    typical = _between(rng, 10, min(120, 3000 / period))
    return [max(6, round(typical * x)) for x in lengths]


def outlines(rng: Generator, lengths: list[float]) -> Iterator[Floats]:
    """One standardised specimen after another. Classes share a form, and specimens vary."""
    period = round(_between(rng, 16, 200))
    detail, t = _between(rng, 1.5, min(10, period / 6)), np.arange(period)
    base, varies = _curve(rng, period, detail), _between(rng, 0.02, 0.8)
    apart, noise = varies * _between(rng, 0.35, 2), varies * _between(rng, 0.03, 0.6)
    fine, warp = detail * _between(rng, 1, 2.5), varies * _between(rng, 0.01, 0.08) * period
    modes = np.array([_curve(rng, period, fine) / (1 + k) ** 0.7 for k in range(12)]) / 1.4
    for count in _cycles(rng, period, lengths):
        form, own = base + apart * _curve(rng, period, fine), varies * _between(rng, 0.7, 1.4)
        specimens = []
        for _ in range(count):
            y = form + own * _between(rng, 0.6, 1.6) * rng.normal(size=12) @ modes
            y = np.interp(t + warp * _curve(rng, period, 1.5), t, y) + rng.normal(0, noise, period)
            specimens.append((y - y.mean()) / y.std())
        yield np.concatenate(specimens)


def beats(rng: Generator, lengths: list[float]) -> Iterator[Floats]:
    """Narrow peaks, at intervals that may be uneven. Their heights and widths change."""
    period, peaks = _between(rng, 30, 200), int(rng.integers(2, 7))
    places, heights = rng.uniform(0.15, 0.85, peaks), rng.normal(0, 1, peaks) + np.eye(peaks)[0] * 3
    widths = np.exp(rng.uniform(np.log(1 / period), np.log(0.07), peaks))
    varies, noise = _between(rng, 0.04, 0.35), _between(rng, 0.01, 0.2)
    uneven, apart = rng.choice([0, 0.02, 0.1]), _between(rng, 0.6, 2)

    def moved(form: Floats, by: float) -> Floats:
        return form + by * rng.normal(size=form.shape) * [[0.1], [1.5], [1]]

    for count in _cycles(rng, period, lengths):
        form, specimens = moved(np.array([places, heights, np.log(widths)]), apart * varies), []
        for _ in range(count):
            t = np.arange(round(period * np.exp(rng.normal(0, uneven))))[:, None] / period
            at, height, log_width = moved(form, varies)
            y = np.exp(-(((t - at) / np.exp(log_width)) ** 2) / 2) @ height
            specimens.append(y + rng.normal(0, noise, len(y)))
        yield np.concatenate(specimens)


def gaits(rng: Generator, lengths: list[float]) -> Iterator[Floats]:
    """Harmonics of a pace and a vigour that both waver, over a wandering baseline."""
    period, orders = _between(rng, 12, 120), np.arange(1, 6)
    base = rng.normal(size=(2, 5)) / orders
    noise, apart = _between(rng, 0.03, 0.5), _between(rng, 0.25, 1)
    for count in _cycles(rng, period, lengths):
        own = period * np.exp(rng.normal(0, 0.15 * apart))
        n, weights = round(count * own), base + apart * rng.normal(size=(2, 5)) / orders
        pace = (1 + 0.04 * _curve(rng, n, count / 2)) / own
        angles = 2 * np.pi * np.cumsum(pace)[:, None] * orders
        y = np.sin(angles) @ weights[0] + np.cos(angles) @ weights[1]
        y = y * np.exp(0.1 * _curve(rng, n, count / 2)) + 0.15 * _curve(rng, n, count / 4)
        yield y + rng.normal(0, noise, n)


def vibrations(rng: Generator, lengths: list[float]) -> Iterator[Floats]:
    """Noise through two resonances, one of which moves."""
    periods, radius = [_between(rng, 4, 40) for _ in range(2)], rng.uniform(0.9, 0.98)
    typical = _between(rng, 500, 2500)
    for length in lengths:
        n, y = round(typical * length), 0.0
        for period in periods:
            poles = [1, -2 * radius * np.cos(2 * np.pi / period), radius**2]
            part = lfilter([1], poles, rng.normal(size=n + 200))[200:]
            y = y + part / part.std()
        yield y + rng.normal(0, 0.3, n)
        periods[0] *= _between(rng, 1.3, 2) ** (1 if periods[0] < 12 else -1)


def machines(rng: Generator, lengths: list[float]) -> Iterator[Floats]:
    """One cycle in white noise. It starts, stops, or jumps in size."""
    period = _between(rng, 5, 100)
    form, noise = _curve(rng, 256, rng.uniform(1, 3)), _between(rng, 0.03, 0.5)
    size, first = rng.choice([0, 1, 2.5]) if len(lengths) > 1 else 1, 0
    for count in _cycles(rng, period, lengths):
        t = first + np.arange(max(round(count * period), 150))
        yield size * form[(t / period % 1 * 256).astype(int)] + rng.normal(0, noise, len(t))
        size, first = rng.choice([x for x in (0, 1, 2.5) if x != size]), t[-1] + 1


def events(rng: Generator, lengths: list[float]) -> Iterator[Floats]:
    """A brief pattern at a random place in each stretch of noise."""
    period, noise = round(_between(rng, 40, 160)), _between(rng, 0.03, 0.4)
    for count in _cycles(rng, period, lengths):
        form, specimens = _curve(rng, 64, rng.uniform(1, 3)), []
        for _ in range(count):
            y, width = rng.normal(0, noise, period), round(period * rng.uniform(0.3, 0.55))
            at, size = rng.integers(period - width), _between(rng, 0.7, 1.4)
            y[at : at + width] += size * np.interp(np.linspace(0, 63, width), np.arange(64), form)
            specimens.append(y)
        yield np.concatenate(specimens)


def chaos(rng: Generator, lengths: list[float]) -> Iterator[Floats]:
    """The Mackey-Glass equation, whose delay changes."""
    typical, noise, delay = _between(rng, 600, 2000), _between(rng, 0.003, 0.05), 0
    for length in lengths:
        delay = int(rng.choice([x for x in (14, 18, 23, 30) if x != delay]))
        x = list(rng.uniform(0.5, 1.3, delay + 1))
        for _ in range(2 * round(typical * length) + 600):
            x.append(0.9 * x[-1] + 0.2 * x[-1 - delay] / (1 + x[-1 - delay] ** 10))
        y = np.array(x[601 + delay :: 2])
        yield y + rng.normal(0, noise, len(y))


def switches(rng: Generator, lengths: list[float]) -> Iterator[Floats]:
    """A thermostat: on and off for times that vary, through a lag. The share of "on" changes."""
    period, noise, lag = _between(rng, 20, 120), _between(rng, 0.01, 0.1), rng.uniform(0.3, 0.9)
    share = rng.uniform(0.15, 0.85)
    for count in _cycles(rng, period, lengths):
        spells = period * np.tile([share, 1 - share], count) * rng.lognormal(0, 0.12, 2 * count)
        on = np.repeat(np.tile([1.0, 0.0], count), np.ceil(spells).astype(int))
        yield lfilter([1 - lag], [1, -lag], on) + rng.normal(0, noise, len(on))
        share += rng.uniform(0.15, 0.35) * (1 if share < 0.5 else -1)


TUNED: dict[str, Kind] = {
    x.__name__: x for x in (outlines, beats, gaits, vibrations, machines, events)
}
UNSEEN: dict[str, Kind] = {x.__name__: x for x in (chaos, switches)}
"""Kinds that played no part in choosing the method's numbers."""


def series(kind: Kind, seed: int, *, changes: bool) -> tuple[Floats, list[int]]:
    """With the first point of each later regime."""
    rng = np.random.default_rng([seed, changes, *kind.__name__.encode()])
    lengths = [_between(rng, 0.5, 1.8) for _ in range(rng.integers(2, 7))]
    regimes = list(kind(rng, lengths if changes else [sum(lengths)]))
    return np.concatenate(regimes), np.cumsum([len(x) for x in regimes])[:-1].tolist()
