"""Which points to set aside as outliers, and what that costs in evidence."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from dphmm import _core
from dphmm._background.part import Listed, nowhere
from dphmm._base import Floats, Integers, Positions
from dphmm._models import Likelihood, Regression
from dphmm._sampling import Options
from dphmm._series import Series

_WIDTH = 4.0
"""An outlier's distance is Cauchy, with this many noise SDs as its scale."""
_LONGEST_BURST = 8
_AROUND = 20
"""The points on each side that give a count its expected value."""
_SURE_SD = 4096
"""Points that leave no doubt about an SD."""
_PRIOR_CLEAN = 50
"""The share of outliers is Beta(1, this)."""


@dataclass(frozen=True, eq=False)
class Outliers(Listed):
    log_densities: Floats = field(default_factory=lambda: np.zeros(0))
    distances: Floats = field(default_factory=lambda: np.zeros(0))
    """In SDs. Both are known while candidates are weighed."""

    array = "outliers"

    def blind(self, series: Series) -> Integers:
        return nowhere()

    def log_evidence(self, observed: int) -> float:
        """Of the flagged values, and of which ones are flagged among those observed."""
        count = len(self.positions)
        if not count:
            return 0.0
        arrangement = (
            math.lgamma(1 + count)
            + math.lgamma(_PRIOR_CLEAN + observed - count)
            - math.lgamma(1 + _PRIOR_CLEAN + observed)
        )
        return arrangement + math.log(_PRIOR_CLEAN) + float(self.log_densities.sum())

    def only(self, kept: NDArray[np.bool_]) -> "Outliers":
        return Outliers(self.positions[kept], self.log_densities[kept], self.distances[kept])


def _likelier(log_odds: Floats, eligible: NDArray[np.bool_], n: int) -> NDArray[np.bool_]:
    """Drops suspects until those left are likelier outliers than noise, at their own share."""
    while True:
        kept = eligible & (log_odds > math.log((n + _PRIOR_CLEAN) / max(int(eligible.sum()), 1)))
        if kept.sum() == eligible.sum():
            return kept
        eligible = kept


def _log_student(x: Floats, freedom: float) -> Floats:
    constant = math.lgamma((freedom + 1) / 2) - math.lgamma(freedom / 2)
    tails = (freedom + 1) / 2 * np.log1p(x**2 / freedom)
    return np.asarray(constant - math.log(freedom * math.pi) / 2 - tails)


def _as_noise(distances: Floats, scales: Floats, values: Floats, suspects: Positions) -> Floats:
    """The log density of the distances, given the doubt about their scales.

    A robust SD is worth a third of the points. Where the plain SD of the other values is not much
    larger, that is the surer guide.
    """
    first = values[:_SURE_SD]
    others = np.delete(first, suspects[suspects < len(first)])
    others = others[~np.isnan(others)]
    freedom = max(len(others) - 1, 1)
    with np.errstate(all="ignore"):
        ratios = np.fmax(others.std() / scales, 1) if len(others) else np.ones(1)
    ratios = np.minimum(ratios, 1e100)
    by_all = _log_student(distances / ratios, freedom) - np.log(ratios)
    return np.minimum(_log_student(distances, max(freedom / 3, 1)), np.where(ratios < 2, by_all, 0))


def _least_distance(share: float) -> float:
    """Nearer than this, a point is likelier noise, if at most this share of points are outliers."""
    return math.sqrt(max(2 * math.log(1 / share) + 3, 0))


def _runs(positions: Positions) -> int:
    return int((np.diff(positions, prepend=-3) > 2).sum())


def _in_bursts(positions: Positions, distances: Floats, n: int) -> NDArray[np.bool_]:
    """Many close together, on both sides, are a stretch of high variance."""
    cluster = np.cumsum(np.diff(positions, prepend=-100) > 6) - 1
    sizes, above = np.bincount(cluster), np.bincount(cluster, distances > 0)
    scattered = (len(positions) - sizes) / n
    burst = (sizes >= 5 + 60 * scattered) & (above > 0) & (above < sizes)
    return np.asarray(burst[cluster], bool)


def _among(series: Series, options: _core.Options, share: float = 1.0) -> Outliers:
    """Weighs the points that stand apart from their surroundings."""
    # Only differences must be finite here, and one huge spike must not flatten the rest.
    scale = 1e20 if series.magnitude > 1e290 else 1e-200 if series.magnitude < 1e-200 else 1.0
    values = series.values if scale == 1 else series.values / scale
    positions, distances, scales, plateaus = _core.spikes(values, _least_distance(share), options)
    as_outlier = -np.log(np.pi * _WIDTH * (1 + (distances / _WIDTH) ** 2))
    odds = as_outlier - _as_noise(distances, scales, values, positions)
    flagged = _likelier(odds, plateaus == 0, len(series))
    # A few points that agree with each other are a regime, unless spikes are the series' habit.
    short = _likelier(odds, plateaus <= _LONGEST_BURST, len(series))
    spikes = _runs(positions[flagged])
    if spikes >= max(3, _runs(positions[short & (plateaus > 0)]) / 2):
        flagged = short
    flagged[flagged] = ~_in_bursts(positions[flagged], distances[flagged], len(series))
    # The newest two, if they agree, have not come back, and so begin a regime.
    if len(positions) >= 2 and positions[-2] == len(series) - 2:
        newest = distances[-2:] * (scales[-2:] / scales[-2:].max())
        far = np.abs(newest).min()
        flagged[-2:] &= not np.ptp(newest) < min(max(4, far / 4), far - 3)
    # A wild value must cost the same on every scale, so the density's far tail is 1 / (d log(d)^2).
    logs = np.log(np.maximum(np.abs(distances), _WIDTH))
    log_densities = (
        np.logaddexp(as_outlier, -3 - logs - 2 * np.log(logs)) - np.log(scales) - math.log(scale)
    )
    return Outliers(positions[flagged].astype(np.int64), log_densities[flagged], distances[flagged])


def unexplained(series: Series, known: Integers, threads: int | None) -> Floats:
    """What the covariates leave, in regimes too long to be one wild point's own."""
    working, units = series.without(known).in_working_units()
    likelihood = Likelihood(Regression(), working)
    shortest = min(len(series), 12 + 3 * len(series.covariates))
    core = likelihood.core
    changepoints, _ = core.search(Options(min_length=shortest, threads=threads).to_core())
    mean, _ = likelihood.expected(changepoints, core.hyperparameters)
    with np.errstate(over="ignore"):
        residuals: Floats = np.clip(series.values - mean * units[0], -1e308, 1e308)
    for column in series.covariates.values():
        residuals[np.isnan(column)] = np.nan
    return residuals


def find(series: Series, options: Options, share: float = 1.0) -> Outliers:
    """With their log densities in the units of the series. A bound on their `share` saves time."""
    if not series.covariates:
        return _among(series, options.to_core(), share)
    # A wild point bends the first fit, but not the second.
    found = Outliers()
    for _ in range(2):
        residuals = unexplained(series, found.positions, options.threads)
        found = _among(series.with_values(residuals), options.to_core())
        if not len(found.positions):
            break
    return found


def in_counts(series: Series, suspects: Outliers) -> Outliers:
    """The suspects that Poisson counts, at the rate around them, would all but never give."""
    at = suspects.positions
    if not len(at):
        return suspects
    sizes = np.ones(len(series)) if series.sizes is None else series.sizes
    clean = series.without(at).values + 0 * sizes
    low, high = np.maximum(at - _AROUND, 0), np.minimum(at + _AROUND + 1, len(series))
    events, exposure = (np.r_[0, np.nancumsum(x)] for x in (clean, sizes + 0 * clean))
    exposed = np.maximum(exposure[high] - exposure[low], 1e-300)
    mean, count = sizes[at] * (events[high] - events[low] + 1) / exposed, series.values[at]
    deviance = count * np.log(np.maximum(count, 1) / mean) - (count - mean)
    wild = deviance > math.log(len(series)) + 6
    return suspects.only(wild)
