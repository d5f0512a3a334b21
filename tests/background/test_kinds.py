"""A few draws of each kind of series that the accuracy benchmark scores."""

from functools import cache

import numpy as np
import pytest

from kinds import KINDS
from support.harness import fit_quietly

SEEDS = range(2)


@cache
def right(name, changed):
    kind, results = KINDS[name], []
    for seed in SEEDS:
        y, inputs, truth = kind.draw(seed, changed=changed)
        changes = fit_quietly(y, **inputs, chains=2, draws=100, rng=0).changes
        if kind.smooth and "kind" in changes:
            changes = changes[changes["kind"] != "slope"]
        results.append(kind.is_right(truth, changes["index"].to_numpy()))
    return results


def test_no_kind_is_always_wrong():
    assert [name for name in KINDS if not any(right(name, False) + right(name, True))] == []


@pytest.mark.parametrize("changed", [False, True])
def test_most_are_right(changed):
    assert np.mean([right(name, changed) for name in KINDS]) >= 0.85
