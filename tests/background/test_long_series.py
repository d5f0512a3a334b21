"""Series that are judged on excerpts, in which their background barely shows."""

import numpy as np
import pytest
from scipy.signal import lfilter

from dphmm._background import Noise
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


@pytest.mark.parametrize("n", [20_000, 60_000])
@pytest.mark.parametrize("shape", ["line", "growth", "walk"])
def test_ranks_are_weighed_on_the_whole_series(shape, n):
    noise, t = np.random.default_rng(1).normal(size=n), np.arange(n)
    y = {"line": 0.01 * t + noise, "growth": np.exp(3 * t / n + noise / 50), "walk": noise.cumsum()}
    fit = fit_quietly(y[shape], draws=50, rng=0)
    assert fit.scale != "rank"
    assert not len(fit.changepoints)


def test_counts_on_a_long_line_are_not_cut_into_stairs():
    rng = np.random.default_rng(2)
    rng.normal(size=90_000)
    fit = fit_quietly(rng.poisson(5 + np.arange(30_000) / 300), draws=50, rng=0)
    assert fit.model.name == "trend"
    assert "level" not in set(fit.changes["kind"])


def test_a_fast_drift_keeps_its_white_noise():
    noise = np.random.default_rng(1).normal(size=(6, 200_000))
    assert not len(fit_quietly(noise[4].cumsum() + 3 * noise[5], draws=20, rng=0).changepoints)


def test_a_slow_drift_is_correlated_noise_if_that_was_asked_for():
    rng = np.random.default_rng(1)
    y = rng.normal(size=200_000) + rng.normal(0, 0.002, 200_000).cumsum()
    assert fit_quietly(y, noise="correlated", draws=20, rng=0).noise == "correlated"


def rough(seed, n=N):
    """Memory with heavy tails, a cycle, and three steps."""
    noise = lfilter([1], [1, -0.5], np.random.default_rng(seed).standard_t(4, n))
    steps = n * np.array([11, 47, 83]) // 100
    levels = (np.arange(n)[:, None] >= steps) @ [6, -6, -6]
    return levels + noise + 4 * np.sin(2 * np.pi * np.arange(n) / 288), steps


@pytest.mark.parametrize("seed", range(3))
def test_heavy_tails_make_no_change_between_the_excerpts(seed):
    y, steps = rough(seed)
    fit = fit_quietly(y, draws=100, rng=0)
    assert "heavy tails" in fit.summary()
    np.testing.assert_allclose(fit.changepoints, steps, atol=20)  # a wild shock may lead a step


def test_wild_shocks_are_discounted_in_every_stretch():
    y, _ = rough(0)
    background = fit_quietly(y, draws=20, rng=0)._record.background
    wild = np.abs(np.random.default_rng(0).standard_t(4, N)) > 4
    wild[background.outliers] = False
    factors = background.noise.weights
    for rows in np.split(np.arange(N), 10):
        assert factors[rows][wild[rows]].mean() > 2 * np.median(factors[rows])


def test_the_weights_do_not_depend_on_the_threads():
    y, _ = rough(0)
    y[30_000:65_000] = np.nan  # longer than a stretch
    fits = [fit_quietly(y, draws=20, threads=threads, rng=0) for threads in (1, 2)]
    first, second = (fit._record.background.noise.weights for fit in fits)
    assert np.isfinite(first).all()
    np.testing.assert_array_equal(first, second)


@pytest.mark.parametrize("n", [17_000, 32_000, 90_000])
def test_a_cycle_whose_size_wanders_is_followed_to_the_end(n):
    t = np.arange(n)
    cycle = 4 * np.exp(0.4 * np.sin(9 * t / n)) * np.sin(2 * np.pi * t / 12)
    fit = fit_quietly(cycle + np.random.default_rng(0).normal(size=n), draws=20, rng=0)
    assert not len(fit.changepoints)
    assert np.std(fit.fitted()["season"] - cycle) < 0.2


def test_a_second_look_is_dropped_if_it_makes_more_changes(monkeypatch):
    """The means of blocks cannot see a short memory, which their noise would then leave out."""
    rng = np.random.default_rng(0)
    y = (
        lfilter([1], [1, -0.9], rng.normal(size=N))
        + lfilter([1], [1, -0.9995], rng.normal(size=N)) / 40
    )
    monkeypatch.setattr(Noise, "refined", lambda *_: Noise(sd=1.0, shared=True))
    y += rng.normal(0, 0.03, N).cumsum()
    assert len(fit_quietly(y, draws=20, rng=0).changepoints) < 100
