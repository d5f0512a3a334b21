"""Streams and settings that a monitor's model did not foresee."""

import pickle

import numpy as np
import pandas as pd
import pytest

import dphmm

pytestmark = pytest.mark.filterwarnings(
    "ignore::dphmm.ConvergenceWarning", "ignore::dphmm.MisfitWarning"
)


def _outgrown():
    rng = np.random.default_rng(0)
    z, zeros = rng.normal(size=150), np.zeros(100)
    return {
        "idle, then live": (zeros, 100.25 + z),
        "idle, then faint": (zeros, 0.01 + z / 1000),
        "idle, then negative": (zeros, z - 5),
        "ones, then twos": (np.ones(100), np.full(150, 2)),
        "flags, then counts": (rng.integers(0, 2, 100), rng.poisson(8, 150)),
        "flags, then fractions": (rng.random(100) < 0.9, 3.5 + z / 2),
        "counts, then fractions": (rng.poisson(4, 100), 20.5 + z),
        "counts, then negative": (rng.poisson(4, 100), z - 5),
    }


@pytest.mark.parametrize("cold", [False, True])
@pytest.mark.parametrize("name", _outgrown())
def test_a_stream_may_outgrow_the_model_that_auto_chose(name, cold):
    past, new = (x.astype(float) for x in _outgrown()[name])
    whole = dphmm.Monitor() if cold else dphmm.fit(past, rng=0, chains=2, draws=100).monitor()
    whole.update(past[: 100 * cold])
    singly, y, alarms = pickle.loads(pickle.dumps(whole)), np.r_[past[:20], new], []
    expected = whole.update(y)
    for k, value in enumerate(y):
        alarms += singly.update(value)
        singly = pickle.loads(pickle.dumps(singly)) if k in (10, 20, 30) else singly
    assert repr(alarms) == repr(expected)
    (alarm,) = expected
    assert alarm.index == pytest.approx(120, abs=5)
    assert (alarm.size > 0) == (new.mean() > past.mean())


@pytest.mark.parametrize("stray", [2, 0.5, -1, 1e300])
@pytest.mark.parametrize("share", [0, 0.5, 1])
def test_a_lone_stray_value_raises_nothing(share, stray):
    y = 1.0 * (np.random.default_rng(0).random(800) < share)
    y[320] = stray
    assert dphmm.fit(y[:300], rng=0, chains=2, draws=100).monitor().update(y[300:]) == []


def test_a_named_model_of_counts_refuses():
    with pytest.raises(ValueError, match="exceeds its trials"):
        dphmm.fit(np.ones(100), "binomial", rng=0).monitor().update(2)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("poisson", {"scale": "log"}),
        ("poisson", {"noise": "drifting"}),
        ("ar", {"noise": "correlated"}),
    ],
)
def test_impossible_settings_are_refused_at_once(model, options):
    with pytest.raises(ValueError, match="cannot"):
        dphmm.Monitor(model, **options)


def test_the_first_point_must_suit_the_settings():
    with pytest.raises(ValueError, match="covariates"):
        dphmm.Monitor(noise="drifting").update(1.0, covariates={"x": 1.0})
    monitor = dphmm.Monitor(season="7D")
    for time in (None, 3):
        with pytest.raises(ValueError, match="needs dates"):
            monitor.update(1.0, time)
    monitor.update(1.0, pd.Timestamp("2024-01-01"))
    assert monitor.n == 1


@pytest.mark.parametrize("y", [10**400, [1, 10**400]], ids=["alone", "in a list"])
def test_a_number_beyond_floats(plain, y):
    with pytest.raises(ValueError, match="too large"):
        plain.monitor().update(y)


@pytest.mark.parametrize(
    ("before", "after", "words"),
    [(2, 1980, "from 2 to 1,980 (+"), (6, -4, "from 6 to -4, seen"), (6, 3, "(-50%)")],
)
def test_the_text_of_an_alarm(before, after, words):
    size = after - before
    sizes = before, after, size, size - 2, size + 2, 100 * size / before
    assert words in str(dphmm.Alarm(5, 5, 7, 1.0, "level", *sizes))


def test_no_percentage_of_an_sd_near_zero(plain, noise):
    monitor = plain.monitor()
    monitor.update(np.zeros(1000))
    (alarm,) = monitor.update(np.resize([1.0, -1.0], 100) * np.abs(noise[:100]))
    assert alarm.kind == "spread" and "%" not in str(alarm)
