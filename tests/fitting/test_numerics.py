import numpy as np
import pytest

import dphmm
from support.harness import fit_quietly

CONTINUOUS = ["auto", "normal", "meanvar", "trend", "ar"]
EVERY = [*CONTINUOUS, "poisson", "negbin", "binomial"]


@pytest.mark.parametrize("model", CONTINUOUS)
@pytest.mark.parametrize(
    ("shift", "factor"), [(1e9, 1), (0, 1e-6), (0, 1e6), (0, 1e300), (0, 1e-300)]
)
def test_units_do_not_matter(model, shift, factor):
    y, _ = dphmm.simulate(400, [100, 250], means=[0, 3, 1], rng=0)
    plain, moved = (dphmm.fit(x, model, rng=0) for x in (y, y * factor + shift))
    assert len(plain.changepoints) == 2
    np.testing.assert_array_equal(moved.changepoints, plain.changepoints)
    shifts = shift * (moved.fitted().columns != "season")
    np.testing.assert_allclose((moved.fitted() - shifts) / factor, plain.fitted(), atol=0.2)


def test_evidence_follows_the_units():
    y, _ = dphmm.simulate(50, 1, rng=0)
    plain, scaled = (dphmm.fit(x, "meanvar", method="exact") for x in (y, y * 1e100))
    assert scaled.log_evidence == pytest.approx(plain.log_evidence - 50 * np.log(1e100))
    assert scaled.model.prior_variance == pytest.approx(plain.model.prior_variance * 1e200)


@pytest.mark.parametrize("model", ["normal", "meanvar", "trend"])
@pytest.mark.parametrize("far", ["value", "level"])
def test_quiet_regimes_keep_their_variance(model, far):
    y, _ = dphmm.simulate(3000, [2000], means=[0, 2], rng=0)
    y[500 : 501 if far == "value" else 1000] += 1e15 if far == "value" else 1e11
    fit = fit_quietly(y, model, rng=0)
    np.testing.assert_allclose(
        fit.changepoints, [500, 501 if far == "value" else 1000, 2000], atol=3
    )
    variance = (
        fit.draws["variance"].mean() if model == "normal" else fit.segments["variance"].iloc[-1]
    )
    assert variance == pytest.approx(1, rel=0.15)


@pytest.mark.parametrize("model", EVERY)
@pytest.mark.parametrize("y", [[1], [0, 1], [1, np.nan, 0]])
@pytest.mark.parametrize("method", ["mcmc", "exact"])
def test_tiny_series(model, y, method):
    fit = dphmm.fit(y, model, method=method, rng=0)
    assert fit.count_probability.sum() == pytest.approx(1)
    assert np.isfinite(fit.fitted()).all(axis=None)


@pytest.mark.parametrize("n", [2, 5, 100, 50_000])
@pytest.mark.parametrize(
    ("model", "value"),
    [(model, value) for model in EVERY for value in (0, 1)]
    + [(model, value) for model in CONTINUOUS for value in (0.1, -7e20)]
    + [("poisson", 1e12), ("negbin", 1e12)],
)
def test_a_constant_series_has_no_change(model, value, n):
    assert len(dphmm.fit(np.full(n, value), model, rng=0).changepoints) == 0


def test_rounding_makes_no_changes_in_huge_counts():
    y = np.random.default_rng(0).poisson(np.repeat([1e15, 2e15], 100))
    assert fit_quietly(y, "poisson", rng=0).changepoints.tolist() == [100]


@pytest.mark.parametrize("model", ["normal", "meanvar", "ar", "poisson"])
def test_missing_values_keep_their_positions(model):
    y, _ = dphmm.simulate(600, [400], "poisson", means=[3, 30], rng=0)
    y[:5] = y[100:300] = y[-3:] = np.nan
    assert 400 in fit_quietly(y, model, rng=0).changepoints


def test_a_change_within_a_gap_is_reported_after_it():
    y, _ = dphmm.simulate(200, [100], means=[0, 6], rng=0)
    y[90:110] = np.nan
    (change,) = dphmm.fit(y, "normal", rng=0).changes.itertuples()
    assert (change.index, change.upper) == (110, 110)
    assert change.lower <= 92


def test_a_huge_exposure_does_not_erase_the_rest():
    y = np.r_[3, np.full(50, 2), np.full(50, 20)]
    exposure = np.r_[1e18, np.ones(100)]
    fit = fit_quietly(y, dphmm.Poisson(1, 0.1), exposure=exposure, rng=0)
    np.testing.assert_allclose(fit.segments["rate"], [0, 2, 20], atol=0.1)
