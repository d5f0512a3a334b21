"""What is left once the changes are in, and whether it looks like noise."""

import math
from dataclasses import dataclass

import numpy as np

from dphmm._background import smoothed
from dphmm._base import Floats, Integers, Positions, cached_property, dot
from dphmm._models import Likelihood

FEWEST = 20
"""Points, below which nothing is judged."""
HINT = 2.0
FAILS = 3.0
"""Standard errors, at which a richer model is worth a try, and at which this one is wrong."""
_HARMLESS = 1.15
"""Blocks may vary this much more than they should, however sure that is, and make no change."""
_FEWEST_BLOCKS = 16
_EXACT = 0.4


def excess(ratio: float, count: float) -> float:
    """In standard errors, of the mean of `count` squared normals (Wilson and Hilferty 1931)."""
    return float((np.cbrt(ratio) - 1 + 2 / (9 * count)) * math.sqrt(4.5 * count))


def _block_excess(scores: Floats) -> float:
    """The most, over blocks of 4, 16, 64, ... points."""
    most = 0.0
    while len(scores) >= 4 * _FEWEST_BLOCKS:
        scores = np.einsum("ij->i", scores[: len(scores) // 4 * 4].reshape(-1, 4)) / 2
        most = max(most, excess(dot(scores, scores) / len(scores) / _HARMLESS, len(scores)))
    return most


@dataclass(frozen=True, eq=False)
class Residuals:
    line: Floats
    """Each point's mean under its regime."""
    wander: Floats
    innovations: Floats
    """Of the observed points, in the model's SDs."""

    @classmethod
    def of(cls, likelihood: Likelihood, changepoints: Positions | Integers) -> "Residuals":
        series, shared = likelihood.series, likelihood.core.hyperparameters
        with np.errstate(all="ignore"):
            line, variance = likelihood.expected(changepoints, shared)
            errors, wander = series.values - line, np.zeros(len(series))
            if likelihood.traits.gaussian and not likelihood.traits.lags:
                errors, wander, _ = smoothed(series, errors, changepoints)
            scores = (errors / np.sqrt(variance))[series.scored_rows(likelihood.traits.lags)]
        return cls(line, wander, scores[np.isfinite(scores)])

    @cached_property
    def size(self) -> float:
        """Their root mean square, which should be 1."""
        return math.sqrt(dot(self.innovations, self.innovations) / max(len(self.innovations), 1))

    @property
    def exact(self) -> bool:
        """The fit is far better than its own model expects: the data have no noise."""
        return self.size < _EXACT

    @cached_property
    def _scores(self) -> Floats:
        """With an SD of 1."""
        return np.zeros(0) if self.exact else self.innovations / self.size

    @cached_property
    def echo(self) -> float:
        """The larger of the correlations at lags 1 and 2, of either sign, in standard errors."""
        scores = self._scores
        products = (abs(dot(scores[lag:], scores[:-lag])) for lag in (1, 2))
        return max(products) / math.sqrt(max(len(scores), 1))

    @cached_property
    def memory(self) -> float:
        """How much more the means of blocks vary than white noise's, in standard errors."""
        return _block_excess(self._scores)

    @cached_property
    def bursts(self) -> float:
        """The same of the scores' sizes: loud and quiet stretches."""
        sizes = np.abs(self._scores)
        return _block_excess((sizes - sizes.mean()) / max(sizes.std(), 0.3)) if len(sizes) else 0.0

    @cached_property
    def local_echo(self) -> float:
        """The same of the products at lags 1 and 2: stretches with a correlation of their own."""
        scores = self._scores
        return max(_block_excess(scores[lag:] * scores[:-lag]) for lag in (1, 2))

    @cached_property
    def _moments(self) -> tuple[float, float]:
        """Skew and excess kurtosis."""
        n, squares = len(self._scores), self._scores**2
        return (
            (dot(squares, self._scores) / n, dot(squares, squares) / n - 3)
            if n >= FEWEST
            else (0.0, 0.0)
        )

    @property
    def oddness(self) -> float:
        """How far the scores are from normal, in standard errors of their skew or kurtosis."""
        (skew, kurtosis), n = self._moments, len(self._scores)
        return max(abs(skew) * math.sqrt(n / 6), abs(kurtosis) * math.sqrt(n / 24))

    @property
    def is_white(self) -> bool:
        return self.memory < HINT and self.echo < FAILS

    @property
    def is_normal(self) -> bool:
        """And evenly loud."""
        return self.oddness < FAILS and self.bursts < HINT

    @property
    def fault(self) -> str | None:
        """What is still in them, if anything."""
        if self.memory > FAILS:
            return "still rise and fall together"
        return "come in bursts" if self.bursts > FAILS else None
