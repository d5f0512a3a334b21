"""The shape of one cycle of a known period."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dphmm import _core
from dphmm._background.spectrum import Spectrum, Stretch, quick_size, surprise
from dphmm._base import Floats, dot

Coefficients = NDArray[np.complex128]

FEWEST_REPEATS = 1.95
"""Of a known period: two, but for a few missing points."""
_MOST_BINS = 8192
_ALONE = 4.0
"""The power, over the noise's, that a harmonic needs where those around it are only noise."""
_BURSTS = 1.5
"""Bursts move all harmonics together, so their mean power must be this much to count at all."""
_SWEEPS = 3
"""Between the cycle and the slow part, each of which takes a little of the other at first."""


@dataclass(frozen=True, eq=False)
class Cycle:
    period: float
    """In steps."""
    table: Floats
    """Its values at even phases from time 0, with a mean of 0."""

    def add_to(self, values: Floats, times: Floats | None, factor: float = 1.0) -> None:
        _core.add_cycle(values, times, self.period, factor * self.table)

    def at(self, times: Floats) -> Floats:
        values = np.zeros(len(times))
        self.add_to(values, times)
        return values


@dataclass(frozen=True, eq=False)
class Estimate:
    cycle: Cycle
    freedom: float
    """How many numbers were fitted."""
    surprise: float
    """Minus the log of the chance that noise alone would look as periodic."""


def _table(coefficients: Coefficients, size: int) -> Floats:
    return np.fft.irfft(coefficients, size, norm="forward")


def _bins(stretch: Stretch, period: float) -> tuple[int, int, int]:
    """The bins to fold into, the harmonics that those can tell, and the size of the table."""
    n = len(stretch.values)
    whole = period.is_integer() and period <= min(_MOST_BINS, n / FEWEST_REPEATS)
    if whole and (np.rint(stretch.times) == stretch.times).all():
        return int(period), int(period // 2), int(period)
    bins = max(8, min(4 * math.ceil(period), quick_size(n // 2), _MOST_BINS))
    return bins, max(1, min(int(period // 2), bins // 4)), 8 * bins


def _fitted(stretch: Stretch, period: float, most: int) -> tuple[Coefficients, int, float, Floats]:
    """The harmonics, the size of their table, their variance in unit noise, and what they leave."""
    bins, harmonics, size = _bins(stretch, period)
    coefficients = np.zeros(min(harmonics, most) + 1, complex)
    rest = stretch.values
    complete = size == period and stretch.span == len(rest) > 8 * period
    for _ in range(1 if complete else _SWEEPS):
        means, variance = _core.phase_means(rest, stretch.times, period, bins)
        coefficients[1:] += np.fft.rfft(means, norm="forward")[1 : len(coefficients)]
        rest = stretch.values.copy()
        Cycle(period, _table(coefficients, size)).add_to(rest, stretch.times, -1)
    return coefficients, size, variance, rest


def _around(ratios: Floats) -> Floats:
    """The mean of each harmonic's nearest eight, none of which may count for much."""
    kernel = np.array([1.0, 1, 1, 1, 0, 1, 1, 1, 1])
    total, count = (np.convolve(x, kernel)[4:-4] for x in (np.minimum(ratios, 6), ratios * 0 + 1))
    return np.asarray(total / np.maximum(count, 1))


def estimate(stretch: Stretch, period: float, most_harmonics: int = _MOST_BINS) -> Estimate:
    """Fits every harmonic, and then shrinks each by its power over the noise at its frequency."""
    coefficients, size, variance, rest = _fitted(stretch, period, most_harmonics)
    harmonics = len(coefficients) - 1
    spectrum = Spectrum(Stretch(rest, stretch.times))
    cycles = np.arange(1, harmonics + 1) * spectrum.span / period
    floor, count = spectrum.floor(cycles, spent=cycles)
    floor = np.maximum(floor, 1e-24 * dot(stretch.values, stretch.values) / len(rest))
    ratios = np.abs(coefficients[1:]) ** 2 / (variance * floor)
    needed = np.where(_around(ratios) > 2.2, 1.0, _ALONE)
    coefficients[1:] *= 1 - needed / np.maximum(ratios, needed)
    # Of two dimensions, this shrinkage leaves all that it keeps its full two degrees of freedom.
    freedom = min(2.0 * float((ratios > needed).sum()), period - 1)

    # Under noise each harmonic's surprise is exponential. A shape may show in one, or in many.
    surprises = surprise(ratios, count)
    if 2 * harmonics == size:  # this one has a cosine alone
        surprises[-1] /= 2
    order = np.arange(1, harmonics + 1)
    means = np.maximum(np.cumsum(surprises) / order / _BURSTS, 1)
    together = order * (means - 1 - np.log(means))
    best = np.maximum(surprises - np.log(order * (order + 1)), together - np.log(order + 1))
    return Estimate(Cycle(period, _table(coefficients, size)), freedom, float(best.max()))
