"""Noise with several nuisances at once, which the structural model averages over."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import dphmm
from support.harness import fit_quietly

SEEDS = range(5)


def rough(rng, n, memory=0.8):
    return lfilter([1], [1, -memory], rng.standard_t(3, n))


def mostly(holds):
    return sum(bool(holds(np.random.default_rng([26, seed]))) for seed in SEEDS) >= len(SEEDS) - 1


def has(fit, *places):
    found = fit.changepoints
    return len(found) == len(places) and (np.abs(found - places) <= 3).all()


@pytest.mark.parametrize("places", [(), (300,)])
class TestWithAndWithoutAStep:
    def step(self, places, n, size):
        return size * np.searchsorted(places, np.arange(n), "right")

    def test_wild_shocks_that_linger(self, places):
        step = self.step(places, 700, 15)
        assert mostly(lambda rng: has(fit_quietly(rough(rng, 700) + step, rng=0), *places))

    def test_a_cycle_that_swells(self, places):
        def holds(rng):
            week = np.linspace(3, 8, 700) * np.resize([1, 0.5, 0, 0.2, 0.8, -1, -1.5], 700)
            y = week + rng.normal(size=700) + self.step(places, 700, 3)
            fit = fit_quietly(y, time=pd.date_range("2024", periods=700), rng=0)
            fits = np.std(y - fit.fitted()["mean"].to_numpy()) < 1.1
            return has(fit, *places) and fits and "weekly cycle of varying size" in fit.summary()

        assert mostly(holds)

    def test_a_regression_with_memory(self, places):
        def holds(rng):
            x = rng.normal(size=500)
            y = (2 + self.step(places, 500, 2)) * x + 0.3 * rough(rng, 500, 0.9)
            fit = fit_quietly(y, covariates=x, rng=0)
            return has(fit, *places) and fit.model.name == "regression"

        assert mostly(holds)

    def test_runs_that_share_a_commit(self, places):
        def holds(rng):
            y = np.repeat(rng.normal(size=60), 10) + rng.normal(0, 0.2, 600)
            commits = np.repeat([f"c{i}" for i in range(60)], 10)
            fit = fit_quietly(y + self.step(places, 600, 8), time=commits, rng=0)
            return fit.changepoints.tolist() == list(places)

        assert mostly(holds)


def test_a_change_among_repeats_is_reported_at_their_edge():
    y = np.random.default_rng(0).normal(size=200) + 8 * (np.arange(200) >= 101)
    assert dphmm.fit(y, time=np.repeat(list("abcdefghijklmnopqrst"), 10), rng=0).changepoints == [
        100
    ]


def test_a_long_series_gets_its_weights():
    y = rough(np.random.default_rng(0), 50_000, 0.5) + 6 * (np.arange(50_000) // 10_000 % 2)
    fit = fit_quietly(y, scale="linear", rng=0)
    assert has(fit, 10_000, 20_000, 30_000, 40_000)
    assert len(fit._record.background.noise.weights) == 50_000


def test_the_options_hold():
    y = rough(np.random.default_rng(0), 400) + 15 * (np.arange(400) >= 200)
    fit = fit_quietly(y, chains=3, draws=40, min_length=30, beta=0.5, rng=0)
    assert fit.draws["count"].shape == (3, 40)
    assert (fit.draws["beta"] == 0.5).all()
    assert (
        min(np.diff(np.r_[0, fit.partition(c, d), 400]).min() for c in range(3) for d in range(40))
        >= 30
    )
    assert not len(fit_quietly(y, outliers=False, rng=0).outliers)
    for noise in ("white", "correlated", "drifting"):
        assert fit_quietly(y, noise=noise, rng=0).noise == noise


def test_threads_do_not_alter_the_draws():
    y = rough(np.random.default_rng(0), 400)
    one, two = (fit_quietly(y, threads=threads, rng=0) for threads in (1, 2))
    np.testing.assert_array_equal(one.draws["log_posterior"], two.draws["log_posterior"])


@pytest.mark.parametrize("time", [2020 + np.arange(200) // 70, ["a"] * 130 + ["b"] * 70])
def test_a_coarse_label_hides_no_change(time):
    rng, step = np.random.default_rng(0), 12 * (np.arange(200) >= 100)
    for noise in (rng.normal(size=200), rough(rng, 200, 0.6)):
        assert has(fit_quietly(noise + step, time=time, rng=0), 100)


def test_a_long_cycle_that_swells():
    n, rng = 20_000, np.random.default_rng(0)
    week = np.linspace(3, 12, n) * np.resize([1, 0.5, 0, 0.2, 0.8, -1, -1.5], n)
    y = week + rng.normal(size=n) + 3 * (np.arange(n) >= 10_000)
    fit = fit_quietly(y, season=7, scale="linear", rng=0)
    assert has(fit, 10_000)
    assert np.std(y - fit.fitted()["mean"].to_numpy()) < 1.1


def test_held_shares_are_one_reading():
    rng = np.random.default_rng(0)
    trials = rng.integers(500, 3000, 300)
    y = rng.binomial(trials, np.repeat([0.03, 0.05], 150) * rng.lognormal(0, 0.1, 300))
    assert has(fit_quietly(np.repeat(y, 4), trials=np.repeat(trials, 4), rng=0), 600)


def test_shares_at_their_limits_are_not_held():
    rng = np.random.default_rng(0)
    trials = rng.integers(5, 12, 300)
    y = rng.binomial(trials, np.repeat([0.01, 0.99, 0.3, 0.99, 0.01, 0.99], 50))
    assert fit_quietly(y, trials=trials, rng=0).noise == "white"


def test_a_late_step_is_not_lost_to_an_earlier_era_of_several_modes():
    def found(rng):
        old = rng.choice([55.0, 70, 85], 300) + rng.normal(0, 1.5, 300)
        y = np.r_[old, rng.normal(38, 1, 70), rng.normal(48, 1, 10)]
        return (np.abs(fit_quietly(y, rng=0).changepoints - 370) <= 3).any()

    assert all(found(np.random.default_rng(seed)) for seed in range(20))
