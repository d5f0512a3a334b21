"""Effects of known size, and dates on which nothing happened."""

import numpy as np
import pandas as pd
import pytest

import dphmm
from dphmm._effect import components

pytestmark = pytest.mark.filterwarnings("ignore::dphmm.ConvergenceWarning")


def agrees(effect, truth, widest):
    """Within the interval's whole width, about four SDs, which is itself bounded."""
    width = effect.total_upper - effect.total_lower
    return abs(effect.total - truth) < width < widest


def test_a_launch(launch):
    assert agrees(launch, 150, 40)
    assert launch.total_upper - launch.total_lower > 0.9 * 3.92 * np.sqrt(30)
    assert launch.average == pytest.approx(launch.total / 30)
    assert launch.percent_lower < launch.percent < launch.percent_upper
    assert launch.percent == pytest.approx(100 * launch.total / launch.points["predicted"].sum())
    assert launch.probability > 0.99


def test_a_faint_drift_widens_the_interval():
    """Each total, over its stated SD, should be standard normal."""
    scores = []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        y = rng.normal(size=160) + rng.normal(0, 0.12, 160).cumsum()
        effect = dphmm.effect(y, 120, rng=0)
        scores.append(3.92 * effect.total / (effect.total_upper - effect.total_lower))
    assert 0.4 < np.sqrt(np.mean(np.square(scores))) < 1.8


def test_a_trend_goes_on_through_a_gap():
    days = np.r_[:100, 130:150]
    y = 0.5 * days + np.random.default_rng(1).normal(size=120)
    assert agrees(dphmm.effect(y, 100, time=days, rng=0), 0, 100)
    assert agrees(dphmm.effect(y, 100, time=days, model="trend", noise="correlated", rng=0), 0, 1e3)


def test_a_span_with_a_finer_step_keeps_the_cycle():
    hours = np.r_[0:240:2, 240:400]
    y = 9 * np.sin(2 * np.pi * hours / 24) + np.random.default_rng(2).normal(size=len(hours))
    time = pd.Timestamp("2024-01-01") + pd.to_timedelta(hours, "h")
    assert dphmm.effect(y, "2024-01-11", time=time, rng=0).points["effect"].std() < 1.5


def test_an_earlier_change_is_not_the_effect():
    y = np.random.default_rng(3).normal(size=220) + 10 * (np.arange(220) >= 150)
    effect = dphmm.effect(y, 200, rng=0)
    assert agrees(effect, 0, 45)
    assert effect.fit.changepoints.tolist() == [150]


def test_a_factor_on_the_log_scale():
    t = np.arange(200)
    y = np.exp(0.02 * t + np.random.default_rng(4).normal(0, 0.05, 200)) * np.where(t < 180, 1, 1.3)
    effect = dphmm.effect(y, 180, rng=0)
    assert effect.fit.scale == "log"
    assert effect.percent == pytest.approx(30, abs=7)


def test_spikes_are_part_of_what_is_predicted():
    rng = np.random.default_rng(5)
    y = rng.normal(size=600)
    y[np.arange(0, 600, 25) + rng.integers(2, 23, 24)] += 40
    effect = dphmm.effect(y, 500, scale="linear", rng=0)
    assert len(effect.fit.outliers) == 20
    assert agrees(effect, 0, 120)


@pytest.mark.parametrize("name", ["exposure", "trials"])
def test_counts_follow_their_sizes(name):
    rng, later = np.random.default_rng(6), np.arange(320) >= 300
    sizes = rng.integers(500, 1000, 320) * np.where(later, 3, 1)
    y = rng.binomial(sizes, np.where(later, 0.06, 0.05))
    effect = dphmm.effect(y, 300, **{name: sizes}, rng=0)
    assert agrees(effect, 0.01 * sizes[later].sum(), 300)


def test_closed_days_are_predicted_closed(sales):
    effect = dphmm.effect(sales * (sales.index.day_of_week != 6), "2023-07-20", rng=0)
    sundays = effect.points[effect.points.index.day_of_week == 6]
    assert (sundays["predicted_upper"] == 0).all()
    assert agrees(effect, 5 * 26, 40)


@pytest.mark.parametrize("name", ["controls", "covariates"])
def test_what_moved_another_series_too_is_no_effect(name):
    rng, later = np.random.default_rng(7), np.arange(230) >= 200
    common = rng.normal(size=230).cumsum() + 6 * later
    y, other = 2 * common + rng.normal(size=230) + 4 * later, common + rng.normal(0, 0.1, 230)
    other[210] = np.nan
    effect = dphmm.effect(y, 200, **{name: other}, rng=0)
    assert effect.n == 29
    assert agrees(effect, 4 * 29, 80)


def test_a_holiday_in_the_span_is_no_effect(sales):
    days = sales.index[[20, 65, 110, 160, 215]]
    y = sales - 40 * sales.index.isin(days)
    effect = dphmm.effect(y, "2023-07-20", holidays=days, rng=0)
    assert effect.points.loc[days[-1], "effect"] == pytest.approx(5, abs=4)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_the_unit_does_not_matter(unit):
    y = np.random.default_rng(8).normal(size=110) + 4 * (np.arange(110) >= 100)
    assert agrees(dphmm.effect(y * unit, 100, rng=0), 40 * unit, 25 * unit)


def test_a_constant_that_stays():
    effect = dphmm.effect(np.full(40, 0.1), 30, rng=0)
    assert -1e-6 < effect.total_lower <= 0 <= effect.total_upper < 1e-6


def test_components_have_their_covariances():
    times = np.array([0, 1, 1.5, 4, 5])
    gaps, ones, points = np.diff(times, prepend=-1), np.ones(5), np.eye(5)

    def covariance(component):
        weights = component.of_shocks(points)[:, :5]
        return weights.T @ weights

    decay = np.exp(-np.abs(times - times[:, None]) / 2)
    assert covariance(components.memory(gaps, 2, ones)) == pytest.approx(decay)
    shared = np.minimum.outer(times, times) + 1
    assert covariance(components.walk(gaps, ones)) == pytest.approx(shared)
    line = np.outer(times + 1, times + 1)
    assert covariance(components.slope(gaps, points[0])) == pytest.approx(line)
