"""Whatever the background, a result is in the data's units and says what was done."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import dphmm
from dphmm._results.regimes import centred
from support import backgrounds
from support.backgrounds import CHANGE, WEEK, N, fitted
from support.harness import fit_quietly

every_example = pytest.mark.parametrize("name", backgrounds.NAMES)


@every_example
def test_the_change_is_found_and_the_background_named(name):
    example, fit = fitted(name)
    np.testing.assert_allclose(fit.changepoints, [CHANGE], atol=2)
    assert re.findall("Background: +(.*)", fit.summary()) == [example.words] * bool(example.words)


@every_example
def test_the_curve_runs_through_the_data(name):
    example, fit = fitted(name)
    curve = fit.fitted()
    np.testing.assert_allclose(curve["mean"], curve["level"] + curve["season"])
    assert (curve["lower"] <= curve["mean"]).all()
    assert (curve["mean"] <= curve["upper"]).all()
    assert curve["season"].any() == bool(fit.season)
    errors = np.delete(example.y - curve["mean"].to_numpy(), fit.outliers)
    for part in (errors[: CHANGE - 10], errors[CHANGE + 10 :]):
        assert abs(part.mean()) < 0.3 * part.std()


@pytest.mark.parametrize(
    ("name", "column", "truth", "tolerance"),
    [
        ("log", "mean", np.exp([0.125, 3.125]), {"rtol": 0.12}),
        ("rank", "mean", [0, 12], {"atol": 1}),
        ("season", "mean", [0, 6], {"atol": 0.3}),
        ("log season", "mean", np.exp(WEEK).mean() * np.exp([0, 1]), {"rtol": 0.04}),
        ("counts", "rate", [10, 50], {"rtol": 0.08}),
        ("shares", "share", [0.3, 120 / 260], {"atol": 0.015}),
        ("held", "mean", [0, 8], {"atol": 0.5}),
        ("total", "slope", [10, 18], {"atol": 0.3}),
    ],
)
def test_regimes_are_in_the_units_of_the_data(name, column, truth, tolerance):
    np.testing.assert_allclose(fitted(name)[1].segments[column], truth, **tolerance)


def test_a_slope_is_for_each_typical_step():
    example, fit = fitted("uneven")
    step = np.median(np.diff(example.arguments["time"]))
    np.testing.assert_allclose(fit.segments["slope"], 0.5 * step, rtol=0.02)


@pytest.mark.parametrize(
    ("name", "truth"),
    [("season", 6 + 10 * WEEK), ("log season", np.exp(1 + WEEK)), ("counts", 50 * (1 + WEEK))],
)
def test_the_curve_and_the_forecast_carry_the_cycle(name, truth):
    fit = fitted(name)[1]
    both = np.r_[fit.fitted()["mean"][-7:], fit.forecast(7)["mean"]]
    np.testing.assert_allclose(both, np.tile(truth, 2), atol=0.08 * np.ptp(truth))


def test_a_bend_is_reported_at_its_median_unless_that_is_an_outlier():
    y = 0.05 * np.maximum(np.arange(300) - 150, 0) + np.random.default_rng(0).normal(size=300)
    record = dphmm.fit(y, rng=0)._record
    aside = replace(record, changepoints=record.changepoints + 3)
    median = centred(aside).changepoints
    assert median.tolist() == record.changepoints.tolist() != []
    hidden = aside.with_channel(background=record.background.with_outliers(median))
    assert centred(hidden).changepoints.tolist() == aside.changepoints.tolist()


def test_a_total_keeps_growing():
    example, fit = fitted("total")
    np.testing.assert_allclose(fit.forecast(5)["mean"] - example.y[-1], 18 * np.arange(1, 6), 0.1)


def test_correlated_noise_is_forgotten_in_the_forecast():
    y = signal.lfilter([1], [1, -0.7], np.r_[np.random.default_rng(0).standard_normal(999), 3.5])
    ahead = dphmm.fit(y, "normal", noise="correlated", rng=0).forecast(12)
    np.testing.assert_allclose(ahead["mean"], y[-1] * 0.7 ** np.arange(1, 13), atol=0.5)


PROCESSES = {
    "log season": (lambda e, w: np.exp(w + 0.3 * e), {"scale": "log", "season": 7}),
    "rank": (lambda e, w: np.sinh(2 * e), {"scale": "rank"}),
    "correlated": (lambda e, w: signal.lfilter([1], [1, -0.7], e), {"noise": "correlated"}),
    "drifting": (lambda e, w: e.cumsum(), {"noise": "drifting"}),
}


@pytest.mark.parametrize("name", PROCESSES)
def test_forecast_bands_cover(name):
    (process, options), inside, widths = PROCESSES[name], [], []
    for seed in range(16):
        y = process(np.random.default_rng(seed).standard_normal(N + 7), np.resize(WEEK, N + 7))
        ahead = fit_quietly(y[:N], "normal", **options, chains=1, draws=100, rng=0).forecast(7)
        inside.append((ahead["lower"] <= y[N:]) & (y[N:] <= ahead["upper"]))
        widths.append((ahead["upper"] - ahead["lower"]) / np.abs(y[N:] - ahead["mean"]))
    assert np.mean(inside) > 0.87
    assert name == "rank" or np.median(widths) < 9  # 5.8 for normal errors


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_the_band_covers_the_true_curve_under_a_season(scale):
    inside, week = [], np.resize(WEEK, N)
    for seed in range(16):
        y, truth = week + np.random.default_rng(seed).normal(0, 0.2, N), week
        if scale == "log":
            y, truth = np.exp(y), np.exp(week + 0.02)
        curve = fit_quietly(y, "normal", scale=scale, season=7, chains=1, rng=0).fitted()
        inside.append((curve["lower"] <= truth) & (truth <= curve["upper"]))
    assert np.mean(inside) > 0.87


def test_where_no_model_fits_the_summary_and_a_warning_say_so():
    with pytest.warns(dphmm.MisfitWarning, match="No model fits well.*season=") as caught:
        fit = dphmm.fit(backgrounds.examples()["rough"].y, noise="white", rng=0)
    assert str(caught[0].message) in fit.summary()
    assert "Caution" not in fitted("season")[1].summary()
