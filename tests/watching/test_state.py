"""Splitting, saving and refusing leave a monitor's course as it was."""

import itertools
import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dphmm
import streams

pytestmark = pytest.mark.filterwarnings(
    "ignore::dphmm.ConvergenceWarning", "ignore::dphmm.MisfitWarning"
)
DATA = Path(__file__).parent / "data"


def course(monitor, alarms):
    return repr(alarms), monitor.n, monitor.start_probability.to_dict()


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {}) for name in streams.NAMED | streams.OTHERS),
        ("normal", {"min_size": 2.8}),
        ("weekly cycle, daily", None),
        ("Poisson(10)", None),
    ],
)
def test_any_split_gives_the_same_alarms(name, options, tmp_path):
    rng = np.random.default_rng(5)
    y = (streams.NAMED | streams.OTHERS)[name](rng, 900, 3, 650).mask(rng.random(900) < 0.03)
    dated, first = isinstance(y.index, pd.DatetimeIndex), 0 if options is None else 500
    fit = first and dphmm.fit(y[:500], rng=0, chains=2, draws=100)
    whole, pieces = (fit.monitor(**options) if first else dphmm.Monitor() for _ in range(2))
    expected, alarms = whole.update(y[first:]), []
    cuts = np.unique(np.r_[first, rng.integers(first, 900, 12), 648:660, 900])
    for start, end in itertools.pairwise(cuts):
        if end - start == 1:
            alarms += pieces.update(float(y.iloc[start]), y.index[start] if dated else None)
        else:
            alarms += pieces.update(y[start:end])
        pieces.save(tmp_path / "state")
        pieces = dphmm.load(tmp_path / "state") if end % 3 else pickle.loads(pickle.dumps(pieces))
    assert expected or name == "drift"
    assert course(pieces, alarms) == course(whole, expected)


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("weekly cycle, hourly", pd.date_range("2024-03-01", periods=1200, freq="h", tz="CET")),
        ("weekly cycle, daily", pd.date_range("2020", periods=1200, tz="America/Chicago")),
        ("weekly cycle, daily", pd.bdate_range("2020", periods=1200)),
        ("weekly counts", pd.date_range("2020", periods=1200).date),
        ("trend", pd.date_range("1900", periods=1200, freq="MS")),
        ("lognormal", np.arange(1200) / 10),
        ("rounded", np.arange(1200) * 60),
        ("mostly zeros", pd.period_range("1900", periods=1200, freq="M")),
    ],
)
def test_single_points_take_the_course_of_an_array(name, times):
    rng = np.random.default_rng(6)
    y = (streams.NAMED | streams.OTHERS)[name](rng, 1200, 4, 900).set_axis(times)
    fit, later = dphmm.fit(y.iloc[:500], rng=0, chains=2, draws=100), y.iloc[500:]
    later = later[rng.random(700) > 0.02]
    whole, singly = fit.monitor(), fit.monitor()
    expected = whole.update(later.to_numpy(), later.index)
    alarms = [alarm for time, value in later.items() for alarm in singly.update(value, time)]
    assert expected
    assert course(singly, alarms) == course(whole, expected)


DAYS = pd.date_range("2024-01-01", periods=400)


@pytest.mark.parametrize("cold", [False, True])
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"y": [3, np.inf]}, "infinite value at index 1"),
        ({"y": [3, "4"]}, "text at index 1"),
        ({"y": "4"}, "text"),
        ({"y": [3, 2.5]}, "whole number.* at index 1"),
        ({"y": -1}, "whole number"),
        ({"y": np.ones((4, 2))}, "one column"),
        ({"y": [3, 4], "time": DAYS[[301, 300]]}, "backwards at index 1"),
        ({"y": 3, "time": DAYS[298]}, "backwards at index 0"),
        ({"y": 3, "time": pd.NaT}, "missing"),
        ({"y": 3, "time": 17}, "must hold dates"),
        ({"y": 3, "time": "soon"}, "must hold dates"),
        ({"y": 3, "time": DAYS[300].tz_localize("UTC")}, "time zone"),
        ({"y": [3, 4], "time": DAYS[300:301]}, "length"),
        ({"y": 3, "exposure": 2}, "takes no exposure"),
    ],
)
def test_bad_input_changes_nothing(arguments, words, cold, tmp_path):
    y = pd.Series(np.random.default_rng(0).poisson(4, 300), DAYS[:300])
    monitor = dphmm.Monitor("poisson") if cold else dphmm.fit(y, "poisson", rng=0).monitor()
    monitor.update(y[: 300 * cold])
    monitor.save(tmp_path / "before")
    with pytest.raises((ValueError, TypeError), match=words):
        monitor.update(**arguments)
    monitor.save(tmp_path / "after")
    assert (tmp_path / "before").read_bytes() == (tmp_path / "after").read_bytes()


def test_an_interrupted_call_takes_no_point(plain, noise, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monitor = plain.monitor()
    before = course(monitor, [])
    monkeypatch.setattr("dphmm._watching.detector.described", interrupt)
    with pytest.raises(KeyboardInterrupt):
        monitor.update(noise[:200] + 5 * (np.arange(200) > 100))
    assert course(monitor, []) == before


@pytest.mark.parametrize(
    "options", [{"false_alarms": 0}, {"false_alarms": 5}, {"min_size": "big"}, {"max_starts": 2}]
)
def test_bad_options(plain, options):
    for make in (plain.monitor, dphmm.Monitor):
        with pytest.raises(ValueError, match=next(iter(options))):
            make(**options)


def test_the_state_is_bounded(plain, noise):
    monitor, sizes = plain.monitor(), []
    for k in range(4):
        monitor.update(np.tile(noise, 10), np.arange(30_000) + 40_000 * k)
        for t in range(600):
            monitor.update(noise[t], 40_000 * k + 30_000 + t)
        sizes.append(len(pickle.dumps(monitor)))
    assert max(sizes) < 40_000


def test_version_1_goes_on():
    """A weekly cycle of 0, 0, 0, 0, 0, 8, 8 about 50, from Monday 2024-01-01, for 140 days."""
    monitor = dphmm.load(DATA / "version-1.dphmm")
    days = DAYS[140:200]
    y = 50 + 8 * (days.day_of_week > 4) + np.resize([1, -1, 0.3], 60) + 6 * (days >= "2024-07-01")
    (alarm,) = monitor.update(y, days)
    assert (alarm.index, alarm.time) == (182, pd.Timestamp("2024-07-01"))


def test_a_pickle_of_version_1_goes_on():
    """After 100 points of unit noise about 0."""
    monitor = pickle.loads((DATA / "version-1.pickle").read_bytes())
    assert [alarm.index for alarm in monitor.update(np.resize([7.0, 9.0], 20))] == [100]


@pytest.mark.parametrize(
    ("field", "value", "words"),
    [("version", 3, "upgrade"), ("max_starts", 8, "damaged"), ("recipe", None, "damaged")],
)
def test_a_file_that_cannot_be_resumed(field, value, words, tmp_path):
    with (
        zipfile.ZipFile(DATA / "version-1.dphmm") as old,
        zipfile.ZipFile(tmp_path / "new", "w") as new,
    ):
        tree = json.loads(old.read("dphmm.json"))
        tree["monitor"][field] = value
        for name in old.namelist():
            new.writestr(name, json.dumps(tree) if name == "dphmm.json" else old.read(name))
    with pytest.raises(ValueError, match=words):
        dphmm.load(tmp_path / "new")


def test_a_widened_monitor_knows_the_times_of_its_starts():
    rng = np.random.default_rng(0)
    times, y = np.cumsum(rng.integers(1, 20, 705)), 1.0 * (rng.random(705) < 0.3)
    y[700] = 2
    monitor = dphmm.fit(y[:400], time=times[:400], rng=0).monitor()
    monitor.update(y[400:], times[400:])
    starts = monitor.start_probability
    np.testing.assert_array_equal(starts["time"], times[starts.index])


def test_a_floor_of_zero_from_version_0_2_is_mended(noise):
    """Its history was 364 days about 80, on logs, with every Wednesday closed."""
    monitor, t = dphmm.load(DATA / "closed-day-0.2.dphmm"), np.arange(200)
    assert monitor.predict().median == pytest.approx(80, rel=0.1)
    levels = np.repeat([80, 400, 0], [100, 50, 50]) * (t % 7 != 2)
    rise, outage = monitor.update(levels * np.exp(0.4 * noise[:200]))
    assert (rise.index, outage.index) == pytest.approx((465, 514), abs=2)
    assert (rise.after, outage.after) == (pytest.approx(400, rel=0.4), pytest.approx(0, abs=5))


@pytest.mark.parametrize("model", ["ar", dphmm.AR(1, log=True), dphmm.AR(3, trend=True)])
@pytest.mark.parametrize("gap", [2, 3])
def test_lags_that_the_history_never_had_whole(noise, model, gap, tmp_path):
    t = np.arange(600)
    y = np.where(t % gap == 0, np.nan, 1000 + noise[:600] + 8 * (t >= 500))
    dphmm.fit(y[:400], model, rng=0, chains=2, draws=100).monitor().save(tmp_path / "state")
    (alarm,) = dphmm.load(tmp_path / "state").update(y[400:])
    assert (alarm.index, alarm.before, alarm.after) == pytest.approx((500, 1000, 1008), abs=2)
