"""Each key of a fleet takes the course of a monitor of its own."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest

import dphmm
import streams

pytestmark = pytest.mark.filterwarnings(
    "ignore::dphmm.ConvergenceWarning", "ignore::dphmm.MisfitWarning", "ignore:.*series"
)
QUICK = {"rng": 0, "chains": 2, "draws": 100}
KINDS = streams.NAMED | streams.OTHERS
MINUTES = pd.date_range("2024-01-01", periods=2000, freq="min")


def stacked(series):
    """In the order of their times."""
    rows = [pd.DataFrame({"key": k, "time": y.index, "y": y.to_numpy()}) for k, y in series.items()]
    return pd.concat(rows).sort_values("time", kind="stable")


def fed(fleet, rows, cuts, **options):
    """With a save and a load at each cut."""
    alarms = []
    for start, end in itertools.pairwise([0, *cuts, len(rows)]):
        part = rows[start:end]
        alarms += fleet.update(part["y"], part["key"], part["time"], **options)
        fleet = pickle.loads(pickle.dumps(fleet))
    return fleet, alarms + fleet.catch_up()


def course(monitor, alarms):
    names = "index", "time", "raised_at", "kind", "recovers"
    sizes = [x for alarm in alarms for x in (alarm.before, alarm.after)]
    starts = monitor.start_probability
    exact = [[getattr(alarm, name) for name in names] for alarm in alarms], starts["time"].tolist()
    return (monitor.n, *exact), [*sizes, *starts["probability"]]


def assert_alike(fleet, alarms, key, alone, expected):
    exact, numbers = course(fleet[key], [alarm for alarm in alarms if alarm.key == key])
    wanted = course(alone, expected)
    assert exact == wanted[0], key
    assert numbers == pytest.approx(wanted[1], rel=1e-9, abs=1e-12), key


def test_every_kind_of_stream():
    rng, hours = (
        np.random.default_rng(0),
        pd.date_range("2024-03-01", periods=900, freq="h", tz="CET"),
    )
    series = {name: kind(rng, 900, 4, 780).set_axis(hours) for name, kind in KINDS.items()}
    fits = dphmm.fit_many({name: y[:500] for name, y in series.items()}, **QUICK)
    later = {
        k: y[500:].mask(rng.random(400) < 0.02)[rng.random(400) > 0.01] for k, y in series.items()
    }
    fleet, alarms = fed(fits.monitor(), stacked(later), [1, 40, 5000])
    assert len({alarm.key for alarm in alarms}) > len(series) / 2
    for key, y in later.items():
        assert_alike(fleet, alarms, key, alone := fits[key].monitor(), alone.update(y))


@pytest.mark.parametrize(
    "times",
    [
        MINUTES[:450] + pd.to_timedelta(np.arange(450) * 7919 % 5000, "ms"),
        pd.bdate_range("2020", periods=450),
        pd.Index(np.arange(450) * 60),
        pd.Index(np.arange(450) // 2 / 10),
        pd.to_timedelta(np.arange(450), "s"),
    ],
    ids=["jitter", "business days", "integers", "repeats", "durations"],
)
def test_cold_keys(times):
    rng = np.random.default_rng(1)
    names = "normal", "trend", "weekly counts"
    series = {name: KINDS[name](rng, 450, 5, 250).set_axis(times) for name in names}
    fleet, alarms = fed(dphmm.Fleet(), stacked(series), [2, 310, 700], wait=False)
    assert alarms
    for key, y in series.items():
        assert_alike(fleet, alarms, key, alone := dphmm.Monitor(), alone.update(y, times))


def test_further_inputs_and_no_times():
    rng = np.random.default_rng(2)
    trials, x = rng.integers(50, 99, 400), rng.normal(size=400)
    counts = rng.binomial(trials, 0.2 + 0.3 * (np.arange(400) >= 300))
    for y, further in (counts, {"trials": trials}), (counts + 9 * x, {"covariates": {"x": x}}):
        fleet, alone = dphmm.Fleet(), dphmm.Monitor()
        alarms = fleet.update(y, ["a", "b"] * 200, **further)
        own = {k: v[1::2] if k == "trials" else {"x": x[1::2]} for k, v in further.items()}
        assert alarms
        assert_alike(fleet, alarms, "b", alone, alone.update(y[1::2], **own))


@pytest.fixture(scope="module")
def noise():
    return np.random.default_rng(3).normal(size=2000)


@pytest.fixture(scope="module")
def fits(noise):
    return dphmm.fit_many({key: pd.Series(noise[:200], MINUTES[:200]) for key in "abc"}, **QUICK)


def rounds(fleet, keys, rows, noise, shift=0):
    return [
        x
        for t in rows
        for x in fleet.update([noise[t] + shift] * len(keys), list(keys), MINUTES[t])
    ]


def test_a_fit_that_is_due_holds_up_no_other_key(fits, noise):
    fleet = fits.monitor()
    assert (
        fleet.update(noise[:150] + 9 * (np.arange(150) > 120), "new", MINUTES[:150], wait=False)
        == []
    )
    (alarm,) = fleet.update(noise[200:220] + 9, "a", MINUTES[200:220], wait=False)
    assert (alarm.key, fleet.waiting, fleet["new"].ready) == ("a", 1, False)
    assert [(x.key, x.index) for x in fleet.catch_up()] == [("new", 121)]
    assert (fleet.waiting, fleet["new"].n) == (0, 150)


def test_a_direction_for_each_key(fits, noise):
    fleet = fits.monitor(worse={"a": "up", "b": "down", "c": None})
    assert [alarm.key for alarm in rounds(fleet, "abc", range(200, 210), noise, 9)] == ["a", "c"]
    ended = rounds(fleet, "abc", range(210, 230), noise)
    assert [(alarm.key, alarm.recovers) for alarm in ended] == [("a", 200), ("c", 200)]
    with pytest.raises(ValueError, match="no direction for 'b'"):
        fits.monitor(worse={"a": "up"})


def test_silence_is_told_once_and_so_is_its_end(fits, noise):
    fleet = fits.monitor(silent_after="10min", forget_after="1h")
    assert (
        rounds(fleet, "abc", range(200, 210), noise) + rounds(fleet, "ab", range(210, 219), noise)
        == []
    )
    (alarm,) = rounds(fleet, "ab", range(219, 240), noise)
    assert (alarm.key, alarm.kind, alarm.index, alarm.time) == ("c", "silence", 210, MINUTES[209])
    assert str(alarm) == "c: 2024-01-01 03:29: silent since then"
    fleet = pickle.loads(pickle.dumps(fleet))
    assert fleet.silent == ["c"]
    (back,) = rounds(fleet, "abc", range(240, 250), noise)
    assert (back.key, back.time, back.recovers, fleet.silent) == ("c", MINUTES[240], 210, [])
    assert [alarm.key for alarm in rounds(fleet, "a", range(250, 320), noise)] == ["b", "c"]
    assert list(fleet) == ["a"]


def test_an_outage_of_all_is_no_silence_but_one_after_it_is(fits, noise):
    fleet = fits.monitor(silent_after="10min")
    assert rounds(fleet, "abc", [200, 201, *range(900, 930)], noise) == []
    assert [alarm.key for alarm in rounds(fleet, "ac", range(930, 945), noise)] == ["b"]


def test_keys_that_report_more_seldom_than_the_span_are_not_silent(fits, noise):
    fleet = fits.monitor(silent_after=20)
    assert rounds(fleet, "abc", range(200, 220), noise) == []
    assert [alarm.key for alarm in rounds(fleet, "ab", range(220, 223), noise)] == ["c"]


def test_one_wrong_clock_costs_nothing(fits, noise):
    fleet, alarms = fits.monitor(silent_after="5min", forget_after="5min"), []
    with pytest.warns(UserWarning, match="key 'b': the clock is back at 2024-01-01 03:50"):
        for t in range(200, 260):
            times = [
                MINUTES[t],
                MINUTES[t] + pd.DateOffset(years=18 * (210 <= t < 230)),
                MINUTES[t],
            ]
            alarms += fleet.update([noise[t] + 9 * (t >= 250)] * 3, list("abc"), times)
    assert [(alarm.key, alarm.time) for alarm in alarms] == [(x, MINUTES[250]) for x in "abc"]
    alone = fits["b"].monitor()
    expected = alone.update(noise[200:260] + 9 * (np.arange(60) >= 50), MINUTES[200:260])
    assert_alike(fleet, alarms, "b", alone, expected)


def test_a_cycle_keeps_its_phase_through_a_wrong_clock(noise):
    days = pd.date_range("2024-01-01", periods=400)
    y = pd.Series(noise[:400] + 30 * (days.day_of_week > 4), days)
    fleet = dphmm.fit_many({"a": y[:300]}, **QUICK).monitor()
    fleet.update([np.nan] * 2, "a", days[300:302] + pd.Timedelta(days=6000))
    with pytest.warns(UserWarning, match="clock is back"):
        assert fleet.update(y[302:], "a") == []


def test_a_bad_point_costs_only_itself():
    fleet, y = dphmm.Fleet("poisson"), np.random.default_rng(0).poisson(5, 300).astype(float)
    y[[50, 150]], times = 2.5, np.r_[0:200, 7, 201:300]
    with pytest.warns(UserWarning, match="backwards, from 199 to 7.* at 50 .*whole.* at 150 "):
        fleet.update(y, "a", times)
    assert fleet["a"].n == 297


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([1, 2], ["a", "d"], MINUTES[200]), "4 keys are more than max_keys, 3"),
        (([1, 2], ["a"], MINUTES[200]), "key has length 1"),
        (([1, 2], ["a", None], MINUTES[200]), "key is missing"),
        (([1, np.inf], "a", MINUTES[200:202]), "infinite"),
        ((1, "a", 17), "must hold dates"),
        ((1, "a", "soon"), "dates or numbers"),
        (([1, 2], "a", [MINUTES[200], None]), "time is missing at index 1"),
        ((1, "a", MINUTES[200].tz_localize("UTC")), "time zone"),
        ((1, "a"), "only if its points have times"),
    ],
)
def test_a_bad_call_changes_nothing(fits, arguments, words):
    fleet = fits.monitor(max_keys=3, silent_after="1h")
    before = pickle.dumps(fleet)
    with pytest.raises((ValueError, TypeError), match=words):
        fleet.update(*arguments)
    assert pickle.dumps(fleet) == before


@pytest.mark.parametrize(
    "options",
    [{"silent_after": "soon"}, {"silent_after": "10"}, {"forget_after": -1}, {"max_keys": 0}],
)
def test_bad_options(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        dphmm.Fleet(**options)


def test_a_forgotten_key_makes_room(fits, tmp_path):
    fleet = fits.monitor(max_keys=3)
    fleet.forget("b")
    fleet.update(1.0, ("eu", 7), MINUTES[200])
    fleet.save(tmp_path / "state")
    loaded = dphmm.load(tmp_path / "state")
    assert {key: monitor.n for key, monitor in loaded.items()} == {"a": 200, "c": 200, ("eu", 7): 1}
