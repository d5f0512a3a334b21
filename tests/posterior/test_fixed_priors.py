"""Every method against enumeration, for every model."""

import numpy as np
import pytest

import dphmm
from support import grid
from support.enumeration import enumerate_posterior
from support.harness import assert_samples, indicators

LENGTHS = {"alpha": 3.0, "beta": 0.8}
FOR_CHIB = [name for name in grid.PLAIN if "trend" not in name and "jumps" not in name]
VARIANTS = [(False, 1), (True, 1), (True, 2), (False, 3)]
# The rows with a background differ little in their code, so they take the variants in turn.
IN_TURN = [name for name in grid.NAMES if name not in grid.PLAIN]
every_variant = pytest.mark.parametrize(
    ("name", "missing", "min_length"),
    [(name, *variant) for name in grid.PLAIN for variant in VARIANTS]
    + [(name, *VARIANTS[i % len(VARIANTS)]) for i, name in enumerate(IN_TURN)],
)


def both(name, missing, *, min_length=1, n_changes=None, **options):
    case = grid.case(name, missing)
    limits = {"min_length": min_length, "n_changes": n_changes}
    fit = case.fit(**LENGTHS, **limits, **options, rng=1)
    return fit, enumerate_posterior(grid.N, case.marginal, **LENGTHS, **limits)


def assert_close(actual, expected):
    padding = [(0, b - a) for a, b in zip(actual.shape, expected.shape, strict=True)]
    np.testing.assert_allclose(np.pad(actual, padding), expected, rtol=0, atol=1e-9)


@every_variant
def test_mcmc(name, missing, min_length):
    fit, exact = both(name, missing, min_length=min_length, draws=20_000)
    assert_samples(indicators(fit), exact)
    if not missing:
        assert fit.changepoints.tolist() == exact.most_probable


@every_variant
def test_exact(name, missing, min_length):
    fit, exact = both(name, missing, min_length=min_length, method="exact", draws=2500)
    assert fit.log_evidence == pytest.approx(exact.log_evidence, abs=1e-9)
    assert_close(fit.change_probability, exact.change_probability)
    assert_close(fit.count_probability, exact.count_probability)
    assert_close(fit.regime_probability(), exact.regime_probability)
    assert fit.changepoints.tolist() == exact.most_probable
    assert_samples(indicators(fit), exact)


@pytest.mark.parametrize("name", FOR_CHIB)
@pytest.mark.parametrize(("missing", "n_changes"), [(False, 0), (False, 1), (True, 2), (False, 4)])
def test_chib(name, missing, n_changes):
    fit, exact = both(name, missing, n_changes=n_changes, method="chib", draws=10_000)
    assert fit.log_evidence == pytest.approx(exact.log_evidence, abs=1e-9)
    assert_samples(indicators(fit), exact)


@pytest.mark.parametrize("name", grid.FILTERED)
@pytest.mark.parametrize("options", [{"method": "chib", "n_changes": 1}, {"method": "boundary"}])
def test_pointwise_methods_refuse_filtered_noise(name, options):
    with pytest.raises(ValueError, match=r"mcmc.*exact"):
        grid.case(name).fit(**options)


@pytest.mark.parametrize(
    ("name", "options"),
    [(name, {"method": method}) for name in grid.NAMES for method in ("mcmc", "exact")]
    + [(name, {"method": "chib", "n_changes": 2}) for name in FOR_CHIB],
)
def test_log_posterior_is_the_joint_density(name, options):
    fit, exact = both(name, True, **options)
    for draw in (0, 17, 499):
        probability = exact.probability[exact.partitions.index(tuple(fit.partition(1, draw)))]
        expected = np.log(probability) + exact.log_evidence
        assert fit.draws["log_posterior"][1, draw] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(("alpha", "beta"), [(1e-3, 1e-3), (40.0, 1.5), (700.0, 60.0), (1e7, 5e5)])
def test_length_prior_over_its_range(alpha, beta):
    case = grid.case("normal")
    exact = enumerate_posterior(grid.N, case.marginal, alpha, beta)
    fit = dphmm.fit(case.y, case.model, alpha=alpha, beta=beta, method="exact")
    assert fit.log_evidence == pytest.approx(exact.log_evidence, abs=1e-7)  # SciPy's own limit
    fit = dphmm.fit(case.y, case.model, alpha=alpha, beta=beta, draws=20_000, thin=3, rng=1)
    assert_samples(indicators(fit), exact)
