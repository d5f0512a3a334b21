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
        assert worst_error(pruned, exact, points) < 0.01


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
