"""Learned quantities against enumeration with quadrature."""

import numpy as np
import pytest
from scipy import special, stats

import dphmm
from dphmm import Flat, Gamma, InverseGamma
from support import enumeration as oracle
from support import grid
from support.enumeration import enumerate_posterior, log_grid
from support.harness import assert_mean, assert_samples, indicators

Y, COUNTS, N = grid.LEVELS, grid.COUNTS, grid.N
FIXED = {"alpha": 3.0, "beta": 0.8}


def product(*axes):
    """The nodes of each axis on their joint grid, and the joint log weights."""
    nodes = np.meshgrid(*(axis[0] for axis in axes), indexing="ij")
    return *nodes, sum(np.meshgrid(*(axis[1] for axis in axes), indexing="ij"))


def gamma_axis(shape, rate, points=40):
    return log_grid(
        stats.gamma(shape, scale=1 / rate),
        10 ** (-6 / shape) / rate,
        (22 + 3 * shape) / rate,
        points,
    )


def variance_axis(shape, scale, points=30):
    return log_grid(stats.invgamma(shape, scale=scale), scale / 25, 200 * scale, points)


def assert_matches(fit, exact, **nodes):
    assert_samples(indicators(fit), exact)
    for name, values in nodes.items():
        assert_mean(np.log(fit.draws[name]), exact.node_probability @ np.log(values).ravel(), name)


def assert_both_methods(y, model, exact, nodes, thin=4, **options):
    assert_matches(dphmm.fit(y, model, **options, draws=40_000, thin=thin, rng=1), exact, **nodes)
    fit = dphmm.fit(y, model, **options, method="exact", draws=10_000, rng=1)
    assert fit.log_evidence == pytest.approx(exact.log_evidence, abs=1e-3)
    np.testing.assert_allclose(fit.change_probability, exact.change_probability, atol=1e-3)
    assert_matches(fit, exact, **nodes)


@pytest.mark.parametrize(
    ("name", "shape", "thin"),
    [(name, 5, 1) for name in grid.PLAIN] + [("normal", 1, 4), ("poisson", 1, 4)],
)
def test_alpha_and_beta(name, shape, thin):
    """The update is the same for every model, so two suffice for the widest, slowest priors."""
    case = grid.case(name, missing=True)
    alpha, beta, weights = product(gamma_axis(2 * shape, shape / 2), gamma_axis(shape, shape))
    exact = enumerate_posterior(N, case.marginal, alpha, beta, log_weights=weights)
    priors = {"alpha": Gamma(2 * shape, shape / 2), "beta": Gamma(shape, shape)}
    nodes = {"alpha": alpha, "beta": beta}
    assert_both_methods(case.y, case.model, exact, nodes, thin, **case.inputs, **priors)


@pytest.mark.parametrize("learned", ["alpha", "beta"])
def test_one_of_them_with_a_minimum_length(learned):
    case = grid.case("poisson")
    nodes, weights = gamma_axis(2, 1)
    lengths = FIXED | {learned: nodes}
    exact = enumerate_posterior(N, case.marginal, **lengths, log_weights=weights, min_length=2)
    options = FIXED | {learned: Gamma(2, 1), "min_length": 2}
    assert_both_methods(case.y, case.model, exact, {learned: nodes}, **options)


def test_the_defaults_of_the_normal_model():
    y = grid.case("normal", missing=True).y
    model = dphmm.fit(y, "normal", rng=1).model
    axes = (
        gamma_axis(4, 4 / N, 16),
        gamma_axis(1, 1, 24),
        variance_axis(1, model.variance.scale, 22),
    )
    alpha, beta, variance, weights = product(*axes)
    marginal = oracle.normal(y, variance, model.prior_mean, model.prior_variance)
    exact = enumerate_posterior(N, marginal, alpha, beta, log_weights=weights)
    assert_both_methods(y, "normal", exact, {"alpha": alpha, "beta": beta, "variance": variance})


def normal_hierarchy(n_changes=None):
    means = np.linspace(-14, 16, 121), np.full(121, np.log(0.25))
    mean, spread, variance, weights = product(
        means, variance_axis(3, 3, 16), variance_axis(2, 1, 20)
    )
    marginal = oracle.normal(Y[:9], variance, mean, spread)
    exact = enumerate_posterior(9, marginal, **FIXED, log_weights=weights, n_changes=n_changes)
    model = dphmm.Normal(InverseGamma(2, 1), Flat(), InverseGamma(3, 3))
    return model, exact, mean, {"prior_variance": spread, "variance": variance}


def test_normal_hierarchy():
    model, exact, mean, nodes = normal_hierarchy()
    fit = dphmm.fit(Y[:9], model, **FIXED, draws=10_000, thin=3, rng=1)
    assert_matches(fit, exact, **nodes)
    assert_mean(fit.draws["prior_mean"], exact.node_probability @ mean.ravel(), "prior_mean")


def test_chib_evidence_under_a_hierarchy():
    model, exact, _, nodes = normal_hierarchy(n_changes=2)
    fit = dphmm.fit(Y[:9], model, **FIXED, method="chib", n_changes=2, draws=10_000, thin=3, rng=1)
    assert_matches(fit, exact, **nodes)
    assert fit.log_evidence == pytest.approx(exact.log_evidence, abs=0.05)


def test_chib_evidence_with_a_learned_variance():
    variance, weights = variance_axis(2, 1)
    marginal = oracle.normal(Y, variance, 1, 2)
    exact = enumerate_posterior(N, marginal, **FIXED, log_weights=weights, n_changes=2)
    model = dphmm.Normal(InverseGamma(2, 1), 1, 2)
    fit = dphmm.fit(Y, model, **FIXED, method="chib", n_changes=2, draws=10_000, rng=1)
    assert_matches(fit, exact, variance=variance)
    assert fit.log_evidence == pytest.approx(exact.log_evidence, abs=0.05)


@pytest.mark.parametrize("kind", ["ar", "trend"])
def test_linear_hierarchy_of_variances(kind):
    y = Y[1:9]
    first, second, weights = product(variance_axis(3, 2, 11), variance_axis(3, 2, 11))
    priors = InverseGamma(2, 1), 0.2, InverseGamma(3, 2)
    if kind == "ar":
        model, names = dphmm.AR(1, *priors), ("intercept", "ar1")
        columns = [oracle.lagged(y, 1)[0] - y[1:].mean()]
    else:
        model, names, columns = dphmm.Trend(*priors), ("level", "slope"), []
    each = [
        oracle.linear(y, columns, (2, 1), 0.2, pair, trend=kind == "trend")
        for pair in zip(first.ravel(), second.ravel(), strict=True)
    ]

    def marginal(start, end):
        return np.reshape([one(start, end) for one in each], weights.shape)

    exact = enumerate_posterior(len(y), marginal, **FIXED, log_weights=weights)
    fit = dphmm.fit(y, model, **FIXED, draws=10_000, thin=3, rng=1)
    nodes = {f"prior_variance_{name}": x for name, x in zip(names, (first, second), strict=True)}
    assert_matches(fit, exact, **nodes)


def test_linear_hierarchy_of_means():
    y, means = Y[:8], np.linspace(-8, 10, 55)
    each = [oracle.linear(y, [], (2, 1), mean, 0.8) for mean in means]
    exact = enumerate_posterior(
        len(y), lambda a, b: np.array([one(a, b) for one in each]), **FIXED, log_weights=0 * means
    )
    model = dphmm.MeanVariance(InverseGamma(2, 1), Flat(), 0.8)
    fit = dphmm.fit(y, model, **FIXED, draws=10_000, thin=3, rng=1)
    assert_matches(fit, exact)
    assert_mean(fit.draws["prior_mean"], exact.node_probability @ means, "prior_mean")


@pytest.mark.parametrize("learned", ["rate", "dispersion", "failures"])
def test_count_hierarchies(learned):
    nodes, weights = gamma_axis(3, 1)
    prior, inputs = Gamma(3, 1), {}
    if learned == "rate":
        model, marginal = dphmm.Poisson(2, prior), oracle.poisson(COUNTS, grid.ONES, 2, nodes)
    elif learned == "dispersion":
        model = dphmm.NegativeBinomial(prior, 1.5, 0.6)
        marginal = oracle.negative_binomial(COUNTS, grid.ONES, nodes, 1.5, 0.6)
    else:
        model, marginal = dphmm.Binomial(1, prior), oracle.binomial(COUNTS, grid.TRIALS, 1, nodes)
        inputs = {"trials": grid.TRIALS}
    exact = enumerate_posterior(N, marginal, **FIXED, log_weights=weights)
    fit = dphmm.fit(COUNTS, model, **inputs, **FIXED, draws=5000, thin=4, rng=1)
    assert_matches(fit, exact, **{learned: nodes})


def test_jeffreys_regime_against_quadrature():
    """The paper's semi-conjugate prior: p(variance | y) has the mean integrated out."""
    variance = np.exp(np.linspace(-4, 4, 200))
    log_weights = oracle.normal(Y, variance, 3.0, 0.2)(0, N)
    expected = special.softmax(log_weights) @ variance
    model = dphmm.MeanVariance(dphmm.Jeffreys(), 3.0, 0.2)
    fit = dphmm.fit(Y, model, method="boundary", initial_regimes=1, draws=5000, rng=1)
    regime = fit.segments.iloc[0]
    assert abs(regime["variance"] - expected) < 5 * regime["variance_sd"] / np.sqrt(20_000)
