"""Repeated values: held readings, a sensor that dies or sticks, a shop that closes, and stairs."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import dphmm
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


@pytest.mark.parametrize("scale", [None, "rank"])
def test_a_shop_that_has_closed_has_no_weekends(scale):
    days = np.arange(400)
    sales = (100 + 30 * (days % 7 >= 5) + np.random.default_rng(0).normal(0, 3, 400)) * (days < 300)
    fit = fit_quietly(
        pd.Series(sales, pd.date_range("2021-01-04", periods=400)), scale=scale, rng=0
    )
    assert fit.changepoints.tolist() == [300]
    assert fit.forecast(7)["mean"].abs().max() < 3
    errors = fit.fitted()["mean"].to_numpy() - sales
    assert np.abs(errors[300:]).max() < 1
    assert not fit.season or errors[:300].std() < 3.5


@pytest.mark.parametrize(("count", "length"), [(10, 5), (20, 10), (20, 30), (120, 10)])
def test_even_stairs_are_changes(count, length):
    fit = fit_quietly(np.arange(count).repeat(length), rng=0)
    assert fit.changepoints.tolist() == list(range(length, count * length, length))
    assert set(fit.changes["kind"]) == {"level"}


def test_a_few_plateaus_are_changes_and_many_are_held_readings():
    readings = np.random.default_rng(0).normal(size=100)
    assert len(fit_quietly(np.abs(readings[:25]).cumsum().repeat(10), rng=0).changepoints) == 24
    assert len(fit_quietly(np.arange(25).repeat(40) * 7 % 25, rng=0).changepoints) == 24
    assert not len(fit_quietly(readings.repeat(40), rng=0).changepoints)
