"""The scale on which regimes are sought: the data's own, their logs, or their ranks."""

import math
from dataclasses import dataclass
from functools import cache
from statistics import NormalDist

import numpy as np

from dphmm._base import Floats, Integers, interruptible

SCALES = ("linear", "log", "rank")


def scatter(rows: Integers) -> Floats:
    """A number in (-0.5, 0.5) for each row, as if at random, but the same in every release."""
    bits = (rows.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return ((bits >> np.uint64(12)).astype(np.float64) + 0.5) * 2.0**-52 - 0.5


@cache
def _normal_table() -> tuple[Floats, Floats]:
    """Log odds, in which the normal quantile is nearly straight, and the quantile at each."""
    scores = np.linspace(-6.5, 6.5, 1301)
    cdf = NormalDist().cdf
    return np.array([math.log(cdf(z) / cdf(-z)) for z in scores.tolist()]), scores


@interruptible
def normal_scores(values: Floats, stream: int = 0) -> Floats:
    """Ties are broken at random, so that without changes the scores are normal for any data.

    Each `stream` breaks them in its own way.
    """
    rows = np.flatnonzero(~np.isnan(values))
    rows = rows[np.argsort(scatter(rows + stream * len(values)))]
    rows = rows[np.argsort(values[rows], kind="stable")]
    below = np.arange(len(rows)) + 0.5
    scores = np.full(len(values), np.nan)
    scores[rows] = np.interp(np.log(below / below[::-1]), *_normal_table())
    return scores


@interruptible
def log_densities(values: Floats, population: Floats) -> Floats:
    """Of a population without ties, at these of its values.

    They are estimated from the spacings of its order statistics (Vasicek 1976), less a nat for
    each spacing that the estimate is free in.
    """
    ordered = np.sort(population[~np.isnan(population)])
    n = len(ordered)
    if n < 2:
        return np.zeros(len(values))
    reach, places = max(2, round(math.sqrt(n) / 2)), np.searchsorted(ordered, values)
    low, high = np.maximum(places - reach, 0), np.minimum(places + reach, n - 1)
    widths = np.maximum(ordered[high] - ordered[low], 1e-300)
    return np.asarray(-np.log(widths * n / (high - low - 0.5)) - 1 / (2 * reach))


@dataclass(frozen=True)
class Scale:
    name: str = "linear"
    offset: float = 0.0
    """Added first: before logs where there are zeros, or to bring the lower of two values to 0."""
    unit: float = 1.0
    """For a model of counts, what one of them stands for."""

    @classmethod
    def of(cls, name: str, values: Floats) -> "Scale":
        if name != "log" or (least := np.nanmin(values)) > 0:
            return cls(name)
        if least < 0:
            place = np.argmax(values < 0)
            raise ValueError(
                f'scale="log" needs y of 0 or more, and it is negative at index {place}'
            )
        positive = values[values > 0]
        return cls(name, float(positive.min()) if len(positive) else 1.0)

    def counts(self, values: Floats) -> Floats:
        return values if self == Scale() else np.rint((values + self.offset) / self.unit)

    def from_counts(self, counts: Floats) -> Floats:
        return counts * self.unit - self.offset

    def __call__(self, values: Floats) -> Floats:
        if self.name == "linear":
            return values
        return np.log(values + self.offset) if self.name == "log" else normal_scores(values)


def rates_of_change(values: Floats, times: Floats | None) -> tuple[Floats, Floats | None]:
    """Each value less the last one observed, for each step between them, and those steps."""
    rows = np.flatnonzero(~np.isnan(values))
    rates, steps = np.full(len(values), np.nan), np.ones(len(values))
    steps[rows[1:]] = np.maximum(np.diff(rows if times is None else times[rows]), 0.01)
    rates[rows[1:]] = np.diff(values[rows]) / steps[rows[1:]]
    return rates, None if (steps == 1).all() else steps
