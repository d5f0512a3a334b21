"""What raises an alarm, how soon, and what it says."""

import numpy as np
import pandas as pd
import pytest

import dphmm
import streams

pytestmark = pytest.mark.filterwarnings(
    "ignore::dphmm.ConvergenceWarning", "ignore::dphmm.MisfitWarning"
)


def quick(y, *model, **options):
    return dphmm.fit(y, *model, rng=0, chains=2, draws=100, **options)


@pytest.mark.parametrize("name", streams.NAMED)
def test_false_alarms_are_no_more_than_asked_for(name):
    count = 0
    for seed in range(10):
        y = streams.NAMED[name](np.random.default_rng(seed), 10_500)
        count += len(quick(y[:500]).monitor(false_alarms=1e-3).update(y[500:]))
    assert 0 < count <= 100


@pytest.mark.parametrize(("shift", "most"), [(1, 30), (3, 5)])
def test_one_change_gives_one_alarm_soon(plain, shift, most):
    rng = np.random.default_rng(0)
    runs = [plain.monitor().update(rng.normal(size=300) + shift * (-1) ** k) for k in range(60)]
    assert sum(map(len, runs)) <= 63
    assert np.mean([alarms[0].raised_at - 499 for alarms in runs]) <= most
    assert np.median([alarms[0].index for alarms in runs]) <= 501
    assert (
        np.mean([a.size_lower < shift * (-1) ** k < a.size_upper for k, (a, *_) in enumerate(runs)])
        > 0.8
    )


@pytest.mark.parametrize("size", [6, -50, 1e4, 1e300])
def test_a_spike_raises_none_and_a_step_one(plain, noise, size):
    spiked = np.where(np.arange(400) == 100, size, noise[:400])
    assert plain.monitor().update(spiked) == []
    size = min(size, 1e9)
    (alarm,) = plain.monitor().update(noise[:400] + size * (np.arange(400) >= 100))
    assert (alarm.index, alarm.time, alarm.kind) == (600, 600, "level")
    assert alarm.size == pytest.approx(size, abs=2)


@pytest.mark.parametrize("factor", [0, 0.01, 4, 1000])
def test_a_change_of_spread_gives_one_alarm(plain, noise, factor):
    (alarm,) = plain.monitor().update(noise[:1000] * factor)
    assert alarm.index == pytest.approx(500, abs=4)
    assert factor > 1 or (alarm.kind, alarm.size < 0) == ("spread", True)


@pytest.mark.parametrize(("model", "kind"), [("normal", "spread"), ("trend", "slope")])
def test_a_gradual_change_is_mostly_named_rightly(model, kind):
    """A few points can pass for a new level, so no single alarm is sure to be."""
    rng, t = np.random.default_rng(6), np.arange(800)
    line, late = 0.1 * t * (model == "trend"), t >= 600
    fit, kinds = quick(line[:500] + rng.normal(size=500), model), []
    for z in rng.normal(size=(60, 800)):
        y = line + z + late * (z if kind == "spread" else 0.1 * (t - 600))
        kinds += [alarm.kind for alarm in fit.monitor().update(y[500:])]
    assert 60 <= len(kinds) <= 63
    assert kinds.count(kind) > 30


def test_it_is_as_keen_far_from_the_history(plain, noise):
    alarms = plain.monitor().update(noise[:600] + np.repeat([1e6, 1e6 + 2], 300))
    assert [alarm.index for alarm in alarms] == pytest.approx([500, 800], abs=3)
    assert alarms[1].raised_at < 815


def test_a_change_in_the_history_is_not_raised_again(noise):
    y = noise[:700] + 4 * (np.arange(700) >= 490)
    assert quick(y[:500]).monitor().update(y[500:]) == []


def test_a_long_history_keeps_its_start():
    y = np.random.default_rng(0).normal(size=25_000) + 9 * (np.arange(25_000) >= 300)
    assert quick(y, "normal").monitor().start_probability.probability.idxmax() == 300


def test_min_size_lets_small_steps_add_up(noise):
    y = 100 + noise[:2000] + np.repeat([0, 2, 4, 6], 500)
    fit = quick(y[:500])
    assert len(fit.monitor().update(y[500:])) == 3
    for least in (5, "5%"):
        (alarm,) = fit.monitor(min_size=least).update(y[500:])
        assert alarm.index == pytest.approx(1500, abs=5)
        assert (alarm.before, alarm.after) == pytest.approx((100, 106), abs=1)


def _cases():
    rng, t = np.random.default_rng(4), np.arange(900)
    late, z, x, sizes = (
        t >= 600,
        rng.normal(size=900),
        rng.normal(50, 5, 900),
        rng.integers(20, 60, 900),
    )
    flip = np.zeros(900)
    for k in t[1:]:
        flip[k] = (-0.7 if late[k] else 0.7) * flip[k - 1] + z[k]
    rate = 0.2 + 0.2 * late
    return {
        "meanvar": ("meanvar", 2 * z * (1 + 3 * late), {}, "spread", 2, 8),
        "trend": ("trend", z + 0.1 * t + 8 * late, {}, "level", 60, 68),
        "ar": (dphmm.AR(1), flip, {}, "dynamics", 0.7, -0.7),
        "ar of logs": (dphmm.AR(1, log=True), 100 * np.exp(z / 10 + late), {}, "level", 100, 272),
        "regression": ("regression", z + (2 + late) * (x - 50), {"covariates": x}, "slope", 2, 3),
        "poisson": ("poisson", rng.poisson(rate * sizes), {"exposure": sizes}, "level", 0.2, 0.4),
        "negbin": ("negbin", rng.poisson(rng.gamma(9, 2 + 4 * late)), {}, "level", 18, 54),
        "binomial": ("binomial", rng.binomial(sizes, rate), {"trials": sizes}, "level", 0.2, 0.4),
        "exponential": ("exponential", rng.exponential(1 + 5 * late), {}, "level", 1, 6),
        "huge units": ("normal", 1e200 * (10 + z + 5 * late), {}, "level", 1e201, 1.5e201),
        "running total": ("auto", np.cumsum(5 + z + 3 * late), {}, "slope", 5, 8),
        "logs": ("auto", np.exp(z / 2 + 2 * late), {}, "level", 1, 7.4),
        "an outage under logs": ("auto", np.exp(z / 2) * ~late, {}, "level", 1, 0),
    }


@pytest.mark.parametrize("name", _cases())
def test_each_model_names_its_change(name):
    model, y, further, kind, before, after = _cases()[name]
    past, new = (
        {k: x[rows] for k, x in further.items()} for rows in (slice(500), slice(500, None))
    )
    monitor = quick(y[:500], model, **past).monitor()
    (alarm,) = monitor.update(y[500:], **new)
    assert (alarm.kind, alarm.index) == (kind, pytest.approx(600, abs=8))
    assert ("coefficient of x0 rose" in str(alarm)) == (name == "regression")
    assert alarm.before == pytest.approx(before, rel=0.15)
    assert alarm.after == pytest.approx(after, abs=0.7 * abs(after - before))
    median, lower, upper = monitor.predict(**{k: x[-1] for k, x in further.items()})
    assert lower <= median <= upper


@pytest.mark.parametrize(
    "name",
    [
        "weekly cycle, daily",
        "AR(0.7)",
        "lognormal",
        "two modes",
        "running total",
        "overdispersed counts",
    ],
)
def test_the_band_holds_its_share(name):
    y = (streams.NAMED | streams.OTHERS)[name](np.random.default_rng(0), 750)
    monitor, inside = quick(y[:500]).monitor(), []
    for value in y[500:]:
        band = monitor.predict(level=0.7)
        inside.append(band.lower <= value <= band.upper)
        monitor.update(value)
    assert np.mean(inside) == pytest.approx(0.7, abs=0.1)


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2023-10-10", periods=700, freq="h", tz="Europe/Berlin"),
        pd.date_range("2022-06-01", periods=700, freq="D", tz="America/New_York"),
        pd.bdate_range("2022-01-03", periods=700),
        pd.period_range("1960-01", periods=700, freq="M"),
        pd.Index(np.arange(700) * 5 + 3),
    ],
    ids=["hours", "days", "business days", "months", "numbers"],
)
def test_time_and_season_go_on_across_gaps(noise, times):
    period = {"h": 24, "D": 7, "B": 5, "M": 12}.get(getattr(times, "freqstr", ""), 10)
    phase = times.hour if period == 24 else np.arange(700) % period
    y = pd.Series(noise[:700] + 15 * (phase < 2) + 5 * (np.arange(700) >= 650), times)
    fit = quick(y.iloc[:400], "normal", season=period)
    (alarm,) = fit.monitor().update(y.iloc[400:].drop(times[[401, 450, 451, 452]]))
    assert (alarm.index, alarm.time) == (646, times[650])
    if period != 24:
        (alarm,) = (monitor := fit.monitor()).update(y.to_numpy()[400:])
        assert alarm.time == times[650] == monitor.start_probability.time[650]


@pytest.mark.parametrize("model", ["auto", "meanvar"])
def test_a_cold_start(noise, model):
    monitor = dphmm.Monitor(model)
    assert (monitor.update(noise[:99]), monitor.ready, monitor.n) == ([], False, 99)
    with pytest.raises(ValueError, match="still learning"):
        monitor.predict()
    alarms = monitor.update(noise[99:1000] + 5 * (np.arange(99, 1000) // 395 % 2))
    assert [alarm.index for alarm in alarms] == [395, 790]


def test_a_cold_start_waits_for_values_and_for_its_season(noise):
    monitor = dphmm.Monitor("normal", season=150)
    monitor.update(np.full(130, np.nan))
    assert monitor.update(noise[:160]) == [] and not monitor.ready
    monitor.update(noise[160:400])
    assert monitor.ready


def test_the_end_of_an_outage_is_one_change_of_level():
    rng = np.random.default_rng(4)
    fit, found = dphmm.fit(rng.normal(100, 5, 500), rng=0), []
    for length in range(30, 330, 15):
        alarms = fit.monitor().update(np.r_[np.zeros(length), rng.normal(100, 5, 300)])
        found.append(
            [(x.index, x.kind) for x in alarms] == [(500, "level"), (500 + length, "level")]
        )
    assert np.mean(found) >= 0.9


def test_a_trend_does_not_add_up_to_a_step():
    t = np.arange(1500.0)
    y = 0.1 * t + np.random.default_rng(5).normal(size=1500) + 3 * (t >= 600) - 4 * (t >= 1300)
    fit = dphmm.fit(y[:500], rng=0)
    assert len(fit.monitor().update(y[500:])) == 2
    assert fit.monitor(min_size=10).update(y[500:]) == []


@pytest.mark.parametrize(("freq", "period", "closed"), [("D", 7, 1), ("h", 24, 15)])
def test_logs_with_a_closed_part_of_the_cycle(noise, freq, period, closed):
    t = np.arange(700)
    values = 80 * np.exp(0.4 * noise[:700]) * (t % period >= closed) * np.where(t >= 596, 5, 1)
    y = pd.Series(values, pd.date_range("2023-01-02", periods=700, freq=freq))
    monitor = quick(y[:498], scale="log", season=period).monitor()
    assert monitor.predict().median == pytest.approx(80, rel=0.1)
    (alarm,) = monitor.update(y[498:])
    assert (alarm.kind, alarm.index) == ("level", pytest.approx(596, abs=2))
    assert (alarm.before, alarm.after) == pytest.approx((80, 400), rel=0.4)
    (outage,) = monitor.update(np.zeros(30))
    assert outage.after == pytest.approx(0, abs=20)


@pytest.fixture
def mostly_threes():
    return np.where(np.arange(400) % 31 == 7, 4.0, 3.0)


@pytest.mark.parametrize("model", ["normal", "trend", "ar"])
@pytest.mark.parametrize("level", [1, 2.9, 3.5, 100, -50])
def test_on_ranks_a_level_beside_a_tie_is_the_one_that_came(mostly_threes, model, level):
    monitor = quick(mostly_threes, model, scale="rank").monitor()
    alarm = monitor.update(np.full(15, level))[0]
    assert (alarm.kind, alarm.before, alarm.after) == ("level", 3, pytest.approx(level))


def test_on_ranks_a_change_within_a_tie_has_a_size():
    rng = np.random.default_rng(0)
    fit = quick(10.0 * (rng.random(500) < 0.35), "normal", scale="rank")
    (alarm,) = fit.monitor().update(np.zeros(300))
    assert alarm.before > 2 and alarm.after < 1


def test_a_step_out_of_a_history_without_noise_is_one_of_level(mostly_threes):
    for fit in quick(np.full(400, 3.5), "trend"), quick(mostly_threes, "ar"):
        alarm = fit.monitor().update(np.ones(20))[0]
        assert (alarm.kind, alarm.after) == ("level", pytest.approx(1, abs=0.3))
