"""What an update of hyperparameters is given, and one update that suits any model."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dphmm import _core
from dphmm._base import Floats, Positions
from dphmm._models.priors import Prior, log_prior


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
