"""A few draws of each kind of series that the accuracy benchmark scores."""

import numpy as np
import pytest

from kinds import KINDS
from support.harness import fit_quietly

SEEDS = range(5)
LEAST = 3
LONG_BURSTS = pytest.mark.xfail(reason="a long burst is reported as two changes", strict=False)


def detected(kind, y, inputs):
    changes = fit_quietly(y, **inputs, chains=2, draws=100, rng=0).changes
    if kind.smooth:
        changes = changes[changes["kind"] != "slope"]
    return changes["index"].to_numpy()


def passes(name, detector, *, changed):
    kind, right = KINDS[name], 0
    for seed in SEEDS:
        y, inputs, truth = kind.draw(seed, changed=changed)
        right += kind.is_right(truth, detector(kind, y, inputs))
    return right >= LEAST


@pytest.mark.parametrize("changed", [False, True])
@pytest.mark.parametrize(
    "name", [pytest.param(x, marks=[LONG_BURSTS] * (x == "bursts")) for x in KINDS]
)
def test_most_draws_of_each_kind_are_right(name, changed):
    assert passes(name, detected, changed=changed)


@pytest.mark.parametrize("name", KINDS)
def test_a_silent_detector_and_a_jumpy_one_would_fail(name):
    assert not passes(name, lambda *_: np.zeros(0), changed=True)
    assert not passes(name, lambda kind, *_: np.array([kind.n // 2]), changed=False)
