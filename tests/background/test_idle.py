"""Cycles with a part that is always 0, and changes that such points or held readings hide."""

import numpy as np
import pandas as pd
import pytest

import dphmm

DAYS = pd.date_range("2023-01-02", periods=364)
WEEK = np.array([1, 1.2, 1.1, 1.3, 1.4, 0, 0])


def shop(seed, change=200):
    truth = 200 * WEEK[DAYS.day_of_week] * np.where(np.arange(364) < change, 1, 0.5)
    return pd.Series(truth * np.random.default_rng(seed).lognormal(0, 0.05, 364), DAYS), truth


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("dated", [True, False])
def test_closed_days_stay_at_zero_and_the_size_is_that_of_open_days(seed, dated):
    y, truth = shop(seed)
    fit = dphmm.fit(y if dated else y.to_numpy(), rng=0)
    assert (fit.changepoints.tolist(), fit.season) == ([200], (7,))
    assert "with a part that is always 0" in fit.summary()
    assert fit.changes["percent"][0] == pytest.approx(-50, abs=2)
    np.testing.assert_allclose(fit.segments["average"], [240, 120], 0.03)
    np.testing.assert_allclose(fit.fitted()["mean"], truth, 0.05)
    np.testing.assert_allclose(fit.forecast(7)["mean"], 100 * WEEK, 0.05)


def test_a_change_over_a_weekend_is_reported_on_monday():
    (change,) = dphmm.fit(shop(0, change=202)[0], rng=0).changes.itertuples()
    assert (change.time.day_name(), change.index, change.upper) == ("Monday", 203, 203)


def test_a_change_in_a_held_reading_is_reported_at_the_next_new_one():
    readings = np.random.default_rng(0).standard_normal(80) + 10 * (np.arange(80) >= 40)
    (change,) = dphmm.fit(np.repeat(readings, 20), rng=0).changes.itertuples()
    assert change.index == 800
    assert change.lower < 790


def test_it_is_saved(tmp_path):
    fit = dphmm.fit(shop(0)[0], rng=0)
    fit.save(tmp_path / "fit")
    loaded = dphmm.load(tmp_path / "fit")
    pd.testing.assert_frame_equal(loaded.fitted(), fit.fitted())
    pd.testing.assert_frame_equal(loaded.forecast(7), fit.forecast(7))


@pytest.mark.parametrize("rate", [0.02, 0.2, 1])
def test_zeros_that_fall_by_chance_are_no_cycle(rate):
    for seed in range(5):
        y = pd.Series(np.random.default_rng(seed).poisson(rate, 364), DAYS)
        assert "always 0" not in dphmm.fit(y, rng=0).summary()


@pytest.mark.filterwarnings("ignore::dphmm.MisfitWarning")
def test_days_that_open_later_on_are_not_passed_over():
    y, _ = shop(0, change=364)
    y[(DAYS.day_of_week == 5) & (np.arange(364) > 300)] = 200
    assert dphmm.fit(y, rng=0).fitted()["mean"].iloc[-2] > 0


@pytest.mark.filterwarnings("ignore::dphmm.MisfitWarning")
@pytest.mark.parametrize("options", [{"model": "normal"}, {"season": False}])
def test_it_is_left_alone_without_a_season(options):
    assert dphmm.fit(shop(0)[0], **options, rng=0).season == ()


@pytest.mark.parametrize("value", [50, -1])
def test_a_rare_value_on_a_closed_day_is_an_outlier(value):
    y, _ = shop(0)
    y.iloc[103] = value
    fit = dphmm.fit(y, rng=0)
    assert (fit.changepoints.tolist(), fit.outliers.tolist()) == ([200], [103])
    assert fit.changes["percent"][0] == pytest.approx(-50, abs=2)


def test_days_with_no_exposure_are_forecast_from_the_exposure_to_come():
    hours = 8.0 * (DAYS.day_of_week < 5)
    y = pd.Series(np.random.default_rng(0).poisson(10 * hours), DAYS)
    ahead = dphmm.fit(y, exposure=hours, rng=0).forecast(7, exposure=np.full(7, 8))
    np.testing.assert_allclose(ahead["mean"], 80, 0.05)


def test_a_limit_keeps_changes_on_open_days():
    levels = np.repeat([100, 120, 160, 180], 91) + np.random.default_rng(0).normal(0, 5, 364)
    fit = dphmm.fit(pd.Series(levels * (DAYS.day_of_week < 5), DAYS), rng=0)
    assert fit.limit(max_changes=1).changepoints.tolist() == [182]


def test_a_rise_from_nothing_has_no_percentage():
    fit = dphmm.fit(shop(0, change=364)[0] * (np.arange(364) >= 140), rng=0)
    assert fit.changepoints.tolist() == [140]
    assert np.isnan(fit.changes["percent"][0])
