"""Log Bayes factors for a shift between two stretches, if their points are else exchangeable."""

import math
from collections.abc import Iterable

import numpy as np

from dphmm._base import Floats

_BANDWIDTH = 0.2
_CONCENTRATION = 10
"""The points that a series' own must outnumber, before they say more than the batch's."""
_GRID = np.linspace(-16, 16, 321)
_OFFSETS = np.sinh(np.linspace(-2.5, 2.5, 31))
_TYPICAL_SHIFT, _SHIFT_SPREAD = 5.0, 1.5
"""The log of a shift, in interquartile ranges, is logistic with this median and scale."""


def standardised(values: Floats, base: Floats) -> Floats:
    """In the interquartile ranges of the base, from its median."""
    low, median, high = np.quantile(base, [0.25, 0.5, 0.75])
    return np.asarray(((values - median) / max(high - low, 1e-15)).clip(-1e15, 1e15))


def _kernel(distances: Floats) -> Floats:
    return np.asarray(np.exp(-np.abs(distances) / _BANDWIDTH) / (2 * _BANDWIDTH))


class Tails:
    """How far the points of a batch stray, as a density of the asinh of standardised values.

    It starts from tails like Cauchy's.
    """

    def __init__(self, samples: Iterable[Floats]) -> None:
        counts = np.zeros(len(_GRID))
        for sample in samples:
            nearest = np.searchsorted((_GRID[1:] + _GRID[:-1]) / 2, np.arcsinh(sample))
            counts += np.bincount(nearest, minlength=len(_GRID))
        self._smoothed = _kernel(_GRID[:, None] - _GRID) @ counts
        self._count = counts.sum()

    def __call__(self, scaled: Floats) -> Floats:
        seen = np.interp(scaled, _GRID, self._smoothed, 0, 0)
        start = _CONCENTRATION * np.exp(-np.abs(scaled)) / 2
        return np.asarray((seen + start) / (self._count + _CONCENTRATION))


def _log_shift_prior(shifts: Floats) -> Floats:
    sizes = np.maximum(np.abs(shifts), 1e-9)
    scores = np.log(sizes / _TYPICAL_SHIFT) / _SHIFT_SPREAD
    return np.asarray(-np.log(8 * _SHIFT_SPREAD * sizes * np.cosh(scores / 2) ** 2))


def of_few(base: Floats, few: Floats, tails: Tails) -> float:
    """Each point is predicted by a kernel density of those before it, as in Pólya's urn.

    So a few points in a row are no surprise at a level which the series often visits, and after
    a shift they must scatter as the base does.
    """
    known, new = np.arcsinh(standardised(base, base)), standardised(few, base)

    def log_density(scaled: Floats, kernels: Floats, counts: Floats | float) -> Floats:
        density = (_CONCENTRATION * tails(scaled) + kernels) / (_CONCENTRATION + counts)
        return np.asarray(np.log(density / np.cosh(scaled)).sum(axis=-1))

    scaled = np.arcsinh(new)
    kernels = _kernel(scaled[:, None] - known).sum(axis=1)
    kernels += np.tril(_kernel(scaled[:, None] - scaled), -1).sum(axis=1)
    unshifted = log_density(scaled, kernels, len(base) + np.arange(float(len(few))))

    shifts = np.median(new) + _OFFSETS
    scaled = np.arcsinh(new - shifts[:, None])
    shifted = log_density(scaled, _kernel(scaled[..., None] - known).sum(axis=-1), len(base))
    shifted += _log_shift_prior(shifts) + np.log(np.gradient(_OFFSETS))
    return float(np.logaddexp.reduce(shifted) - unshifted)


def of_many(before: Floats, after: Floats) -> float:
    """From Wilcoxon's rank sum, with a normal prior of one SD on the shift."""
    ordered, n = np.sort(before), len(before) + len(after)
    wins = sum(np.searchsorted(ordered, after, side).sum() for side in ("left", "right")) / 2
    pairs = len(before) * len(after)
    square, information = (wins - pairs / 2) ** 2 / (pairs * (n + 1) / 12), pairs / n
    return float(square * information / (1 + information) - math.log1p(information)) / 2
