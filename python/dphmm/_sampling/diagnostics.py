"""Rank-normalised split R-hat and bulk ESS (Vehtari et al. 2021). Draws are (chain, draw)."""

import math
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from dphmm._base import Floats

R_HAT_LIMIT = 1.05


def _halves(draws: Floats) -> Floats:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]]).astype(np.float64)


@lru_cache(maxsize=2)
def _scores_by_twice_the_rank(size: int) -> Floats:
    """From the standard library, as importing SciPy would take longer than most fits."""
    shares = (np.arange(2, 2 * size + 1) / 2 - 0.375) / (size + 0.25)
    return np.array([0.0, 0.0, *map(NormalDist().inv_cdf, shares.tolist())])


def _normal_scores(draws: Floats) -> Floats:
    _, inverse, ties = np.unique(draws.ravel(), return_inverse=True, return_counts=True)
    scores = _scores_by_twice_the_rank(draws.size)[2 * np.cumsum(ties) - ties + 1]
    return np.reshape(scores[inverse], draws.shape)


def _variance_ratio(chains: Floats) -> float:
    rows, n = chains.shape
    offsets = chains - chains[:, :1]  # exactly 0 for a constant chain
    sums = offsets.sum(axis=1)
    within = (np.einsum("ij,ij->", offsets, offsets) - sums @ sums / n) / (rows * (n - 1))
    means = (chains[:, 0] - chains[0, 0]) + sums / n
    between = (means @ means - means.sum() ** 2 / rows) / (rows - 1)
    if within <= 0:
        return 1.0 if between <= 0 else math.inf
    return math.sqrt((n - 1) / n + between / within)


def r_hat(draws: Floats) -> float:
    """The worse of the figures for location and spread. NaN for fewer than four draws a chain."""
    if draws.shape[1] < 4:
        return math.nan
    chains = _halves(draws)
    folded = np.abs(chains - np.median(chains))
    return max(_variance_ratio(_normal_scores(x)) for x in (chains, folded))


def disagreement(draws: Floats) -> float | None:
    """R-hat, if it is above the limit. Ranks are only taken where the plain figure is in doubt."""
    if draws.shape[1] < 4 or _variance_ratio(_halves(draws)) < 1.03:
        return None
    figure = r_hat(draws)
    return figure if figure > R_HAT_LIMIT else None


def bulk_ess(draws: Floats) -> float:
    if draws.shape[1] < 4:
        return math.nan
    if (draws == draws[0, 0]).all():
        return float(draws.size)
    chains = _normal_scores(_halves(draws))
    n = chains.shape[1]
    means = chains.mean(axis=1, keepdims=True)
    power = np.abs(np.fft.rfft(chains - means, 2 * n)) ** 2
    covariance = np.fft.irfft(power.mean(axis=0))[:n] / n
    total = covariance[0] + means.var(ddof=1)
    correlation = 1 - (covariance[0] * n / (n - 1) - covariance) / total
    correlation[0] = 1
    # Geyer's initial monotone sequence of sums of pairs.
    pairs = np.minimum.accumulate(correlation[: n // 2 * 2].reshape(-1, 2).sum(axis=1))
    time = 2 * pairs[pairs > 0].sum() - 1
    return float(chains.size / max(time, 1 / math.log10(chains.size)))
