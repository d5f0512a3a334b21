"""Series that can pass both for noise and for many brief regimes."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import dphmm
from support.enumeration import log_grid, log_length
from support.harness import assert_mean, fit_quietly


def square_wave(n, length, step):
    return step * (np.arange(n) // length % 2 - 0.5) + np.random.default_rng(0).normal(size=n)


def on_a_full_grid(y, alpha, spread):
    """The probability of no change, and the mean count, by sums that no search guides.

    The variance is InverseGamma(1, spread), the means are N(0, spread), and beta is Gamma(1, 1).
    """
    n = len(y)
    beta, beta_weights = log_grid(stats.gamma(1), 1e-4, 60, 70)
    variance, variance_weights = log_grid(stats.invgamma(1, scale=spread), 0.2, 5 * spread, 50)
    beta, variance = beta[:, None, None], variance[:, None]
    sums, squares = np.cumsum([0, *y]), np.cumsum([0, *y**2])
    mass, regimes = np.zeros((2, beta.size, variance.size, n + 1))
    for end in range(1, n + 1):
        size, total = end - np.arange(end), sums[end] - sums[:end]
        misfit = squares[end] - squares[:end] - total**2 / (size + variance / spread)
        marginal = size * np.log(variance) + np.log1p(size * spread / variance) + misfit / variance
        terms = mass[..., :end] - marginal / 2 + log_length(size, end == n, alpha, beta)
        mass[..., end] = special.logsumexp(terms, axis=2)
        regimes[..., end] = 1 + (special.softmax(terms, axis=2) * regimes[..., :end]).sum(axis=2)
    posterior = special.softmax(mass[..., n] + beta_weights[:, None] + variance_weights)
    unchanged = np.exp(terms[..., 0] - mass[..., n])
    return (posterior * unchanged).sum(), (posterior * regimes[..., n]).sum() - 1


@pytest.mark.parametrize(("n", "length"), [(80, 3), (120, 4), (150, 6)])
def test_both_methods_weigh_the_modes_as_a_full_grid_does(n, length):
    options = {"alpha": 10.0, "beta": dphmm.Gamma(1, 1), "rng": 0}

    def fitted(step, **more):
        y = square_wave(n, length, step)
        model = dphmm.Normal(dphmm.InverseGamma(1, y.var()), 0.0, y.var())
        return fit_quietly(y, model, **options, **more)

    def beyond_half_the_changes(step):
        return fitted(step, method="exact").change_probability.sum() - n / length / 2

    step = optimize.bisect(beyond_half_the_changes, 0.1, 40, rtol=0.01)
    y, exact = square_wave(n, length, step), fitted(step, method="exact")
    unchanged, mean_count = on_a_full_grid(y, 10.0, y.var())
    assert unchanged > 0.02
    assert mean_count > n / length / 4
    assert exact.count_probability[0] == pytest.approx(unchanged, abs=0.005)
    assert exact.change_probability.sum() == pytest.approx(mean_count, rel=0.01)
    counts = fitted(step, draws=25_000).draws["count"]
    assert_mean(counts == 0, unchanged, "the probability of no change")
    assert_mean(counts.astype(float), mean_count, "the count")


@pytest.mark.parametrize("model", ["normal", "meanvar", "poisson"])
@pytest.mark.parametrize(("n", "length"), [(100, 4), (150, 8), (200, 3)])
def test_the_default_run_has_the_exact_count(model, n, length):
    for step in np.array([4, 5, 6, 7]) / np.sqrt(length):
        y = square_wave(n, length, step)
        y = np.round((5 + y / 2) ** 2) if model == "poisson" else y
        sampled, exact = (
            np.cumsum(fit_quietly(y, model, method=method, rng=0).count_probability)
            for method in ("mcmc", "exact")
        )
        shared = min(len(sampled), len(exact))
        # Four standard errors of a half, at an effective size of 400.
        assert np.abs(sampled[:shared] - exact[:shared]).max() < 0.1


@pytest.mark.parametrize(("n", "length"), [(200, 4), (600, 2), (3000, 2), (3000, 4)])
def test_a_clean_square_wave_has_all_its_changes(n, length):
    fit = fit_quietly(square_wave(n, length, 30), "normal", draws=50, rng=0)
    assert set(range(length, n, length)) <= set(fit.changepoints)


def test_priors_updated_between_sweeps_keep_both_modes():
    """Such a tight prior leaves the posterior of the fixed one."""
    y = square_wave(100, 4, 6.5)
    exact = fit_quietly(y, dphmm.Normal(prior_variance=10.0), method="exact", rng=0)
    fit = fit_quietly(y, dphmm.Normal(prior_variance=dphmm.InverseGamma(1e6, 1e7)), rng=0)
    assert fit.count_probability[:5].sum() == pytest.approx(
        exact.count_probability[:5].sum(), abs=0.1
    )


@pytest.mark.parametrize("model", ["auto", "normal"])
@pytest.mark.parametrize(("n", "sd"), [(100, 0.5), (400, 0.5), (1000, 1.0), (5000, 0.6), (5000, 3)])
def test_runs_of_rounded_values_are_no_regimes(model, n, sd):
    y = np.round(np.random.default_rng(0).normal(0, sd, n))
    fit = fit_quietly(y, model, rng=0)
    assert (len(fit.changepoints), len(fit.outliers)) == (0, 0)
