"""The default run is enough, on series whose changes are doubtful or many."""

import numpy as np
import pytest

import dphmm
from support.harness import fit_quietly

RATES = np.repeat([0.2, 1, 0.4, 3], [90, 50, 120, 9])


def effective_size(fits):
    """The median over runs, each of which must not have been repeated at greater length."""
    assert all(fit._record.options.thin == 1 for fit in fits)
    watched = (fit.diagnostics.loc[["count", "log_posterior"], "ess_bulk"] for fit in fits)
    return np.median([sizes.min() for sizes in watched])


@pytest.mark.parametrize("seed", range(3))
def test_a_prior_that_favours_short_regimes(seed):
    y, model = np.random.default_rng(seed).poisson(RATES), dphmm.Poisson(1.5, 2)
    fit = fit_quietly(y, model, alpha=3, beta=2, rng=seed)
    exact = fit_quietly(y, model, alpha=3, beta=2, method="exact", rng=seed)
    assert effective_size([fit]) > 1000
    # Five standard errors of a half, in 2,000 independent draws.
    assert np.abs(fit.change_probability - exact.change_probability).max() < 0.056


@pytest.mark.parametrize("name", ["coal", "nile"])
def test_doubtful_changes(name):
    y = getattr(dphmm.datasets, name)()
    assert effective_size([dphmm.fit(y, rng=seed) for seed in range(5)]) > 400


@pytest.mark.parametrize(("changes", "means"), [(300, None), (20, np.resize([0, 0.4], 21))])
def test_many_changes_and_vague_ones(changes, means):
    y, _ = dphmm.simulate(60_000, changes, means=means, rng=0)
    assert effective_size([fit_quietly(y, "normal", rng=seed) for seed in range(3)]) > 400


@pytest.mark.parametrize("min_length", [1, 40])
def test_a_ramp_whose_steps_could_be_anywhere(min_length):
    y = np.linspace(0, 8, 1000) + np.random.default_rng(0).normal(size=1000)
    options = {"alpha": 500.0, "beta": 5.0, "min_length": min_length, "rng": 1}
    exact = fit_quietly(y, dphmm.Normal(1.0, 4.0, 6.0), **options, method="exact")
    fit = fit_quietly(y, dphmm.Normal(1.0, 4.0, 6.0), **options, draws=10_000)
    assert np.abs(fit.change_probability - exact.change_probability).max() < 0.01
    assert fit.draws["count"].mean() == pytest.approx(exact.change_probability.sum(), abs=0.08)


@pytest.mark.parametrize(
    ("y", "options"),
    [
        (np.linspace(0, 24, 800), {"alpha": 300.0, "beta": 3.0}),
        (np.linspace(0, 24, 800), {"alpha": 3.0, "beta": 3.0, "min_length": 20}),
        (np.repeat(np.resize([0, 0.6, -0.4], 20), 150), {"alpha": 30.0, "beta": 30.0}),
        (
            np.repeat(np.resize([0, 4, -3, 1, 6], 200), 3),
            {"alpha": 800.0, "beta": 1.0, "min_length": 5},
        ),
    ],
    ids=["far from the prior", "and with a least length", "tiny regimes", "a length that binds"],
)
def test_the_lattice_leaves_no_hole(y, options):
    """Chains that all miss the same partitions agree with each other."""
    y, model = y + np.random.default_rng(4).normal(size=len(y)), dphmm.Normal(1.0, 0.0, 4.0)
    exact = fit_quietly(y, model, **options, method="exact", rng=1)
    fit = fit_quietly(y, model, **options, draws=2500, rng=1)
    assert np.abs(fit.change_probability - exact.change_probability).max() < 0.05


def test_many_changes_with_priors_updated_between_sweeps():
    """Such a tight prior leaves the posterior of the fixed one, but takes the other schedule."""
    y, _ = dphmm.simulate(1500, 60, means=np.resize([0, 3, 1, 4], 61), rng=2)
    lengths = {"alpha": 1000.0, "beta": 30.0}
    exact = fit_quietly(y, dphmm.Normal(1.0, 2.0, 4.0), **lengths, method="exact", rng=1)
    learned = dphmm.Normal(1.0, 2.0, dphmm.InverseGamma(1e6, 4e6))
    fit = fit_quietly(y, learned, **lengths, draws=1500, rng=1)
    assert len(fit.changepoints) > 50
    assert np.abs(fit.change_probability - exact.change_probability).max() < 0.05


def test_a_second_mode_at_a_small_variance_is_mostly_found():
    """Seven changes with little noise, or none with much."""
    y = np.repeat(np.arange(8) % 2, 3) + 0.1 * np.random.default_rng(0).normal(size=24)
    fits = [fit_quietly(y, "normal", rng=seed) for seed in range(10)]
    assert sum(np.diff(fit._record.offsets).max() >= 7 for fit in fits) >= 8


def test_a_prior_that_all_but_fixes_beta():
    y, options = [0, 0.1, 5], {"alpha": 10.0, "draws": 20_000, "rng": 0}
    fit = fit_quietly(y, "normal", beta=dphmm.Gamma(1e14, 1e14), **options)
    exact = fit_quietly(y, "normal", beta=1.0, method="exact", **options)
    assert np.abs(fit.change_probability - exact.change_probability).max() < 0.015
