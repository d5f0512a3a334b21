"""Sharp steps in white noise spare the choice some candidates, but none that could have won."""

import numpy as np
import pytest
from scipy.signal import lfilter

from support.harness import fit_quietly

N = 6000
STEPS = [1500, 3000, 4500]
LEVELS = np.repeat([0.0, 2, -1, 1], 1500)


def weighed(fit):
    return " ".join(candidate.label for candidate in fit._record.candidates)


def noise(seed):
    return np.random.default_rng(seed).normal(size=N)


def test_sharp_steps_are_not_weighed_as_ranks_or_lags():
    fits = [fit_quietly(LEVELS + noise(seed), draws=50, rng=0) for seed in range(10)]
    for fit in fits:
        np.testing.assert_allclose(fit.changepoints, STEPS, atol=10)
    assert sum("rank" not in weighed(fit) and "ar(1)" not in weighed(fit) for fit in fits) >= 7


@pytest.mark.parametrize("seed", range(3))
def test_faint_steps_are_weighed_as_lags(seed):
    assert "ar(1)" in weighed(fit_quietly(LEVELS / 8 + noise(seed), draws=50, rng=0))


@pytest.mark.parametrize("seed", range(3))
def test_correlations_that_cancel_over_the_series_are_found(seed):
    halves = np.split(noise(seed), 2)
    y = np.concatenate(
        [lfilter([1], [1, x], half) for x, half in zip((0.2, -0.2), halves, strict=True)]
    )
    np.testing.assert_allclose(fit_quietly(y, draws=50, rng=0).changepoints, [N / 2], atol=200)


@pytest.mark.parametrize("seed", range(3))
def test_a_drift_between_sharp_steps_is_not_cut_into_stairs(seed):
    y = LEVELS + noise(seed) + np.random.default_rng(seed + 10).normal(0, 0.015, N).cumsum()
    np.testing.assert_allclose(fit_quietly(y, draws=50, rng=0).changepoints, STEPS, atol=10)


def test_sharp_steps_do_not_hide_a_volatility():
    y = 2 * LEVELS + noise(0) * np.exp(0.3 * np.sin(np.arange(N) / 60))
    assert "wandering volatility" in fit_quietly(y, draws=50, rng=0).summary()
