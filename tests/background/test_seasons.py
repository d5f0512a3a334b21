"""Cycles from the dates, from the data, and as given."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import dphmm
from support.harness import fit_quietly


def noise_with_a_step(n):
    return np.random.default_rng(0).standard_normal(n) + 5 * (np.arange(n) >= n // 2)


def assert_finds(cycle, periods, **arguments):
    """The cycle, the step under it, and the level without either noise or cycle."""
    n = len(cycle)
    fit = dphmm.fit(cycle + noise_with_a_step(n), **arguments, rng=0)
    assert fit.season == pytest.approx(periods, rel=0.002)
    assert {type(period) for period in fit.season} <= {int, float}
    assert fit.changepoints.tolist() == [n // 2]
    assert np.std(fit.fitted()["season"] - cycle) < 0.6
    return fit


@pytest.mark.parametrize("start", ["2024-03-18", "2024-10-01"])
def test_a_day_follows_the_local_clock(start):
    times = pd.date_range(start, periods=24 * 26, freq="h", tz="Europe/Berlin")
    future = pd.date_range(times[-1], periods=49, freq="h")[1:]
    assert times[0].utcoffset() != future[-1].utcoffset()
    fit = assert_finds(20.0 * times.hour.isin(range(9, 17)), (24,), time=times)
    assert "daily cycle" in fit.summary()
    ahead = fit.forecast(48)
    assert ahead.index.equals(future)
    np.testing.assert_allclose(ahead["mean"], 5 + 20 * future.hour.isin(range(9, 17)), atol=1.5)


@pytest.mark.parametrize("n", [1009, 4099])
def test_a_prime_length_does_not_shift_the_period(n):
    assert_finds(3 * np.sin(2 * np.pi * np.arange(n) / 37.3), (37.3,))


def test_business_days_with_holidays():
    days = pd.bdate_range("2024-01-01", periods=210).delete([3, 40, 41, 97, 160, 207])
    fit = assert_finds(8.0 * (days.day_of_week == 4), (5,), time=days)
    assert "weekly cycle" in fit.summary()
    ahead = fit.forecast(10)
    assert ahead.index.equals(pd.bdate_range(days[-1], periods=11)[1:])
    np.testing.assert_allclose(ahead["mean"], 5 + 8 * (ahead.index.day_of_week == 4), atol=1)


@pytest.mark.parametrize(
    ("time", "period"),
    [
        (pd.date_range("2010", periods=144, freq="ME"), 12),
        (pd.date_range("2010", periods=144, freq="MS").delete([5, 30, 31, 100]), 12),
        (pd.period_range("2010", periods=144, freq="M"), 12),
        (pd.period_range("1990", periods=120, freq="Q"), 4),
    ],
    ids=["month ends", "absent months", "months", "quarters"],
)
def test_a_year_of_months(time, period):
    fit = assert_finds(9.0 * (time.month == 12), (period,), time=time)
    assert "yearly cycle" in fit.summary()
    ahead = fit.forecast(period)
    np.testing.assert_allclose(ahead["mean"], 5 + 9 * (ahead.index.month == 12), atol=1.5)


def test_absent_rows_keep_their_phase():
    kept = np.sort(np.random.default_rng(1).choice(400, 260, replace=False))
    days = pd.date_range("2024", periods=400)[kept]
    assert_finds(8.0 * (days.day_of_week >= 5), (7,), time=days)


@pytest.mark.parametrize("given", [False, True])
@pytest.mark.parametrize("periods", [(12.42,), (7, 30.5)])
def test_fractional_and_several_periods(periods, given):
    cycle = sum(4 * np.sin(2 * np.pi * np.arange(600) / period) for period in periods)
    assert_finds(cycle, periods, season=list(periods) if given else None)


@pytest.mark.parametrize(
    "season",
    [28, "7D", "1W", "168h", dt.timedelta(weeks=1), np.timedelta64(7, "D"), ["7D", 28], True],
    ids=str,
)
def test_ways_to_give_a_week(season):
    time = pd.date_range("2024", periods=280, freq="6h")
    cycle = 4 * np.sin(2 * np.pi * np.arange(280) / 28)
    assert_finds(cycle, (28,), model="normal", time=time, season=season)


def test_noise_has_no_season():
    time = pd.date_range("2024", periods=400, freq="h")
    draws = np.random.default_rng(0).standard_normal((20, 400))
    fits = (fit_quietly(y, time=time, chains=1, draws=3, rng=0) for y in draws)
    assert sum(bool(fit.season) for fit in fits) <= 1


def test_a_period_is_not_pulled_by_harmonics_that_are_only_noise():
    times, slips = np.arange(4000), []
    for seed in range(10):
        y = 3 * np.sin(2 * np.pi * times / 361.3 + seed)
        y += np.random.default_rng(seed).standard_normal(4000)
        found = dphmm.fit(y, "normal", season=True, chains=1, draws=3, rng=0).season
        slips.append(min(abs(4000 / period - 4000 / 361.3) for period in found))
    assert max(slips) < 0.05  # of a cycle, over the whole series


@pytest.mark.parametrize(("n", "half"), [(8000, 700), (15_000, 700), (60_000, 700), (30_000, 1000)])
def test_a_period_near_a_day_is_not_taken_for_one(n, half):
    y = np.random.default_rng(0).normal(50, 1, n) + 5 * (np.arange(n) // half % 2)
    dated = fit_quietly(y, time=pd.date_range("2021", periods=n, freq="min"), draws=50, rng=0)
    undated = fit_quietly(y, draws=50, rng=0)
    assert dated.season == undated.season
    assert (
        len(dated.changepoints)
        == len(undated.changepoints)
        == (0 if dated.season else (n - 1) // half)
    )


def test_a_day_is_found_beside_a_stronger_period_near_it():
    t = np.arange(60_000)
    y = np.random.default_rng(0).normal(size=len(t)) + 5 * (t // 700 % 2)
    y += np.sin(2 * np.pi * t / 1440)
    fit = fit_quietly(y, time=pd.date_range("2021", periods=len(t), freq="min"), draws=50, rng=0)
    assert (fit.season[:2], len(fit.changepoints)) == ((1400, 1440), 0)
