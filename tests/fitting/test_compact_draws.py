"""A result keeps fixed hyperparameters once, and short offsets in 16 bits."""

import pickle

import numpy as np
import pytest

import dphmm
from dphmm._sampling import Shared


def test_shared_draws_come_back_whole():
    draws = np.random.default_rng(0).normal(size=(3, 5, 4))
    draws[..., 1], draws[..., 3] = 7, -2
    draws[2, 0, 3] = 9
    shared, flat = Shared.of(draws), draws.reshape(15, 4)
    assert shared.moving == (0, 2, 3)
    np.testing.assert_array_equal(shared.whole(), draws)
    np.testing.assert_array_equal(shared.at(np.array([14, 0, 10, 6])), flat[[14, 0, 10, 6]])
    np.testing.assert_array_equal(shared.medians(), np.median(flat, axis=0))


def test_a_short_fit_keeps_little_but_its_four_sampled_numbers():
    fit = dphmm.fit(dphmm.simulate(200, 1, rng=0).y, "normal", rng=0)
    assert len(pickle.dumps(fit._record)) < 1.5 * 4 * 8 * 2000


@pytest.mark.parametrize("draws", [3000, 3300])
def test_draws_on_either_side_of_what_16_bits_can_count(draws):
    y = np.random.default_rng(0).normal(size=330) + 30 * (np.arange(330) // 30 % 2)
    fit = dphmm.fit(y, "normal", chains=1, draws=draws, rng=0)
    counts = fit.draws["count"]
    assert counts.dtype == np.int64
    assert (counts.sum() < 2**15) == (draws == 3000)
    assert set(range(30, 330, 30)) <= set(fit.partition(0, -1))
    assert counts.min() == 10
