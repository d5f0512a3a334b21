"""Noise that the history did not show is learned, and changes still stand out of it."""

import pickle

import numpy as np
import pytest
from scipy.signal import lfilter

import dphmm

pytestmark = pytest.mark.filterwarnings(
    "ignore::dphmm.ConvergenceWarning", "ignore::dphmm.MisfitWarning"
)
N, RUNS = 5000, 10


def red(rng, persistence):
    return lfilter([np.sqrt(1 - persistence**2)], [1, -persistence], rng.normal(size=N))


NOISES = {
    "drift": lambda rng: rng.normal(size=N) + rng.normal(0, 0.2, N).cumsum(),
    "memory": lambda rng: red(rng, 0.8),
    "volatility": lambda rng: rng.normal(size=N) * np.exp(0.5 * red(rng, 0.99)),
    "curve": lambda rng: rng.normal(size=N) + 4 * np.sin(np.arange(N) / 100),
}


@pytest.mark.parametrize("name", NOISES)
def test_a_new_kind_of_noise_stops_raising_alarms(plain, name):
    """Its onset is a change. After that, 4.5 alarms in all were asked for."""
    rng, late = np.random.default_rng(1), 0
    for _ in range(RUNS):
        monitor = plain.monitor()
        late += sum(alarm.raised_at >= 1000 for alarm in monitor.update(NOISES[name](rng)))
    assert late <= 1.5e-4 * RUNS * (N - 500)


@pytest.mark.parametrize("name", NOISES)
def test_a_step_is_sized_from_where_the_noise_had_gone(plain, name):
    rng = np.random.default_rng(2)
    for _ in range(RUNS):
        y, monitor = NOISES[name](rng), plain.monitor()
        monitor.update(y[:3000])
        alarm = monitor.update(y[3000:3050] + 25)[0]
        assert (alarm.index, alarm.kind) == (3500, "level")
        assert alarm.size == pytest.approx(25, abs=5)


@pytest.mark.parametrize("model", ["poisson", "negbin", "binomial"])
def test_counts_learn_their_wander(model):
    rng, late = np.random.default_rng(3), 0
    past, new = ({"trials": np.full(n, 200)} if model == "binomial" else {} for n in (500, N))
    fit = dphmm.fit(rng.binomial(200, 0.2, 500), model, rng=0, chains=2, draws=100, **past)
    for _ in range(RUNS):
        y = rng.binomial(200, 0.2 * np.exp(0.2 * red(rng, 0.97)))
        y[-20:] = 0
        *others, outage = fit.monitor().update(y, **new)
        assert outage.index == 480 + N
        late += sum(alarm.raised_at >= 1000 for alarm in others)
    assert late <= 1.5e-4 * RUNS * (N - 500)


def test_the_steps_of_a_history_are_not_learned_as_a_wander():
    rng, found = np.random.default_rng(4), 0
    for _ in range(20):
        y = rng.normal(size=300) + 3 * (np.arange(300) // 50 % 2)
        monitor = dphmm.fit(y[:240], "normal", rng=0, chains=2, draws=100).monitor()
        found += any(abs(alarm.index - 250) <= 3 for alarm in monitor.update(y[240:]))
    assert found >= 19


@pytest.mark.parametrize("history", [200, 500])
def test_a_reading_that_sticks_is_no_wander_of_the_variance(history):
    for seed in range(10):
        y = 50 + np.random.default_rng(seed).standard_t(3, history + 50)
        monitor = dphmm.fit(y[:history], rng=0, chains=2, draws=100).monitor()
        monitor.update(y[history:])
        assert monitor.update(np.full(200, np.median(y)))


def test_what_was_learned_is_saved(plain):
    y = NOISES["drift"](np.random.default_rng(5)) + 20 * (np.arange(N) >= 4000)
    whole, resumed, alarms = plain.monitor(), plain.monitor(), []
    for part in np.split(y, 50):
        resumed = pickle.loads(pickle.dumps(resumed))
        alarms += resumed.update(part)
    assert list(map(str, alarms)) == list(map(str, whole.update(y)))
    assert 4500 in [alarm.index for alarm in alarms]
