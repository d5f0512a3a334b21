"""Holidays are learned, and are no changes."""

import pickle
import sys

import holidays
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import dphmm
from dphmm._background.regression import holiday_dates
from dphmm._background.regression.precision import Precision
from dphmm._cli import main
from support.harness import fit_quietly

QUICK = {"chains": 2, "draws": 200, "rng": 0}
DAYS = pd.date_range("2021-01-01", "2023-12-31")
NAMED = {
    "Easter": ["2021-04-04", "2022-04-17", "2023-04-09", "2024-03-31"],
    "fair": ["2021-09-02", "2022-09-02", "2023-09-02", "2024-09-02"],
    "idle": ["2021-07-20", "2022-07-20", "2023-07-20"],
}


def around(times, dates, first, last):
    days = pd.DatetimeIndex(dates)
    reached = [days + pd.Timedelta(days=offset) for offset in range(first, last + 1)]
    return times.tz_localize(None).normalize().isin(np.concatenate(reached))


def signal(times=DAYS, launch="2023-06-15"):
    """In SDs of the noise."""
    effects = 8.0 * around(times, NAMED["fair"], 1, 3) - 10 * around(times, NAMED["Easter"], -2, 1)
    level = 3 * (times.day_of_week >= 5) + 4 * (times.tz_localize(None) >= launch)
    return pd.Series(effects + level, times)


def shop(times=DAYS, **given):
    return 100 + signal(times, **given) + np.random.default_rng(0).normal(size=len(times))


@pytest.fixture(scope="module")
def fit():
    return dphmm.fit(shop(), holidays=NAMED, **QUICK)


def dates_of(fit):
    return fit.changes["time"].dt.strftime("%Y-%m-%d").tolist()


def test_their_reach_and_size_are_learned(fit):
    assert dates_of(fit) == ["2023-06-15"]
    table = fit.holiday_effects
    assert table[["holiday", "dates", "first", "last"]].to_numpy().tolist() == [
        ["Easter", 3, -2, 1],
        ["fair", 3, 1, 3],
        ["idle", 3, 0, 0],
    ]
    assert (table["size_lower"] <= [-10, 8, 0]).all()
    assert (table["size_upper"] >= [-10, 8, 0]).all()
    assert (table["size_upper"] - table["size_lower"] < 2).all()


def test_the_summary_names_the_option_only_where_it_would_help(fit):
    assert "holidays=" in dphmm.fit(shop(), **QUICK).summary()
    assert "holidays=" not in fit.summary()
    scattered = shop() - signal()
    scattered.iloc[np.random.default_rng(1).choice(len(DAYS), 25)] += 20
    assert "holidays=" not in dphmm.fit(scattered, **QUICK).summary()
    monthly = shop() - signal() + 30 * DAYS.is_month_end
    assert "holidays=" not in dphmm.fit(monthly, season=False, **QUICK).summary()


def test_the_level_and_the_plot_are_without_them(fit):
    curves = fit.fitted()
    assert np.ptp(curves["level"]["2022"]) < 0.5
    assert np.abs(curves["mean"] - 100 - signal())["2022"].max() < 1.5
    figure = fit.plot(ax=Figure().subplots())
    (dots,) = figure.findobj(lambda artist: artist.get_gid() == "adjusted")
    assert 95 < np.nanmin(dots.get_ydata()) < np.nanmax(dots.get_ydata()) < 109


def test_a_forecast_and_a_monitor_expect_them(fit, tmp_path):
    fit.save(tmp_path / "fit")
    again = dphmm.load(tmp_path / "fit")
    pd.testing.assert_frame_equal(again.holiday_effects, fit.holiday_effects)
    later = shop(pd.date_range("2024-01-01", "2024-10-01"))
    errors = again.forecast(len(later))["mean"] - 100 - signal(later.index)
    assert errors.abs().max() < 2.5
    monitor = pickle.loads(pickle.dumps(again.monitor()))
    assert not [alarm for time, y in later[:120].items() for alarm in monitor.update(y, time)]
    assert not monitor.update(later[120:])
    plain = dphmm.fit(shop() - signal() + 4 + 3 * (DAYS.day_of_week >= 5), **QUICK)
    assert plain.monitor().update(later)


@pytest.mark.parametrize("launch", ["2022-04-10", "2022-04-21", "2022-09-10"])
def test_a_step_beside_one_stays_a_step(launch):
    assert dates_of(dphmm.fit(shop(launch=launch), holidays=NAMED, **QUICK)) == [launch]


def test_an_outage_of_one_year_is_not_spread_over_the_others():
    y = shop()
    y["2022-07-19":"2022-07-26"] -= 15
    fit = dphmm.fit(y, holidays=NAMED, **QUICK)
    assert dates_of(fit) == ["2022-07-19", "2022-07-27", "2023-06-15"]


def test_a_weekend_can_differ():
    days = pd.date_range("2012-01-01", "2023-12-31")
    on_it = (days.month == 12) & (days.day == 25)
    y = shop(days, launch="2030") - signal(days) - np.where(days.day_of_week >= 5, 4, 15) * on_it
    row = dphmm.fit(y, "normal", season=7, holidays="US", **QUICK).holiday_effects.iloc[0]
    assert row["holiday"] == "Christmas Day"
    np.testing.assert_allclose([row["size"], row["weekend_size"]], [-15, -4], atol=1.5)


def test_hours_follow_the_local_clock_and_a_profile():
    hours = pd.date_range("2022-03-01", "2022-09-20", freq="h", tz="America/Los_Angeles")
    by_day = 2 * (hours.hour >= 8) * (hours.hour < 20)
    y = shop(hours, launch="2030") + (by_day - 1) * (signal(hours) - 3 * (hours.day_of_week >= 5))
    fit = dphmm.fit(y, holidays=NAMED, **QUICK)
    assert not len(fit.changepoints)
    assert np.abs(y - fit.fitted()["mean"]).max() < 5


@pytest.mark.parametrize("model", ["auto", "poisson"])
def test_counts(model):
    y = pd.Series(np.random.default_rng(0).poisson(40 * np.exp(signal() / 10)), DAYS)
    fit = dphmm.fit(y, model, season="7D", holidays=NAMED, **QUICK)
    assert np.abs(fit.changepoints - DAYS.get_loc("2023-06-15")).tolist() <= [3]
    assert len(fit.changepoints) == 1
    percents = fit.holiday_effects.set_index("holiday")["percent"]
    np.testing.assert_allclose(percents[["Easter", "fair"]], [-63, 122], rtol=0.25)


@pytest.mark.parametrize("step", ["B", "W-MON"])
def test_business_days_and_weeks(step):
    y = shop() if step == "B" else shop().resample(step, label="left", closed="left").mean()[1:-1]
    y = y.asfreq(step)
    (found,) = dphmm.fit(y, holidays=NAMED, **QUICK).changes["time"]
    assert abs(found - pd.Timestamp("2023-06-15")) <= pd.Timedelta(days=7)


def test_ranks_give_effects_in_the_units_of_the_data():
    fit = dphmm.fit(shop(), scale="rank", holidays=NAMED, **QUICK)
    np.testing.assert_allclose(fit.holiday_effects["size"][:2], [-10, 8], atol=1)


def test_a_table_has_them_for_each_column(tmp_path):
    table = pd.DataFrame({"a": shop(), "b": shop()[::-1].to_numpy() - signal()[::-1].to_numpy()})
    dphmm.fit(table, holidays=NAMED, **QUICK).save(tmp_path / "fit")
    fit = dphmm.load(tmp_path / "fit")
    assert dates_of(fit) == ["2023-06-15"]
    assert fit.holiday_effects.query("size != 0")["column"].tolist() == ["a", "a"]


def test_a_batch_resumes_only_with_the_same_holidays(tmp_path):
    for _ in range(2):
        fits = dphmm.fit_many({"a": shop()}, holidays=NAMED, directory=tmp_path, **QUICK)
    assert dates_of(fits["a"]) == ["2023-06-15"]
    with pytest.raises(ValueError, match="holidays"):
        dphmm.fit_many({"a": shop()}, holidays="US", directory=tmp_path, **QUICK)


def test_the_forms_of_the_option():
    pairs = [(name, day) for name, days in NAMED.items() for day in days]
    expected = holiday_dates.checked(NAMED)
    assert holiday_dates.checked(pd.DataFrame(pairs, columns=["holiday", "ds"])) == expected
    assert holiday_dates.checked({day: name for name, day in pairs}) == expected
    unnamed = holiday_dates.checked(pd.DatetimeIndex([day for _, day in pairs]))
    assert dict(unnamed.holidays) == {days[0]: days for _, days in expected.holidays}

    def in_2022(given):
        return holiday_dates.in_years(holiday_dates.checked(given), range(2022, 2023))

    bavaria = holidays.DE(subdiv="BY", language="en_US")  # or the locale would choose
    assert "2022-01-06" in dict(in_2022(bavaria).holidays)["Epiphany"]
    assert "Epiphany" not in dict(in_2022("DE").holidays)
    mixed = dict(in_2022(["de-by", NAMED, "2022-02-02"]).holidays)
    assert {"Epiphany", "fair", "2022-02-02"} <= set(mixed)
    assert in_2022("EG").weekend == in_2022(holidays.EG()).weekend == (4, 5)


def test_days_that_are_always_closed(tmp_path):
    growing = np.exp(shop() / 30 + np.arange(len(DAYS)) / 600)
    y = growing.mask(around(DAYS, NAMED["Easter"], 0, 1), 0)
    dphmm.fit(y, holidays=NAMED, **QUICK).save(tmp_path / "fit")
    fit = dphmm.load(tmp_path / "fit")
    assert (fit.scale, dates_of(fit)) == ("log", ["2023-06-15"])
    row = fit.holiday_effects.iloc[0]
    assert row[["holiday", "first", "last", "percent"]].tolist() == ["Easter", -2, 1, -100]
    forecast = fit.forecast(100)["upper"]
    assert forecast.index[forecast == 0].strftime("%m-%d").tolist() == ["03-31", "04-01"]


@pytest.mark.parametrize("label", ["left", "right"])
def test_a_week_may_go_by_either_end(label):
    y = shop(launch="2030") - signal() - 60 * ((DAYS.month == 12) & (DAYS.day == 25))
    weeks = y.resample("W", label=label, closed=label).sum()[1:-1]
    row = dphmm.fit(weeks, holidays="US", **QUICK).holiday_effects.iloc[0]
    assert (row["holiday"], row["first"], row["last"]) == ("Christmas Day", 0, 0)
    assert row["size"] == pytest.approx(-60, abs=5)


def test_yes_or_no_keeps_its_model():
    y = pd.Series(np.random.default_rng(3).binomial(1, 0.2 + 0.3 * (DAYS >= "2023-03-15")), DAYS)
    fit = fit_quietly(y, holidays="US", controls=shop(), **QUICK)
    assert (fit.model.name, len(fit.changepoints)) == ("binomial", 1)
    assert not fit.monitor().update(1.0, controls=100.0)


@pytest.mark.parametrize(
    ("given", "y", "message"),
    [
        ("XX", shop(), "no country has the code 'XX'"),
        ("US-ZZ", shop(), "no subdivision 'ZZ'; it has AK"),
        ("Germany", shop(), "takes a country such as"),
        (["01/02/2022"], shop(), "'01/02/2022' is not a date"),
        ({"a": [None]}, shop(), "None is not a date"),
        (True, shop(), "takes a country"),
        ("US", shop().to_numpy(), "needs at least three dates"),
        ("US", shop().resample("MS").mean(), "a point for each week"),
    ],
)
def test_refusals(given, y, message):
    with pytest.raises((ValueError, TypeError), match=message):
        dphmm.fit(y, holidays=given)


def test_dates_far_from_the_series_are_warned_of():
    with pytest.warns(UserWarning, match="holidays names none of the 60 points"):
        assert dphmm.fit(shop()[:60], holidays=["1999-01-01"], **QUICK).holiday_effects.empty


def test_a_country_needs_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "holidays", None)
    with pytest.raises(ImportError, match="pip install holidays"):
        dphmm.fit(shop(), holidays="NZ")


def test_the_command_takes_names_and_dates(tmp_path, capsys):
    shop().to_csv(tmp_path / "y.csv")
    flags = [f"--holidays={name}={','.join(days)}" for name, days in NAMED.items()]
    assert main(["fit", str(tmp_path / "y.csv"), *flags, "--seed", "0"]) == 0
    assert capsys.readouterr().out.startswith("1 change")


@pytest.mark.parametrize("n", [37, 64, 601])
def test_the_precision_is_one_matrix_in_all_its_forms(n):
    rng = np.random.default_rng(n)
    precision, rows = Precision(rng.normal(size=n).cumsum() / 9 + rng.normal(size=n)), np.arange(n)
    cosines = np.sqrt(2 / n) * np.cos(np.pi * np.outer(rows, rows + 0.5) / n)
    matrix = cosines.T @ (precision._weights[:n, None] * cosines)
    np.testing.assert_allclose(precision(np.eye(n)), matrix, atol=1e-9)
    np.testing.assert_allclose(precision.entries(rows[:, None], rows), matrix, atol=1e-9)
    steps = np.triu(np.ones((n, n)))
    np.testing.assert_allclose(precision.step_norms(), np.diag(steps @ matrix @ steps.T), atol=1e-8)
    for count in (5, n):
        picks = np.eye(3)[rows[:count] % 3]
        gram = precision.gram(rows[:count], rows[:count] % 3, 3)
        np.testing.assert_allclose(gram, picks.T @ matrix[:count, :count] @ picks, atol=1e-8)
