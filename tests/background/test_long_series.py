"""Series that are judged on excerpts, in which their background barely shows."""

import numpy as np
import pytest

from support.harness import fit_quietly

N, CHANGE = 100_000, 61_234
TIMES = np.arange(N)


def fit_with_a_step(background):
    y = background + np.random.default_rng(0).standard_normal(N) + 3 * (TIMES >= CHANGE)
    fit = fit_quietly(y, chains=2, draws=100, rng=0)
    np.testing.assert_allclose(fit.changepoints, [CHANGE], atol=3)
    return fit


def test_a_slow_drift():
    assert fit_with_a_step(np.random.default_rng(1).normal(0, 0.005, N).cumsum()).noise != "white"


def test_a_slow_trend():
    np.testing.assert_allclose(fit_with_a_step(TIMES / N).segments["slope"], 1 / N, rtol=0.15)


@pytest.mark.parametrize("period", [24, 24.8412, 9000])
def test_a_season_stays_in_phase_to_the_end(period):
    cycle = 3 * np.sin(2 * np.pi * TIMES / period)
    fit = fit_with_a_step(cycle)
    assert fit.season == pytest.approx((period,), rel=1e-3)
    assert np.std((fit.fitted()["season"] - cycle)[-9000:]) < 0.1
