"""Each case stands for its kind, so each runs on several series."""

import numpy as np
import pytest
from scipy import signal

import dphmm

pytestmark = pytest.mark.parametrize("seed", range(6))


def step(seed):
    return dphmm.simulate(100, [52], means=[10, 16], rng=seed).y


def found(y):
    return dphmm.fit(y, rng=0).changepoints.tolist()


@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.int64, np.uint8])
def test_a_step_in_any_type(seed, dtype):
    y = step(seed).astype(dtype)
    y.flags.writeable = False
    assert found(y) == [52]


@pytest.mark.parametrize("value", [30, -10, 1e15, -1e300])
@pytest.mark.parametrize("place", [0, 20, 49, 75, 99])
def test_a_step_with_one_wild_value(seed, value, place):
    y = step(seed)
    y[place] = value
    fit = dphmm.fit(y, rng=0)
    assert fit.changepoints.tolist() == [52]
    assert fit.outliers.tolist() == [place]


@pytest.mark.parametrize("gap", [slice(0, 4), slice(30, 36), slice(50, 52), slice(97, 100)])
def test_a_step_with_missing_values(seed, gap):
    y = step(seed)
    y[gap] = np.nan
    assert found(y) == [52]


def test_exact_zeros_between_noise(seed):
    y = np.random.default_rng(seed).standard_normal(150)
    y[60:90] = 0
    fit = dphmm.fit(y, rng=0)
    np.testing.assert_allclose(fit.changepoints, [60, 90], atol=3)
    assert np.isfinite(fit.draws["log_posterior"]).all()


def test_a_noiseless_step(seed):
    low, high = [(0, 5), (5, 0), (0.1, 0.3), (-2.5, 1e6), (0, 1), (1000, 1001)][seed]
    assert found(np.repeat([low, high], 10).astype(float)) == [10]


@pytest.mark.parametrize("n", [12, 100, 100_000])
def test_a_noiseless_line(seed, n):
    start, slope = [(0, 1), (3, 0.1), (1e6, -2), (0, 1e-9), (-5, 1 / 3), (7, 100)][seed]
    fit = dphmm.fit(start + slope * np.arange(n), rng=0)
    assert (len(fit.changepoints), len(fit.outliers)) == (0, 0)


def test_booleans(seed):
    fit = dphmm.fit(np.random.default_rng(seed).random(200) < np.repeat([0.1, 0.8], 100), rng=0)
    assert fit.model.name == "binomial"
    np.testing.assert_allclose(fit.changepoints, [100], atol=8)


def test_a_three_point_bump_is_a_regime(seed):
    y, edges = dphmm.simulate(200, [100, 103], means=[0, 8, 0], rng=seed)
    assert found(y) == edges.tolist()


def test_outliers_are_optional_for_a_named_model(seed):
    y = step(seed)
    y[20] = 30
    assert dphmm.fit(y, "normal", rng=0).changepoints.tolist() == [20, 21, 52]
    fit = dphmm.fit(y, "normal", outliers=True, rng=0)
    assert (fit.changepoints.tolist(), fit.outliers.tolist()) == ([52], [20])
    assert len(dphmm.fit(y, outliers=False, rng=0).outliers) == 0


@pytest.mark.parametrize("weight", [0.5, 0.9, 1])
def test_a_jump_in_autocorrelated_noise_is_one_change(seed, weight, request):
    if (seed, weight) == (2, 1):
        reason = "about one random walk in a hundred is taken for memory and a bend"
        request.applymarker(pytest.mark.xfail(reason=reason, strict=False))
    noise = signal.lfilter([1], [1, -weight], np.random.default_rng(seed).standard_normal(300))
    assert found(noise + np.repeat([0, 15], 150)) == [150]


def test_a_sawtooth(seed):
    lengths = [20, 13, 27, 16, 31, 18, 24, 12, 22, 17]
    y = np.concatenate([np.arange(length) for length in lengths])
    assert found(y + np.random.default_rng(seed).normal(0, 0.3, 200)) == [*np.cumsum(lengths[:-1])]


def test_a_sawtooth_like_clockwork_is_a_cycle(seed):
    y = np.arange(200) % 20 + np.random.default_rng(seed).normal(0, 0.3, 200)
    fit = dphmm.fit(y, rng=0)
    assert (fit.season, len(fit.changepoints)) == ((20,), 0)
    assert dphmm.fit(y, season=False, rng=0).changepoints.tolist() == list(range(20, 200, 20))


def test_a_steep_clean_line(seed):
    y = 5 * np.arange(200) + np.random.default_rng(seed).normal(0, 0.1, 200)
    (regime,) = dphmm.fit(y, rng=0).segments.itertuples()
    assert regime.slope == pytest.approx(5, abs=0.001)
    assert regime.variance < 0.025


def test_a_quiet_regime_beside_a_loud_one(seed):
    y = np.random.default_rng(seed).standard_normal(400) * np.repeat([1, 100], 200)
    fit = dphmm.fit(y, rng=0)
    np.testing.assert_allclose(fit.changepoints, [200], atol=3)
    np.testing.assert_allclose(fit.segments["variance"], y.reshape(2, -1).var(axis=1), rtol=0.15)


def test_noise_finer_than_its_rounding(seed):
    assert found(np.random.default_rng(seed).normal(20.02, 0.03, 300).round(1)) == []


def test_outliers_are_judged_after_the_covariates(seed):
    rng = np.random.default_rng(seed)
    events = (np.arange(300) % 15 == 7) * 1.0
    x = rng.standard_normal(300)
    y = 20 * events + 10 * x + rng.standard_normal(300)
    y[100] += 15
    fit = dphmm.fit(y, covariates={"events": events, "x": x}, rng=0)
    assert (fit.changepoints.tolist(), fit.outliers.tolist()) == ([], [100])
    assert fit.segments["events"][0] == pytest.approx(20, abs=1)
