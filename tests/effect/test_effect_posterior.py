"""The chain over the components' variances matches a sum over a grid."""

import numpy as np

from dphmm._effect.averaging import _MOST, Blocks
from dphmm._effect.components import Component

N, NOISE, CELLS, CHAINS = 14, 0.5, 24, 40
CHANCES = (0.5, 0.3)


def summaries(variances):
    """Whether each component is there, and the root of each variance."""
    return np.c_[variances[:, 1:] > 0, np.sqrt(variances)]


def exact(blocks, values):
    edges = np.linspace(np.log(NOISE / N), np.log(_MOST), CELLS + 1)
    present = np.exp((edges[1:] + edges[:-1]) / 2)
    axes = np.meshgrid(present, np.r_[0, present], np.r_[0, present], indexing="ij")
    variances = np.column_stack([axis.ravel() for axis in axes])
    chances = np.array(CHANCES)
    prior = np.where(variances[:, 1:] > 0, chances / CELLS, 1 - chances).prod(axis=1)
    covariances = 1 + np.tensordot(variances, blocks.kernels[:, :N, :N], 1)
    squares = np.linalg.inv(covariances) @ values @ values
    weights = prior * np.exp(-(np.linalg.slogdet(covariances)[1] + squares) / 2)
    return np.average(summaries(variances), axis=0, weights=weights)


def test_the_variances_have_their_exact_posterior():
    rng, ones = np.random.default_rng(0), np.ones(N)
    values = rng.normal(size=N) + rng.normal(0, 0.5, N).cumsum()
    values = (values - values.mean()) / values.std()
    components = [
        Component(kept * ones, ones, ones, chance=chance)
        for kept, chance in zip((0.6, 1.0), CHANCES, strict=True)
    ]
    blocks = Blocks.of(np.eye(N), ones, components, ones[:, None])
    chains = [summaries(blocks.variances(values, NOISE, rng)).mean(axis=0) for _ in range(CHAINS)]
    errors = np.std(chains, axis=0, ddof=1) / np.sqrt(CHAINS)
    assert (errors < 0.02).all()
    assert (np.abs(np.mean(chains, axis=0) - exact(blocks, values)) < 4 * errors).all()
