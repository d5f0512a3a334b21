"""The paper's improper prior on each regime's variance."""

import numpy as np
import pytest

import dphmm

PAPER_AR = dphmm.AR(2, dphmm.Jeffreys(), dphmm.Flat(), dphmm.InverseGamma(1, 1), centered=False)
PLAIN_AR = dphmm.AR(2, dphmm.Jeffreys())
Y = np.random.default_rng(0).normal(size=24)


@pytest.mark.parametrize("model", [PAPER_AR, PLAIN_AR, dphmm.Normal(dphmm.Jeffreys())])
@pytest.mark.parametrize(
    "options", [{"method": "mcmc"}, {"method": "exact"}, {"method": "chib", "n_changes": 1}]
)
def test_only_the_papers_sampler_takes_it(model, options):
    with pytest.raises(ValueError, match=r"Jeffreys|cannot learn"):
        dphmm.fit(Y, model, **options)


@pytest.mark.filterwarnings("ignore::dphmm.ConvergenceWarning", "ignore::dphmm.MisfitWarning")
@pytest.mark.parametrize("model", [PAPER_AR, PLAIN_AR])
@pytest.mark.parametrize("length", [1, 2, 3])
def test_a_regime_no_longer_than_its_coefficients_keeps_a_variance(model, length):
    # Few sweeps and a strong pull to leave, so that short regimes are still there to report.
    fit = dphmm.fit(
        Y,
        model,
        method="boundary",
        alpha=0.1,
        beta=100,
        initial_regimes=len(Y) // length,
        chains=100,
        draws=1,
        warmup=0,
        threads=1,
        rng=0,
    )
    regimes = fit.segments
    short = regimes[regimes["end"] - regimes["start"] <= 3]
    assert len(short) > 0
    assert (short["variance_lower"] > 1e-4).all()
    assert np.isfinite(regimes.to_numpy(dtype=float)).all()
    assert np.isfinite(fit.draws["log_posterior"]).all()


@pytest.mark.filterwarnings("ignore::dphmm.MisfitWarning")
def test_a_series_that_can_be_fitted_exactly_does_not_collapse():
    fit = dphmm.fit(Y[:5], PLAIN_AR, method="boundary", initial_regimes=1, chains=1, rng=0)
    assert fit.segments["variance_lower"].item() > 1e-3
