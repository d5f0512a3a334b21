"""Finding the period of a cycle from the data alone."""

import math

import numpy as np
from numpy.typing import NDArray

from dphmm import _core
from dphmm._background.spectrum import Spectrum, Stretch, surprise
from dphmm._base import Floats, Integers

FEWEST_CYCLES = 3.8
_OVERSAMPLING = 8
_MOST_HARMONICS = 64
_MOST_PEAKS = 4
_SUBHARMONICS = 7
_LONGER = 10.0
"""The nats, for each factor of e, by which a period must beat that of the strongest line."""


def _sharpened(ratios: Floats, place: float, reach: float) -> tuple[float, Integers]:
    """The place within `reach` whose harmonics hold the most power, and where those are."""
    most = min(max(int((len(ratios) - 1 + reach) // place), 1), _MOST_HARMONICS)
    place = _core.best_comb(ratios, place, reach, min(most, 8))
    place = _core.best_comb(ratios, place, reach / 8, most)
    teeth = np.rint(place * np.arange(1, most + 1)).astype(np.int64)
    return place, np.minimum(teeth, len(ratios) - 1)


def propose(stretch: Stretch, hint: float) -> tuple[float, float] | None:
    """The likeliest frequency in cycles per step, and its standard error.

    A peak counts if its surprise is `hint` more than the best that noise would offer by chance.
    """
    if len(stretch.values) < 16:
        return None
    spectrum = Spectrum(stretch, _OVERSAMPLING if len(stretch.values) <= 4096 else 4)
    over = spectrum.oversampling
    whole = np.arange((len(spectrum.power) - 1) // over + 1, dtype=np.float64)
    floor, count = spectrum.floor(whole, beyond=1)
    floor = np.maximum(floor, 1e-24 * spectrum.power.max() + 1e-300)
    # Each frequency takes the nearest whole one's.
    floor, count = (np.append(x, x[-1]).repeat(over)[over // 2 :] for x in (floor, count))
    ratios = spectrum.power / floor[: len(spectrum.power)]
    first = math.ceil(FEWEST_CYCLES * over)
    inner = (ratios[1:-1] >= ratios[:-2]) & (ratios[1:-1] > ratios[2:])
    peaks = np.append(np.flatnonzero(inner) + 1, len(ratios) - 1)
    # Long periods are few and common, so a peak among them has fewer rivals to beat.
    hints = surprise(ratios[peaks], count[peaks]) - np.log(np.maximum(peaks / over, 1))
    peaks = peaks[(peaks >= first) & (hints > hint)]
    if not len(peaks):
        return None
    peaks = peaks[np.argsort(-ratios[peaks])]
    places = {peaks[0] / j: over / 2 / j for j in range(1, _SUBHARMONICS + 1)}
    places |= {float(peak): over / 2 for peak in (*peaks[1:_MOST_PEAKS], peaks.min())}
    best, most = None, 0.0
    for start, reach in places.items():
        if start < first:
            continue
        place, teeth = _sharpened(ratios, start, reach)
        sure = surprise(comb := ratios[teeth], count[teeth])
        # Each harmonic is noise or not, at even odds. A longer period pays for its empty ones.
        worth = float(np.logaddexp(0, sure - 4).sum())
        worth -= 0.3 * len(comb) + _LONGER * math.log(peaks[0] / min(place, peaks[0]))
        if worth > most:
            best, most = (place, comb), worth
    return None if best is None else _between_the_lines(spectrum, *best)


def _between_the_lines(spectrum: Spectrum, place: float, comb: Floats) -> tuple[float, float]:
    """Puts a parabola through the peak of each strong harmonic, and averages where they point."""
    power, over = np.log(spectrum.power + 1e-300), spectrum.oversampling
    total = weight = 0.0
    for order in np.argsort(-comb)[:_MOST_PEAKS] + 1:
        near = np.arange(-over // 2, over // 2 + 1) + round(order * place)
        if comb[order - 1] < 4 or near[-1] + 1 >= len(power):
            continue
        peak = near[power[near].argmax()]
        left, top, right = power[peak - 1 : peak + 2]
        shift = min(max((right - left) / max(4 * top - 2 * left - 2 * right, 1e-12), -1), 1)
        # A strong line raises the mean around it, but not the quietest quarter.
        around = np.sort(power[max(peak - 24 * over, over) : peak + 24 * over : over])
        ratio = math.exp(min(top - around[len(around) // 4], 40)) * math.log(4 / 3)
        # Among many harmonics some look strong by chance, and their order would give them the say.
        if weight and comb[order - 1] < 4 + 2 * math.log(order):
            apart = abs((peak + shift) / order - total / weight) / over
            if apart > 1.2 * math.sqrt(1 / weight + 1 / max(ratio * order**2, 1)):
                continue
        total += ratio * order * (peak + shift)
        weight += ratio * order**2
    place = total / weight if weight else place
    return place / over / spectrum.span, 0.4 / math.sqrt(max(weight, 1)) / spectrum.span


def refine(first: Stretch, later: Stretch, frequency: float) -> tuple[float, float]:
    """The frequency at which two stretches are in phase, and its standard error.

    They must be near enough for the one given to count the cycles between them.
    """
    harmonics = np.arange(1, int(np.clip(0.5 / frequency, 1, 4)) + 1)

    def amplitudes(stretch: Stretch) -> NDArray[np.complex128]:
        taper = 1 - np.linspace(-1, 1, len(stretch.values)) ** 2
        weighted = taper * _core.without_line(stretch.values, stretch.times)
        sums, _ = _core.fold(weighted, stretch.times, 1 / frequency, 64)
        return np.fft.rfft(sums)[harmonics]

    products = amplitudes(later) * amplitudes(first).conj()
    strongest = int(np.abs(products).argmax())
    turns = 2 * np.pi * harmonics[strongest] * (later.times.mean() - first.times.mean())
    return frequency + float(np.angle(products[strongest]) / turns), 0.03 / turns


def as_period(frequency: float, error: float, span: float) -> float:
    """A whole number of steps, unless the data plainly say otherwise."""
    whole = max(2, round(1 / frequency))
    # A slip of one step over the whole span is within any real season's wobble.
    near = abs(frequency - 1 / whole) < max(3 * error, frequency / span)
    return float(whole) if near else float(1 / frequency)
