"""Priors on a model's hyperparameters, updated between blocks of the core's sweeps."""

import math
from collections.abc import Callable

import numpy as np

from dphmm import _core
from dphmm._models import Model, Normal
from dphmm._models.gaussian import Gaussian
from dphmm._priors import Flat, InverseGamma, Jeffreys
from dphmm._series import Series
from dphmm._types import Floats, Positions

_WARMUP_BLOCKS = 200


class Hierarchy:
    def __init__(self, model: Model, series: Series, core: _core.Model, seed: int) -> None:
        self._model = model
        self._n = len(series)
        self._core = core
        self._priors = model._hierarchy(series)
        self._rng = np.random.default_rng(seed)

    def run(self, options: _core.Options) -> _core.Result:
        sampler = self._core.sampler(options)
        block = max(1, sampler.warmup // _WARMUP_BLOCKS)
        for done in range(0, sampler.warmup, block):
            sampler.warm_up(min(block, sampler.warmup - done))
            self._update(sampler, options.chains)
        for _ in range(options.draws):
            self._update(sampler, options.chains)
            sampler.draw(1)
        return sampler.finish()

    def log_prior(self, values: Floats) -> float:
        return sum(prior._log_density(values[place]) for place, prior in self._priors.items())

    def _update(self, sampler: _core.Sampler, chains: int) -> None:
        values = np.array([sampler.hyperparameters(chain) for chain in range(chains)])
        partitions = [sampler.partition(chain) for chain in range(chains)]
        if isinstance(self._model, Gaussian):
            parameters = np.concatenate([sampler.draw_parameters(i) for i in range(chains)])
            self._conjugate_update(self._model, values, partitions, parameters)
        else:
            for row, partition in zip(values, partitions, strict=True):
                for place in self._priors:
                    self._slice_update(row, place, partition)
        for chain, row in enumerate(values):
            sampler.set_hyperparameters(chain, row)

    def _conjugate_update(
        self, model: Gaussian, values: Floats, partitions: list[Positions], parameters: Floats
    ) -> None:
        """The paper's appendix, for every chain and coefficient at once.

        Where a coefficient's prior scales with its regime's variance, so does its weight here.
        """
        count = (values.shape[1] - 1) // 2
        regimes = np.array([len(partition) + 1 for partition in partitions])
        firsts = np.cumsum(regimes) - regimes
        parameters = parameters.reshape(regimes.sum(), -1)
        coefficients = parameters[:, :count]
        weights = np.ones((len(parameters), 1))
        if not isinstance(model, Normal):
            origins = np.tile(self._core.origin, (len(parameters), 1))
            if model._has_trend:
                edges = [np.r_[0, partition, self._n] for partition in partitions]
                origins[:, 0] = np.concatenate([(e[:-1] + e[1:] - 1) / 2 for e in edges])
            coefficients[:, 0] += (coefficients[:, 1:] * origins).sum(axis=1)
            if not isinstance(model.variance, Jeffreys):
                weights = values[0, 0] / parameters[:, -1:]
        means, variances = values[:, 1 : 1 + count], values[:, 1 + count :]
        if isinstance(model.prior_mean, Flat):
            total = np.add.reduceat(weights, firsts)
            centre = np.add.reduceat(weights * coefficients, firsts) / total
            means[:] = centre + np.sqrt(variances / total) * self._rng.standard_normal(means.shape)
        if isinstance(prior := model.prior_variance, InverseGamma):
            offsets = coefficients - np.repeat(means, regimes, axis=0)
            scale = prior.scale + np.add.reduceat(weights * offsets**2, firsts) / 2
            shape = prior.shape + regimes[:, None] / 2
            variances[:] = scale / self._rng.standard_gamma(shape, variances.shape)

    def _slice_update(self, values: Floats, place: int, partition: Positions) -> None:
        def log_density(log_value: float) -> float:
            if abs(log_value) > 60:
                return -math.inf
            values[place] = math.exp(log_value)
            return self._core.log_marginal(partition, values) + self.log_prior(values) + log_value

        values[place] = math.exp(_slice(log_density, math.log(values[place]), self._rng))

    def log_marginal(self, partition: Positions, draws: Floats) -> float:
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


def _slice(log_density: Callable[[float], float], x: float, rng: np.random.Generator) -> float:
    """One slice-sampling step (Neal 2003), from a randomly placed interval that only shrinks."""
    level = log_density(x) - rng.exponential()
    low = x - 6 * rng.random()
    high = low + 6
    while high - low > 1e-12:
        candidate = rng.uniform(low, high)
        if log_density(candidate) > level:
            return candidate
        low, high = (candidate, high) if candidate < x else (low, candidate)
    return x
