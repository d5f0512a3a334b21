"""Alarms in one direction, and returns to an earlier level."""

import pickle

import numpy as np
import pytest

import dphmm


def alarms_of(monitor, levels, noise, length=100):
    """As (the level's place, the place of the one that it ends). It is saved at each level."""
    first, alarms = monitor.n, []
    for k, level in enumerate(levels):
        alarms += monitor.update(level + noise[k * length : (k + 1) * length])
        monitor = pickle.loads(pickle.dumps(monitor))
    return [
        tuple(x and round((x - first) / length) for x in (alarm.index, alarm.recovers))
        for alarm in alarms
    ]


@pytest.mark.parametrize(
    ("levels", "worse", "expected"),
    [
        ([0, 10, 0, 10], None, [(1, None), (2, 1), (3, None)]),
        ([0, 10, 20, 10, 0], None, [(1, None), (2, None), (3, 2), (4, 1)]),
        ([0, 10, 20, 0, 10], None, [(1, None), (2, None), (3, 1), (4, None)]),
        ([0, 20, 10, 0], None, [(1, None), (2, None), (3, 1)]),
        ([0, 10, -10], None, [(1, None), (2, None)]),
        ([0, 10, -10], "up", [(1, None), (2, 1)]),
        ([0, 10, 0, -10, 0], "up", [(1, None), (2, 1)]),
        ([0, 10, 0, -10, 0], "down", [(3, None), (4, 3)]),
        ([0, -10, 10], "up", [(2, None)]),
        ([0, *[-10] * 6, 0], "up", [(7, None)]),
    ],
)
def test_recoveries(plain, noise, levels, worse, expected):
    assert alarms_of(plain.monitor(worse=worse), levels, noise) == expected


def test_single_points_are_told_alike(plain, noise):
    y = np.repeat([0, -10, 0, 10, 0], 60) + noise[:300]
    whole, singly = plain.monitor(worse="up"), plain.monitor(worse="up")
    rise, fall = whole.update(y)
    assert repr([x for value in y for x in singly.update(value)]) == repr([rise, fall])
    assert str(fall).endswith(f"a recovery of the alarm at index {rise.index}")


def test_a_spread_has_no_direction(plain, noise):
    y = np.r_[noise[:100], np.resize([2.5, -2.5, 3, -3], 200)]
    assert {alarm.kind for alarm in plain.monitor().update(y)} == {"spread"}
    assert plain.monitor(worse="up").update(y) == []


def test_a_direction_is_checked(plain):
    with pytest.raises(ValueError, match="worse must be one of 'up', 'down'"):
        plain.monitor(worse="higher")


def test_a_gauge_that_returns_to_its_constant():
    monitor = dphmm.fit(np.full(400, 3.0), rng=0).monitor(worse="up")
    alarms = monitor.update(np.repeat([3.0, 4.0, 3.0], [300, 150, 250]))
    found = [(x.index, x.kind, x.before, x.after, x.recovers) for x in alarms]
    assert found == [(700, "level", 3, 4, None), (850, "level", 4, 3, 700)]
