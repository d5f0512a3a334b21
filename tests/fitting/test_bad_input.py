import numpy as np
import pandas as pd
import pytest

import dphmm
from dphmm import AR, Flat, Gamma, InverseGamma, Jeffreys, Normal

Y = np.array([1.0, 2, 0, 3, 1, 2, 4, 1])


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        ([], {}, "y is empty"),
        ([np.nan, None], {}, "every value of y is missing"),
        ([1, 2, -np.inf], {}, "infinite value at index 2"),
        ([1, "two", 3], {}, "text at index 1: 'two'"),
        (pd.Series(["1", "2"]), {}, "text at index 0"),
        ("data.csv", {}, "read_series"),
        (3.0, {}, "one-dimensional"),
        (np.ones((4, 2, 2)), {}, r"shape is \(4, 2, 2\)"),
        ([[1, 2], [3]], {}, "ragged"),
        (np.array([1j, 2]), {}, "real numbers"),
        ([1, {}], {}, "not a real number at index 1"),
        (pd.date_range("2020", periods=3), {}, "real numbers"),
        ([1, 2, -1], {"model": "poisson"}, "negative count at index 2"),
        ([1, 2.5], {"model": "negbin"}, "fractional count at index 1"),
        ([0, 1, 2], {"model": "binomial"}, "trials are needed.* at index 2"),
        ([1, 5], {"trials": [4, 4]}, "above its trials at index 1"),
        ([1, 1], {"trials": [4, 4.5]}, "fractional number of trials at index 1"),
        ([1, 1], {"exposure": [1, -1]}, "exposure is negative at index 1"),
        ([1, 1], {"exposure": [1, 0]}, "no exposure or trials at index 1"),
        ([1, -2], {"model": AR(1, log=True)}, "above -1.* index 1"),
        (Y, {"exposure": [1, 2]}, "exposure has length 2"),
        (Y, {"time": [1, 2]}, "time has length 2"),
        (Y, {"covariates": {"x": [*Y[1:], np.inf]}}, "'x' has an infinite value at index 7"),
        (pd.Series(Y), {"exposure": pd.Series(Y + 1, range(1, 9))}, "lacks 1 of y's labels"),
        (Y, {"exposure": Y + 1, "trials": Y + 1}, "both exposure and trials"),
        (Y, {"model": "normal", "exposure": Y}, '"normal" takes no exposure'),
        (Y, {"model": "ar", "covariates": Y}, '"ar" takes no covariates'),
        (Y, {"model": "regression"}, "needs covariates"),
        (Y, {"model": "gauss"}, "unknown model 'gauss'"),
        (Y, {"model": Normal}, "model must be"),
        (Y, {"model": AR(2, prior_mean=(0, 1))}, "intercept, ar1, ar2"),
        (Y, {"model": "poisson", "outliers": True}, "outliers=True needs"),
        (Y, {"outliers": "yes"}, "outliers must be"),
        (Y, {"method": "gibbs"}, "method must be"),
        (Y, {"draws": 0}, "draws must be at least 1"),
        (Y, {"chains": 1.5}, "chains must be an integer"),
        (Y, {"threads": 0}, "threads must be"),
        (Y, {"min_length": 9}, "min_length is longer"),
        (Y, {"alpha": -1}, "alpha must be positive"),
        (Y, {"alpha": 1e200}, "alpha must lie"),
        (Y, {"beta": Flat()}, "Flat"),
        (Y, {"rng": -1}, "rng must be"),
        (Y, {"progress": "bar"}, "progress must be"),
        (Y, {"n_changes": 1}, 'n_changes needs method "chib"'),
        (Y, {"initial_regimes": 2}, "initial_regimes needs"),
        (Y, {"method": "boundary", "min_length": 2}, "min_length"),
        (Y, {"method": "boundary", "initial_regimes": 9}, "initial_regimes"),
        (Y, {"method": "boundary", "model": "trend"}, "trend"),
        (Y, {"method": "chib"}, "needs n_changes"),
        (Y, {"method": "chib", "n_changes": 8}, "n_changes must be"),
        (Y, {"method": "chib", "n_changes": 1, "alpha": Gamma(1, 1)}, "numbers for alpha"),
        (Y, {"method": "exact", "warmup": 10}, "warmup"),
        (Y, {"method": "exact", "concentration": "map"}, '"map"'),
        (Y, {"method": "exact", "model": Normal(prior_mean=Flat())}, "cannot learn prior_mean"),
        (Y, {"concentration": "map", "alpha": 1, "beta": 1}, "nothing to estimate"),
        (Y, {"model": AR(1, Jeffreys())}, 'needs method "boundary"'),
        (np.zeros(20_001), {"method": "exact", "model": "normal"}, '20,000 points.*"mcmc"'),
        (np.zeros(2_001), {"method": "exact", "model": "normal"}, '2,000 points.*"mcmc"'),
        (Y, {"draws": 2 * 10**9, "chains": 1000}, "memory.*lower draws"),
    ],
)
def test_fit_names_the_cause(y, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        dphmm.fit(y, **options)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Gamma(0, 1), "shape must be positive"),
        (lambda: InverseGamma(1, np.nan), "scale must be positive"),
        (lambda: Normal(variance=Gamma(1, 1)), "variance takes"),
        (lambda: Normal(prior_mean="0"), "prior_mean takes"),
        (lambda: Normal(prior_variance=0), "prior_variance must be positive"),
        (lambda: AR(0), "order must be at least 1"),
        (lambda: dphmm.Poisson(rate=Flat()), "rate takes"),
        (lambda: dphmm.simulate(10, [5, 5]), "increasing"),
        (lambda: dphmm.simulate(10, 2, means=[1, 2]), "3 regimes"),
    ],
)
def test_objects_name_the_cause(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()


def test_memory_is_checked_once_the_changes_are_known(monkeypatch):
    y, _ = dphmm.simulate(50_000, 200, rng=0)
    fit = dphmm.fit(y, "normal", rng=0)
    monkeypatch.setattr(dphmm._base.memory, "limit", lambda: 1_000_000)
    with pytest.raises(ValueError, match=r"about \d{3} changes"):
        dphmm.fit(y, "normal")
    with pytest.raises(ValueError, match="use change_probability"):
        fit.regime_probability()
