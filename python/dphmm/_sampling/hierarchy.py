"""Priors on a model's hyperparameters, updated between blocks of the core's sweeps."""

import math

import numpy as np

from dphmm import _core
from dphmm._base import Floats, Integers
from dphmm._models import Flat, Likelihood, priors

_WARMUP_BLOCKS = 200


class Hierarchy:
    def __init__(self, likelihood: Likelihood, seed: int) -> None:
        self._likelihood = likelihood
        self._core = likelihood.core
        self._priors = likelihood.learned
        self._rng = np.random.default_rng(seed)

    def run(self, options: _core.Options) -> _core.Result:
        sampler = self._core.sampler(options)
        block = max(1, sampler.warmup // _WARMUP_BLOCKS)
        for done in range(0, sampler.warmup, block):
            sampler.warm_up(min(block, sampler.warmup - done))
            self._likelihood.update(sampler, options.chains, self._rng)
        for _ in range(options.draws):
            self._likelihood.update(sampler, options.chains, self._rng)
            sampler.draw(1)
        return sampler.finish()

    def log_prior(self, values: Floats) -> float:
        return priors.log_prior(self._priors, values)

    def log_marginal(self, partition: Integers, draws: Floats) -> float:
        """log p(y | partition), by importance sampling from a Student t fitted to the draws."""
        from scipy import special, stats

        places = list(self._priors)
        logged = np.array([not isinstance(prior, Flat) for prior in self._priors.values()])
        learned = draws[:, places]
        learned[:, logged] = np.log(learned[:, logged])
        low, centre, high = np.quantile(learned, [0.1, 0.5, 0.9], axis=0)
        width = np.maximum((high - low) / 2, 1e-6)
        steps = stats.t(df=3).rvs((8000, len(places)), random_state=self._rng)
        points = centre + width * steps
        log_weights = (np.log(width) - stats.t(df=3).logpdf(steps)).sum(axis=1)
        log_weights += points[:, logged].sum(axis=1)
        values = draws[0].copy()
        for i, point in enumerate(points):
            if (np.abs(point - centre)[logged] > 60).any():
                log_weights[i] = -np.inf
                continue
            point[logged] = np.exp(point[logged])
            values[places] = point
            log_weights[i] += self._core.log_marginal(partition, values) + self.log_prior(values)
        return float(special.logsumexp(log_weights)) - math.log(len(points))
