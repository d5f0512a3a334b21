"""Series that travel far from their mean: meters and steep trends."""

import numpy as np
import pandas as pd
import pytest

import dphmm

AFTER = np.arange(300) >= 150


def meter(seed):
    return np.random.default_rng(seed).normal(10, 1, 300).cumsum()


def bent(seed):
    return np.cumsum(1 + 2 * AFTER) + np.random.default_rng(seed).normal(0, 2, 300)


@pytest.mark.parametrize("seed", range(3))
def test_the_forecast_of_a_trend_carries_on_from_its_end(seed):
    ahead = dphmm.fit(bent(seed), rng=0).forecast(5)
    np.testing.assert_allclose(ahead["mean"], 600 + 3 * np.arange(1, 6), atol=1.5)


@pytest.mark.parametrize("seed", range(3))
def test_one_new_reading_far_off_is_only_possible(seed):
    y = meter(seed)
    y[-1] += 100
    fit = dphmm.fit(y, rng=0)
    assert not len(fit.changepoints)
    last = fit.possible_changes.iloc[-1]
    assert (last["index"], last["kind"]) == (299, "level")
    assert last["size"] == pytest.approx(100, abs=5)


@pytest.mark.parametrize("seed", range(6))
def test_two_new_readings_far_off_are_a_change(seed):
    y = meter(seed)
    y[-2:] += 100
    assert dphmm.fit(y, rng=0).changepoints.tolist() == [298]


@pytest.mark.parametrize(
    ("time", "words"),
    [
        (pd.date_range("2024", periods=300, freq="5min"), " per 5 minutes "),
        (pd.date_range("2024", periods=300), " per day "),
        (pd.date_range("2000", periods=300, freq="QS"), " per 3 months "),
        (np.arange(300) * 5, " per step of 5 "),
    ],
)
def test_a_slope_says_what_it_is_for(time, words):
    assert words in dphmm.fit(bent(0), time=time, rng=0).summary().splitlines()[1]


def test_a_fall_from_below_zero_has_no_percentage_in_words():
    line = dphmm.fit(-bent(0), rng=0).summary().splitlines()[1]
    assert "slope fell" in line
    assert "%" not in line


def test_a_change_that_a_limit_removes_is_not_called_possible():
    fit = dphmm.fit(np.random.default_rng(0).normal(np.repeat([0, 9, 6], 100)), rng=0)
    pd.testing.assert_frame_equal(fit.limit(max_changes=1).possible_changes, fit.possible_changes)


def test_a_total_is_not_forecast_to_fall():
    y = np.random.default_rng(0).poisson(20 + 20 * AFTER).cumsum()
    assert dphmm.fit(y, rng=0).forecast(100)["lower"].min() >= y[-1]


def test_whole_numbers_on_their_way_down_may_pass_zero():
    y = np.round(210 - np.arange(200) + np.random.default_rng(0).normal(0, 2, 200))
    assert dphmm.fit(y, rng=0).forecast(25)["mean"].iloc[-1] == pytest.approx(-14, abs=2)
