"""The sampler against the exact sums, where enumeration is out of reach."""

import numpy as np
import pytest

import dphmm
from dphmm import _core
from support.harness import fit_quietly

HARD = {
    "three-point bump": (2000, [900, 903], [0, 3.6, 0]),
    "faint bump": (300, [100, 103], [0, 2.6, 0]),
    "two rival locations": (600, [200, 400], [0, 0.3, 0.6]),
    "staircase": (500, [100, 200, 300, 400], [0, 0.6, 1.2, 1.8, 2.4]),
    "change at the start": (1000, [2], [3, 0]),
    "change at the end": (1000, [997], [0, 2.5]),
    "no change": (2000, [], [0]),
}


def assert_agree(y, model, **options):
    exact = fit_quietly(y, model, **options, method="exact", rng=1)
    fit = fit_quietly(y, model, **options, draws=20_000, rng=1)
    assert np.abs(fit.change_probability - exact.change_probability).max() < 0.02
    counts = np.zeros((2, len(y)))
    for row, result in zip(counts, (fit, exact), strict=True):
        row[: len(result.count_probability)] = result.count_probability
    assert np.abs(counts[0] - counts[1]).max() < 0.02
    return fit


@pytest.mark.parametrize("name", HARD)
@pytest.mark.parametrize("seed", range(3))
def test_hard_cases(name, seed):
    n, changes, means = HARD[name]
    y, _ = dphmm.simulate(n, changes, means=means, rng=seed)
    assert_agree(y, dphmm.Normal(1.0, 0.0, 4.0), alpha=n / 4, beta=1.0)


def test_equal_rivals_far_apart():
    y = np.repeat([0.0, 1.0, 2.0], [150, 60, 150])
    fit = assert_agree(y, dphmm.Normal(2.0, 1.0, 4.0), alpha=1e9, beta=1.0)
    assert min(fit.change_probability[140:170].sum(), fit.change_probability[190:220].sum()) > 0.1


@pytest.mark.parametrize("model", ["normal", "meanvar", "poisson", "trend", "ar"])
def test_defaults(model):
    y, _ = dphmm.simulate(300, 3, "poisson" if model == "poisson" else "normal", rng=5)
    assert_agree(y, model)


@pytest.mark.parametrize("min_length", [1, 8])
def test_many_changes_take_the_economical_path(min_length):
    y, _ = dphmm.simulate(2000, 45, means=np.resize([0, 2.5, 1, 4], 46), rng=2)
    model = dphmm.Normal(1.0, 2.0, 4.0)
    fit = assert_agree(y, model, alpha=2000.0, beta=30.0, min_length=min_length)
    assert len(fit.changepoints) > 32


@pytest.mark.parametrize("allow", [_core.allow_avx2, _core.allow_avx512])
@pytest.mark.parametrize("changes", [2, 50])
@pytest.mark.parametrize("model", ["normal", "poisson", "ar"])
def test_vector_and_baseline_code_agree(model, changes, allow):
    y, _ = dphmm.simulate(400 * changes, changes, "poisson", rng=0)
    vector = fit_quietly(y, model, rng=1)
    try:
        assert not allow(False)
        baseline = fit_quietly(y, model, rng=1)
    finally:
        allow(True)
    np.testing.assert_allclose(
        vector.draws["log_posterior"], baseline.draws["log_posterior"], 1e-10
    )
