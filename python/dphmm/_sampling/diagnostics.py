"""Rank-normalised split R-hat and bulk ESS (Vehtari et al. 2021). Draws are (chain, draw)."""

import math
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from dphmm import _core
from dphmm._base import Floats, Integers

R_HAT_LIMIT = 1.05


def _halves(draws: Floats | Integers) -> Floats:
    """The two of each chain in turn."""
    half = draws.shape[1] // 2
    return np.hstack([draws[:, :half], draws[:, -half:]], dtype=np.float64).reshape(-1, half)


@lru_cache(maxsize=2)
def _scores_by_twice_the_rank(size: int) -> Floats:
    """From the standard library, as importing SciPy would take longer than most fits."""
    shares = (np.arange(2, 2 * size + 1) / 2 - 0.375) / (size + 0.25)
    return np.array([0.0, 0.0, *map(NormalDist().inv_cdf, shares.tolist())])


def _normal_scores(draws: Floats) -> Floats:
    order = draws.argsort(axis=None)
    ordered = draws.ravel()[order]
    edges = np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1], [True]]))
    tied = _scores_by_twice_the_rank(draws.size)[edges[1:] + edges[:-1] + 1]
    scores = np.empty(draws.size)
    scores[order] = tied.repeat(edges[1:] - edges[:-1])
    return scores.reshape(draws.shape)


def _r_hat(chains: Floats, scores: Floats) -> float:
    ordered = np.sort(chains, axis=None)
    median = (ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2
    folded = _normal_scores(np.abs(chains - median))
    return max(_core.split_r_hat(x.reshape(len(x) // 2, -1)) for x in (scores, folded))


def r_hat(draws: Floats | Integers) -> float:
    """The worse of the figures for location and spread. NaN for fewer than four draws a chain."""
    return both(draws)[0]


def disagreement(draws: Floats | Integers) -> float | None:
    """R-hat, if it is above the limit. Ranks are only taken where the plain figure is in doubt."""
    if draws.shape[1] < 4 or _core.split_r_hat(draws) < 1.03:
        return None
    figure = r_hat(draws)
    return figure if figure > R_HAT_LIMIT else None


def bulk_ess(draws: Floats) -> float:
    return both(draws)[1]


def both(draws: Floats | Integers) -> tuple[float, float]:
    """R-hat and bulk ESS, which share the work of ranking."""
    if draws.shape[1] < 4:
        return math.nan, math.nan
    if (draws == draws[0, 0]).all():
        return 1.0, float(draws.size)
    chains = _halves(draws)
    scores = _normal_scores(chains)
    return _r_hat(chains, scores), _ess(scores)


def _ess(chains: Floats) -> float:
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
