"""Controls explain a series with weights that hold throughout."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import dphmm
from dphmm._cli import main

QUICK = {"chains": 2, "draws": 200, "rng": 0}
DAYS = pd.date_range("2023-01-01", periods=500)
RNG = np.random.default_rng(0)
CONTROLS = pd.DataFrame(RNG.normal(size=(500, 10)).cumsum(axis=0), DAYS, list("abcdefghij"))
NOISE = RNG.normal(size=500)
STEP = 5.0 * (np.arange(500) >= 300)
Y = (50 + 3 * CONTROLS["c"] + STEP + NOISE).rename("y")


def weights(fit):
    return fit.control_weights.set_index("control")["weight"]


@pytest.mark.parametrize(
    "noise",
    [NOISE, lfilter([0.6], [1, -0.7], NOISE), NOISE + 4 * (DAYS.day_of_week >= 5), NOISE**3 / 4],
    ids=["white", "correlated", "weekly", "heavy"],
)
def test_the_useful_one_is_found_and_uncovers_a_step(noise):
    fit = dphmm.fit(Y - NOISE + noise, controls=CONTROLS, **QUICK)
    assert fit.changepoints.tolist() == [300]
    np.testing.assert_allclose(weights(fit), 3 * (CONTROLS.columns == "c"), atol=0.06)
    assert not len(dphmm.fit(Y - NOISE + noise, **QUICK).changepoints)


def test_the_interval_of_a_weight_covers_it():
    covered = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        x = lfilter([1], [1, -0.8], rng.normal(size=200))
        y = x + lfilter([1], [1, -0.6], rng.normal(size=200))
        row = dphmm.fit(y, "normal", controls=x, noise="correlated", **QUICK).control_weights
        covered += row["weight_lower"][0] < 1 < row["weight_upper"][0]
    assert 52 <= covered < 60


@pytest.mark.parametrize("factor", [1e-200, 1e200])
def test_units_do_not_matter(factor):
    fit = dphmm.fit(Y * factor, controls=CONTROLS["c"] * factor, **QUICK)
    assert fit.changepoints.tolist() == [300]
    assert weights(fit)["c"] == pytest.approx(3, abs=0.06)


def test_logs_give_an_elasticity():
    y, x = np.exp(Y / 20), np.exp(CONTROLS["c"] / 10)
    table = dphmm.fit(y, controls=x, **QUICK).control_weights
    assert table["logged"].all()
    assert table["weight"][0] == pytest.approx(1.5, abs=0.03)


def test_copies_constants_and_a_wild_value_do_no_harm():
    controls = pd.DataFrame({"c": CONTROLS["c"], "copy": CONTROLS["c"], "flat": 7.0})
    controls.iloc[100, :2] = 9999
    fit = dphmm.fit(Y, controls=controls, **QUICK)
    assert (fit.changepoints.tolist(), fit.outliers.tolist()) == ([300], [100])
    assert weights(fit).sum() == pytest.approx(3, abs=0.06)


def test_a_price_with_one_step_leaves_no_change_there():
    price = pd.Series(10.0 + 2 * (np.arange(500) > 200), DAYS)
    for seed in range(8):
        y = np.random.default_rng(seed).normal(size=500) - 2 * price
        fit = dphmm.fit(y, controls=price, **QUICK)
        assert weights(fit)["x0"] == pytest.approx(-2, abs=0.2)
        assert (np.abs(fit.changepoints - 200) > 50).all()


def test_spikes_that_the_series_follows_are_kept():
    for seed in range(5):
        rng = np.random.default_rng(seed)
        spend = rng.normal(10, 0.02, 500) + 8 * (rng.random(500) < 0.02)
        fit = dphmm.fit(2 * spend + NOISE, controls=spend, **QUICK)
        assert weights(fit)["x0"] == pytest.approx(2, abs=0.2)


def test_without_a_season_a_control_may_be_the_cycle():
    weekend = pd.Series(DAYS.day_of_week >= 5, DAYS, name="weekend")
    fit = dphmm.fit(10 * weekend + NOISE + STEP, "normal", controls=weekend, **QUICK)
    assert fit.changepoints.tolist() == [300]


def test_they_pair_by_label_and_gaps_are_told():
    controls = CONTROLS[["c"]].copy()
    controls.iloc[20:25] = np.nan
    with pytest.warns(UserWarning, match="a control is missing there: 5"):
        fit = dphmm.fit(Y[10:], controls=controls[::-1], **QUICK)
    assert fit.changepoints.tolist() == [290]
    assert "5 points left out" in fit.summary()
    controls.iloc[200:] = np.nan
    with pytest.raises(ValueError, match="'c' at 305: fill its gaps"):
        dphmm.fit(Y, controls=controls)
    with pytest.raises(ValueError, match="controls column 'c' lacks 10 of y's labels"):
        dphmm.fit(Y, controls=CONTROLS["c"][10:])
    with pytest.raises(ValueError, match='"exponential" cannot take controls'):
        dphmm.fit(Y.abs(), "exponential", controls=CONTROLS)


def test_a_saved_fit_watches_with_them(tmp_path):
    dphmm.fit(Y[:250], controls=CONTROLS, **QUICK).save(tmp_path / "fit")
    monitor = pickle.loads(pickle.dumps(dphmm.load(tmp_path / "fit").monitor()))
    with pytest.raises(ValueError, match="needs, with each point, its controls"):
        monitor.update(Y.iloc[250])
    band = monitor.predict(controls=CONTROLS.iloc[250] + 10)
    assert band.median == pytest.approx((Y - NOISE).iloc[250] + 30, abs=1)
    alarms = monitor.update(Y[250:], controls=CONTROLS[250:])
    assert [alarm.index for alarm in alarms] == [300]
    with pytest.raises(ValueError, match="takes no controls"):
        dphmm.Monitor().update(1.0, controls=[1.0])


def test_tables_batches_and_the_command(tmp_path, capsys):
    table = pd.DataFrame({"y": Y, "z": NOISE[::-1] - CONTROLS["a"]})
    dphmm.fit(table, controls=CONTROLS, **QUICK).save(tmp_path / "fit")
    fit = dphmm.load(tmp_path / "fit")
    assert fit.changepoints.tolist() == [300]
    used = fit.control_weights.query("weight != 0")
    assert used[["column", "control"]].to_numpy().tolist() == [["y", "c"], ["z", "a"]]

    frame = table.join(CONTROLS[["a", "c"]])
    fits = dphmm.fit_many(frame, controls=["a", "c"], **QUICK)
    assert {key: x.changepoints.tolist() for key, x in fits.items()} == {"y": [300], "z": []}

    frame.assign(site="s").to_csv(tmp_path / "y.csv")
    flags = ["--column", "y", "--column", "z", "--control", "a", "--control", "c", "--csv", "-"]
    for further in ([], ["--group", "site"]):
        assert main(["fit", str(tmp_path / "y.csv"), *flags, *further, "--seed", "0"]) == 0
        _, row = capsys.readouterr().out.splitlines()
        assert "2023-10-28" in row


def test_a_long_series():
    rng = np.random.default_rng(0)
    x = rng.normal(size=50_000).cumsum()
    y = x / 2 + rng.normal(size=50_000) + 2 * (np.arange(50_000) >= 31_000)
    (found,) = dphmm.fit(y, controls=x, **QUICK).changepoints
    assert abs(found - 31_000) <= 5
