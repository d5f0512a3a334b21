"""Repeated values: held readings, a sensor that dies or sticks, a shop that closes, and stairs."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import dphmm
from dphmm._background import Held
from support.harness import fit_quietly

RNG = np.random.default_rng(0)
SENSORS = {
    "rounded": np.round(21 + 0.05 * lfilter([1], [1, -0.95], RNG.normal(size=600)), 1),
    "polled": RNG.normal(20, 1, 120).repeat(5),
    "interpolated": np.interp(np.arange(600), np.arange(0, 601, 5), RNG.normal(20, 1, 121)),
}


@pytest.mark.parametrize("sticks", [False, True])
@pytest.mark.parametrize("name", SENSORS)
class TestASensorThatStops:
    @pytest.fixture
    def value(self, name, sticks):
        return SENSORS[name][-1] if sticks else 0.0

    def test_is_a_change_and_is_forecast_where_it_stopped(self, name, value):
        assert "held readings" in fit_quietly(SENSORS[name], rng=0).summary()
        fit = fit_quietly(np.r_[SENSORS[name], np.full(100, value)], rng=0)
        assert fit.changepoints.tolist() == pytest.approx([600], abs=12)
        assert fit.forecast(1)["mean"].item() == pytest.approx(value, abs=0.1)

    def test_is_a_change_of_its_table(self, name, value):
        other = np.random.default_rng(1).normal(size=700)
        fit = fit_quietly(np.c_[np.r_[SENSORS[name], np.full(100, value)], other], rng=0)
        last_move = np.flatnonzero(SENSORS[name] != value)[-1]
        assert fit.changepoints.tolist() == pytest.approx([last_move], abs=12)

    def test_raises_one_alarm_across_a_restart(self, name, value, tmp_path):
        monitor, alarms = fit_quietly(SENSORS[name], rng=0).monitor(), []
        for _ in range(25):
            alarms += monitor.update(np.full(8, value))
            monitor.save(tmp_path / "state")
            monitor = dphmm.load(tmp_path / "state")
        assert len(alarms) == 1
        assert alarms == fit_quietly(SENSORS[name], rng=0).monitor().update(np.full(200, value))


@pytest.mark.parametrize("scale", [None, "linear", "log", "rank"])
def test_a_shop_that_has_closed_has_no_weekends(scale):
    days = np.arange(400)
    sales = (100 + 30 * (days % 7 >= 5) + np.random.default_rng(0).normal(0, 3, 400)) * (days < 300)
    fit = fit_quietly(
        pd.Series(sales, pd.date_range("2021-01-04", periods=400)), scale=scale, rng=0
    )
    assert fit.changepoints.tolist() == [300]
    assert fit.forecast(7)["mean"].abs().max() < 3
    errors = fit.fitted()["mean"].to_numpy() - sales
    assert np.abs(errors[302:]).max() < 1
    assert errors[:300].std() < 3.5
    table = np.c_[sales, np.random.default_rng(1).normal(size=400)]
    assert fit_quietly(table, season=7, rng=0).changepoints.tolist() == [300]


def test_a_monitor_keeps_the_season_through_an_outage():
    y = (
        100
        + 40 * np.sin(np.arange(2000) * np.pi / 24)
        + np.random.default_rng(0).normal(0, 3, 2000)
    )
    y[970:1000] = 0
    assert len(fit_quietly(y[:1000], rng=0).monitor().update(y[1000:])) <= 2


@pytest.mark.parametrize(("count", "length"), [(10, 5), (20, 10), (20, 30), (25, 4), (120, 20)])
def test_even_stairs_are_changes(count, length):
    fit = fit_quietly(np.arange(count).repeat(length), rng=0)
    assert fit.changepoints.tolist() == list(range(length, count * length, length))
    assert set(fit.changes["kind"]) == {"level"}
    assert fit.forecast(20)["mean"].min() > 0.9 * (count - 1)


def test_a_few_uneven_stairs_are_changes_but_held_noise_and_a_rounded_line_are_not():
    readings = np.random.default_rng(0).normal(size=100)
    assert len(fit_quietly(np.abs(readings[:25]).cumsum().repeat(10), rng=0).changepoints) == 24
    for count in (30, 100):
        assert not len(fit_quietly(readings[:count].repeat(24), rng=0).changepoints)
    assert not len(fit_quietly(np.arange(2000) // 5, rng=0).changepoints)


def test_stairs_may_have_a_gap_or_last_a_month():
    months = pd.date_range("2020", "2022-06-30").to_period("M").asi8
    gappy = np.where(np.arange(600) == 105, np.nan, np.arange(600) // 20)
    for y in (months, gappy):
        assert len(fit_quietly(y, rng=0).changepoints) == 29


def test_the_flat_end_of_an_interpolation_is_a_hold():
    for readings in np.random.default_rng(0).normal(size=(10, 80)):
        y = np.interp(np.arange(400), np.arange(0, 400, 5), readings)
        assert len(Held.among(y).positions) == 320


def test_a_sensor_may_die_again_and_again():
    alive = SENSORS["polled"]
    y = np.r_[alive[:100], np.zeros(50), alive[100:230], np.zeros(70), alive[230:360], np.zeros(99)]
    changepoints = fit_quietly(y, rng=0).changepoints.tolist()
    assert changepoints == pytest.approx([100, 150, 280, 350, 480], abs=5)
