"""Merging starts changes the posterior little, and never breaks it."""

import numpy as np
import pytest

import dphmm
import streams
from dphmm import _core
from dphmm._watching.points import Points
from dphmm._watching.preparation import Carry

pytestmark = pytest.mark.filterwarnings(
    "ignore::dphmm.ConvergenceWarning", "ignore::dphmm.MisfitWarning"
)


def worst_error(pruned, exact, points):
    """In a row or in the rows' running sum, at every fifth point."""
    errors = []
    for end in range(5, len(points[0]) + 1, 5):
        for watcher in (pruned, exact):
            while watcher.size() < end:
                watcher.run(points, watcher.size(), end)
        _, found, first = pruned.starts()
        apart = found - np.add.reduceat(exact.starts()[1], first)
        errors += [np.abs(apart).max(), np.abs(apart.cumsum()).max()]
    assert len(found) <= 144 < len(exact.starts()[1]) == end
    return np.max(errors)


@pytest.mark.parametrize(
    ("name", "model"),
    [
        *((name, "auto") for name in streams.NAMED),
        ("AR(0.7)", "ar"),
        ("Student-t(3)", "meanvar"),
        ("trend", "trend"),
        ("overdispersed counts", "negbin"),
        ("0/1", "binomial"),
        ("exponential", "exponential"),
    ],
)
def test_it_stays_near_the_exact_posterior(name, model):
    stream, state = (streams.NAMED | streams.OTHERS)[name], None
    for shift in (0, 0.3, 0.5, 1, 3):
        y = stream(np.random.default_rng(0), 1100, shift, 700)
        state = state or dphmm.fit(y[:500], model, rng=0, chains=2, draws=100).monitor()._state
        points, _ = state.recipe.preparation(
            Points(y.to_numpy(), None, None, None), None, 0, Carry()
        )
        pruned, exact = (state.recipe.watcher(1e-4, most, 0) for most in (state.max_starts, len(y)))
        assert worst_error(pruned, exact, points) < 0.005  # so that rare streams stay under 0.01


@pytest.mark.parametrize("shift", [0.5, 1, 3])
def test_it_is_as_near_where_changes_are_rare(noise, shift):
    pruned, exact = (
        _core.Watcher.of_levels((1e-9, 1e9, 1, 2, most, 0), 1, 5, [0], [4], False, 0, 0, 0, True)
        for most in (144, 900)
    )
    y = noise[:900] + shift * (np.arange(900) >= 500)
    assert worst_error(pruned, exact, (y, None, None, None)) < 0.01


@pytest.mark.parametrize("family", [None, *range(4)])
def test_far_regimes_leave_a_finite_state(family):
    """With room for only 8 starts, levels of every magnitude must."""
    rng, options = np.random.default_rng(0), (1e-4, 100, 1, 2, 8, 0)
    y = np.repeat(10 ** rng.uniform(-12, 12, 1000), rng.integers(1, 6, 1000))
    sizes = np.full(len(y), 1e12) if family == 2 else None
    if family is None:
        y = y**4 * rng.choice([-1, 1], len(y))
        watcher = _core.Watcher.of_levels(options, 1, 1, [0] * 3, [1] * 3, True, 1, 0.5, 0.1, True)
    else:
        y = y if family == 3 else y.round()
        watcher = _core.Watcher.of_rates(options, family, 1, 1, 1, True)
    for t in range(len(y)):
        watcher.run((y, sizes, None, None), t, t + 1)
        assert np.isfinite(watcher.state()).all()


@pytest.mark.parametrize("family", [None, 0, 2], ids=["trend", "poisson", "binomial"])
def test_a_merge_keeps_two_moments(family):
    """Under a constant hazard, the prediction after the first merges has the exact one's."""
    y, found = np.array([1.0, 3, 2, 4, 3, 6, 4, 5]), []
    for most in (8, 9):
        options = 0.1, 1e6, 1, 2, most, 0
        if family is None:
            watcher = _core.Watcher.of_levels(
                options, 2, np.inf, [0, 0], [9, 1], True, 0, 0, 0, False
            )
        else:
            watcher = _core.Watcher.of_rates(options, family, 2, 1, 1, False)
        while watcher.size() < 8:
            watcher.run((y, np.full(8, 7.0), None, None), watcher.size(), 8)
        weights, parameters, _ = watcher.predict((np.zeros(1), None, None, None))
        a, b, c = parameters.reshape(-1, 3).T
        if family is None:  # a centre and a scale
            moments = a, a**2 + b**2
        else:
            moments = c, c * (a + 1) / (b if family == 0 else a + b + 1)
        assert (len(weights) < 9) == (most == 8)
        found.append(np.array(moments) @ weights)
    assert found[0] == pytest.approx(found[1], rel=1e-9)
