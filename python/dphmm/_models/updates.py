"""Updates of the hyperparameters that a hierarchy learns, and what they are given."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dphmm import _core
from dphmm._base import Floats, Integers, Positions
from dphmm._models.priors import Flat, InverseGamma, Prior, log_prior


@dataclass(frozen=True, eq=False)
class Chains:
    """The state of every chain between two blocks of sweeps."""

    core: _core.Model
    n: int
    priors: dict[int, Prior]
    values: Floats
    """(chain, hyperparameter). An update writes here."""
    partitions: list[Positions]
    draw_parameters: Callable[[], Floats]
    """A draw for each regime of each chain in turn."""

    @property
    def regimes(self) -> Integers:
        return np.array([len(partition) + 1 for partition in self.partitions])


def conjugate_update(
    chains: Chains, coefficients: Floats, weights: Floats, rng: np.random.Generator
) -> None:
    """The prior means and variances of coefficients (Ko, Chong and Ghosh 2015, appendix)."""
    count, regimes = coefficients.shape[1], chains.regimes
    firsts = np.cumsum(regimes) - regimes
    means, variances = chains.values[:, 1 : 1 + count], chains.values[:, 1 + count :]
    if isinstance(chains.priors.get(1), Flat):
        total = np.add.reduceat(weights, firsts)
        centre = np.add.reduceat(weights * coefficients, firsts) / total
        means[:] = centre + np.sqrt(variances / total) * rng.standard_normal(means.shape)
    if isinstance(prior := chains.priors.get(1 + count), InverseGamma):
        offsets = coefficients - np.repeat(means, regimes, axis=0)
        scale = prior.scale + np.add.reduceat(weights * offsets**2, firsts) / 2
        shape = prior.shape + regimes[:, None] / 2
        variances[:] = scale / rng.standard_gamma(shape, variances.shape)


def slice_update(chains: Chains, rng: np.random.Generator) -> None:
    """Each learned hyperparameter in turn, on the log scale, with the regimes integrated out."""

    def update(values: Floats, place: int, partition: Positions) -> None:
        def log_density(log_value: float) -> float:
            if abs(log_value) > 60:
                return -math.inf
            values[place] = math.exp(log_value)
            prior = log_prior(chains.priors, values)
            return chains.core.log_marginal(partition, values) + prior + log_value

        values[place] = math.exp(_slice(log_density, math.log(values[place]), rng))

    for row, partition in zip(chains.values, chains.partitions, strict=True):
        for place in chains.priors:
            update(row, place, partition)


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
