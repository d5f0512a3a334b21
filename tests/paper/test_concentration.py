"""The updates of alpha and beta, at a partition that huge jumps leave in no doubt."""

import numpy as np
import pytest
from scipy import optimize, special

import dphmm

UNIT = dphmm.Gamma(1, 1)


def pinned_fit(lengths, method, **options):
    y = np.random.default_rng(0).normal(np.repeat(100.0 * np.arange(len(lengths)), lengths))
    # So wide a prior on the means makes a further change cost a factor of 1e15.
    model = dphmm.Normal(1, 0, 1e30)
    start = {"initial_regimes": len(lengths)} if method == "boundary" else {}
    options = {"alpha": UNIT, "beta": UNIT, "draws": 5, "warmup": 500} | start | options
    fit = dphmm.fit(y, model, method=method, chains=1, rng=0, **options)
    assert fit.changepoints.tolist() == np.cumsum(lengths)[:-1].tolist()
    assert (fit.draws["count"] == len(lengths) - 1).all()
    return fit


def finished(lengths, method):
    """1 for each regime that is left. The paper counts the last among them."""
    return np.array([1] * (len(lengths) - 1) + [int(method == "boundary")])


def gradient_root(lengths, method, alpha_prior, beta_prior):
    stays, left = np.subtract(lengths, 1), finished(lengths, method)

    def gradient(logs):
        a, b = np.exp(logs)
        shared = special.digamma(a + b) - special.digamma(stays + left + a + b)
        own = special.digamma(stays + a) - special.digamma(a)
        return [
            (alpha_prior.shape - 1) / a - alpha_prior.rate + np.sum(shared + own),
            (beta_prior.shape - 1) / b - beta_prior.rate + np.sum(shared + left / b),
        ]

    solution = optimize.root(gradient, [-1, -2.5], tol=1e-11)
    assert np.abs(solution.fun).max() < 1e-9
    return np.exp(solution.x)


def quadrature_means(lengths, method):
    logs = np.linspace(-12, 4, 400)
    a, b = np.exp(np.meshgrid(logs, logs))
    log_density = np.log(a * b) - a - b
    for length, left in zip(lengths, finished(lengths, method), strict=True):
        log_density += special.betaln(a + length - 1, b + left) - special.betaln(a, b)
    weights = special.softmax(log_density)
    return np.sum(weights * a), np.sum(weights * b)


@pytest.mark.parametrize("method", ["boundary", "mcmc"])
@pytest.mark.parametrize("lengths", [(50, 100), (50, 50, 50), (20, 35, 15, 30, 25)])
@pytest.mark.parametrize("priors", [(UNIT, UNIT), (dphmm.Gamma(3, 0.5), dphmm.Gamma(2, 4))])
def test_the_mode_is_the_root_of_the_gradient(method, lengths, priors):
    fit = pinned_fit(lengths, method, alpha=priors[0], beta=priors[1], concentration="map")
    alpha, beta = gradient_root(lengths, method, *priors)
    np.testing.assert_allclose(fit.draws["alpha"], alpha, rtol=1e-7)
    np.testing.assert_allclose(fit.draws["beta"], beta, rtol=1e-7)


@pytest.mark.parametrize(
    ("lengths", "alpha", "beta"), [((50, 100), 0.6353, 0.1937), ((50, 50, 50), 0.9453, 0.2364)]
)
def test_the_papers_table_of_modes_has_a_flat_prior_on_beta(lengths, alpha, beta):
    fit = pinned_fit(lengths, "boundary", beta=dphmm.Flat(), concentration="map")
    np.testing.assert_allclose(fit.draws["alpha"], alpha, atol=0.001)
    np.testing.assert_allclose(fit.draws["beta"], beta, atol=0.001)


@pytest.mark.parametrize(
    ("lengths", "method", "priors"),
    [
        pytest.param((60,), "mcmc", {}, id="no regime is left, so beta tends to 0"),
        pytest.param(
            (50, 50, 50),
            "boundary",
            {"alpha": dphmm.Flat(), "beta": dphmm.Flat()},
            id="equal lengths under flat priors, so both tend to infinity",
        ),
    ],
)
def test_a_missing_mode_is_reported(lengths, method, priors):
    with pytest.warns(dphmm.ConvergenceWarning, match="no mode"):
        fit = pinned_fit(lengths, method, concentration="map", **priors)
    for name in ("alpha", "beta"):
        assert np.isfinite(fit.draws[name]).all()
        assert (fit.draws[name] > 0).all()


@pytest.mark.parametrize("method", ["boundary", "mcmc"])
@pytest.mark.parametrize("lengths", [(41, 71), (50, 50, 50)])
def test_sampled_means_match_quadrature(method, lengths):
    fit = pinned_fit(lengths, method, draws=20_000, thin=10 if method == "boundary" else 2)
    means = fit.draws["alpha"].mean(), fit.draws["beta"].mean()
    assert means == pytest.approx(quadrature_means(lengths, method), rel=0.035)
