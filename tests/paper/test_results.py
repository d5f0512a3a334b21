"""The paper's printed results, at sizes that run quickly."""

import numpy as np
import pytest

import dphmm

UNIT = dphmm.Gamma(1, 1)


@pytest.mark.parametrize(("shape", "rates"), [(2, (3.10, 0.94)), (3, (3.13, 0.96))])
def test_coal_under_the_papers_sampler(shape, rates):
    # The burn-in outlasts the surplus regimes of the start.
    fit = dphmm.fit(
        dphmm.datasets.coal(),
        dphmm.Poisson(shape, 1),
        method="boundary",
        alpha=UNIT,
        beta=UNIT,
        chains=1,
        warmup=20_000,
        draws=5000,
        thin=10,
        rng=0,
    )
    assert fit.changepoints.tolist() == [41]
    assert fit.segments["rate"].tolist() == pytest.approx(rates, abs=0.03)
    assert fit.draws["alpha"].mean() == pytest.approx(1.81, abs=0.15)
    assert fit.draws["beta"].mean() == pytest.approx(0.37, abs=0.03)


def test_coal_under_chibs_model_agrees_with_mcmcpack():
    y, model = dphmm.datasets.coal(), dphmm.Poisson(2, 1)
    fit = dphmm.fit(y, model, method="chib", n_changes=1, chains=1, draws=10_000, rng=0)
    assert fit.changepoints.tolist() == [41]
    assert fit.segments["rate"].tolist() == pytest.approx([3.098, 0.940], abs=0.015)
    assert fit.segments["rate_sd"].tolist() == pytest.approx([0.287, 0.117], abs=0.01)
    assert fit.log_evidence == pytest.approx(-178.07, abs=0.03)


# The least counts are three binomial SDs or more below 98% and 85% of 40.
@pytest.mark.parametrize(
    ("means", "lengths", "least"), [((1, 3), (50, 100), 36), ((1, 3, 5), (50, 50, 50), 27)]
)
def test_the_last_draw_usually_has_the_true_count(means, lengths, least):
    rng = np.random.default_rng(0)
    model = dphmm.Normal(3, dphmm.Flat(), dphmm.InverseGamma(1, 1))
    options = {"method": "boundary", "alpha": 3, "beta": 2, "chains": 1, "draws": 1, "rng": rng}
    counts = []
    for _ in range(40):
        y = rng.normal(np.repeat(means, lengths), np.sqrt(3))
        counts.append(len(dphmm.fit(y, model, warmup=5000, **options).partition(0, 0)))
    assert counts.count(len(means) - 1) >= least
