import numpy as np
import pytest

import dphmm
from dphmm import datasets


def test_coal():
    fit = dphmm.fit(datasets.coal(), dphmm.Poisson(shape=2, rate=1), rng=0)
    (change,) = fit.changepoints
    assert 39 <= change <= 41
    assert fit.segments["rate"][0] == pytest.approx(3.1, abs=0.1)


@pytest.mark.parametrize("model", ["auto", "normal", "meanvar"])
def test_nile(model):
    assert dphmm.fit(datasets.nile(), model, rng=0).changes["time"].tolist() == [1899]


def test_the_great_moderation():
    fit = dphmm.fit(datasets.us_gdp()[:"2003Q3"], dphmm.AR(2), rng=0)
    (time,) = fit.changes["time"]
    before, after = fit.segments["variance"]
    assert 1982 <= time.year <= 1984
    assert 3.5 < before / after < 6.5


def test_regression_recovers_its_coefficients():
    rng = np.random.default_rng(0)
    x = 50 + 10 * rng.standard_normal(400)
    y = 7 + np.repeat([3.0, 2.9], 200) * x + 0.3 * rng.standard_normal(400)
    fit = dphmm.fit(y, covariates={"price": x}, rng=0)
    assert fit.changepoints.tolist() == [200]
    np.testing.assert_allclose(fit.segments["price"], [3, 2.9], atol=0.01)
    np.testing.assert_allclose(fit.segments["variance"], 0.09, rtol=0.3)


def test_trend_reports_the_level_at_each_start():
    y = np.r_[5 + 0.1 * np.arange(150), 30 - 0.2 * np.arange(150)]
    fit = dphmm.fit(y + np.random.default_rng(0).normal(0, 0.5, 300), "trend", rng=0)
    np.testing.assert_allclose(fit.segments["level"], [5, 30], atol=0.3)
    np.testing.assert_allclose(fit.segments["slope"], [0.1, -0.2], atol=0.005)
    np.testing.assert_allclose(fit.fitted()["mean"], y, atol=0.3)


def test_negbin_estimates_its_dispersion():
    means = np.repeat([10, 30], 1000)
    y = np.random.default_rng(0).negative_binomial(4, 4 / (4 + means))
    fit = dphmm.fit(y, "negbin", rng=0)
    assert fit.model.dispersion == pytest.approx(4, rel=0.2)
    np.testing.assert_allclose(fit.segments["rate"], [10, 30], rtol=0.1)


def test_a_long_series():
    y, truth = dphmm.simulate(1_000_000, 200, rng=0)
    found = dphmm.fit(y, "normal", rng=0).changepoints
    assert len(found) == 200
    assert np.mean(np.abs(found - truth) <= 20) > 0.97


@pytest.mark.parametrize(("length", "height"), [(1, 12), (3, 7), (20, 3)])
@pytest.mark.parametrize("model", ["normal", "meanvar"])
def test_a_short_bump_in_a_long_series(model, length, height):
    edges = [123_457, 123_457 + length]
    y, _ = dphmm.simulate(300_000, edges, means=[0, height, 0], rng=0)
    np.testing.assert_allclose(dphmm.fit(y, model, rng=0).changepoints, edges, atol=2)


@pytest.mark.parametrize(("length", "rate"), [(1, 60), (4, 25), (30, 10)])
def test_a_short_burst_in_long_counts(length, rate):
    edges = [123_457, 123_457 + length]
    y, _ = dphmm.simulate(300_000, edges, "poisson", means=[4, rate, 4], rng=0)
    np.testing.assert_allclose(dphmm.fit(y, "poisson", rng=0).changepoints, edges, atol=2)
