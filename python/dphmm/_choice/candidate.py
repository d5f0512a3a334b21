"""One model on one ground, with a stand-in for its evidence."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Protocol, TypeVar

import numpy as np

from dphmm._background import Background, Noise
from dphmm._base import Floats, Positions, cached_property
from dphmm._choice.ground import Ground
from dphmm._choice.problem import Problem
from dphmm._choice.residuals import FEWEST, Residuals
from dphmm._models import Likelihood, Model, Normal, traits

NO_CHANGE: Positions = np.zeros(0, np.int32)
ROUNDS = 4
_FEW = 32
"""With more changes than this, another round would be slow and would not decide."""
_LONG = 256
"""Points in the average regime, which let its residuals show any fault."""
_SHARP = 10.0
"""Standard errors. A stair that large would be cut in two, were it on a drift."""


@dataclass(frozen=True, eq=False)
class Candidate:
    ground: Ground
    likelihood: Likelihood
    changepoints: Positions
    """In the sample."""
    log_weight: float
    log_prior: float
    noise: Noise
    """In the ground's units."""

    @property
    def model(self) -> Model:
        return self.likelihood.model

    @property
    def background(self) -> Background:
        return replace(self.ground.background, noise=self.noise.times(self.ground.unit))

    @cached_property
    def residuals(self) -> Residuals:
        return Residuals.of(self.likelihood, self.changepoints)

    @cached_property
    def is_clear(self) -> bool:
        """Whether it is long, flat regimes in white, normal noise, with sharp steps between them.

        No drift and no other scale can then do better. Excerpts have steps where they are joined,
        so theirs are judged later, on the whole series.
        """
        series, starts = self.ground.series, np.r_[0, self.changepoints]
        if self.model != Normal() or self.noise.wanders or len(self.background.outliers) > 2:
            return False
        if len(series.scored_rows()) < _LONG * len(starts):
            return False
        if self.residuals.exact or not (self.residuals.is_white and self.residuals.is_normal):
            return False
        if self.ground.footing.problem.excerpted:
            return True
        line = self.residuals.line
        counts = np.add.reduceat(~np.isnan(series.values), starts, dtype=np.int64)
        if counts.min() < FEWEST:
            return False
        errors = np.nanstd(series.values - line) * np.sqrt(1 / counts[1:] + 1 / counts[:-1])
        return bool((np.abs(np.diff(line[starts])) > _SHARP * errors).all())


class _Weighty(Protocol):
    @property
    def log_weight(self) -> float: ...


C = TypeVar("C", bound=_Weighty)


def best_of(candidates: Iterable[C]) -> C:
    return max(candidates, key=lambda candidate: candidate.log_weight)


def _surprise(values: Floats) -> Floats:
    """The nats, up to 5, by which each point's step from the last is less likely than most."""
    result, observed = np.zeros(len(values)), np.flatnonzero(~np.isnan(values))
    steps = np.abs(np.diff(values[observed]))
    if len(steps) and (typical := 1.5 * np.median(steps)) > 0:
        result[observed[1:]] = np.clip(np.minimum(steps / typical, 4) ** 2 / 2 - 0.5, 0, 5)
    return result


def weigh(
    problem: Problem, ground: Ground, model: Model, log_prior: float, noise: Noise | None = None
) -> Candidate:
    noise = noise or ground.background.noise
    series, key = noise.on(ground.series), (model, *noise.key)
    likelihood = Likelihood(model, series)
    if key not in ground.searches:
        ground.searches[key] = likelihood.core.search(problem.search)
    changepoints, evidence = ground.searches[key]
    if lags := likelihood.traits.lags:
        # Rows without their lags are credited with the average of the rest, less their surprise.
        rows, surprise = series.scored_rows(lags), _surprise(series.values)
        evidence *= len(series.scored_rows()) / max(len(rows), 1)
        evidence -= surprise.sum() - surprise[rows].sum()
    evidence += ground.log_jacobian
    return Candidate(
        ground, likelihood, changepoints, log_prior + ground.log_weight + evidence, log_prior, noise
    )


def settle(
    problem: Problem,
    ground: Ground,
    model: Model,
    log_prior: float,
    kinds: Mapping[str, float],
    start: Positions,
    rounds: int,
) -> Candidate:
    """Alternates between the noise given the changes, and the changes given the noise."""
    # What a variance that is learned would cost in evidence: this one is fixed at its best.
    fixed = math.log(max(len(ground.series) / 2, 1)) / 2
    tried: list[Candidate] = []
    for _ in range(rounds):
        kind, noise = ground.noise_given(start, kinds, trend=traits(model).trend)
        found = weigh(problem, ground, model, log_prior + kinds[kind], noise)
        tried.append(replace(found, log_weight=found.log_weight - fixed))
        count = len(found.changepoints)
        steady = abs(count - len(start)) <= len(start) // 10
        if steady or count > max(_FEW, len(start)) or best_of(tried) is not tried[-1]:
            break
        start = found.changepoints
    return best_of(tried)
