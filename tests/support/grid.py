"""Every model with fixed priors, beside its independent marginal likelihood. A row adds a model."""

from dataclasses import dataclass, field

import numpy as np

import dphmm
from support import enumeration as oracle

N = 12
LEVELS = np.array([0.3, -0.6, 0.1, 0.5, 2.4, 1.7, 2.9, 2.2, 0.2, 1.1, -0.4, 0.8])
COUNTS = np.array([1.0, 0, 2, 1, 6, 4, 7, 3, 1, 2, 0, 3])
EXPOSURE = np.array([1.0, 0.5, 2, 1, 1.5, 1, 2, 0.7, 1, 3, 0.4, 1])
TRIALS = np.array([5.0, 4, 9, 6, 8, 7, 9, 5, 8, 9, 3, 6])
X = np.array([np.sin(np.arange(N)), np.arange(N) % 3 - 0.5, np.cos(2.0 * np.arange(N))])
ONES = np.ones(N)


@dataclass
class Case:
    y: np.ndarray
    model: dphmm.Model
    marginal: object
    inputs: dict = field(default_factory=dict)


def cases(missing=False):
    y, counts = LEVELS.copy(), COUNTS.copy()
    if missing:
        y[[0, 6]] = counts[[0, 6, 11]] = np.nan
    ones = np.minimum(counts // 3, 1)
    prior, pair = dphmm.InverseGamma(2, 1.5), (2, 1.5)
    lags = oracle.lagged(y, 2)
    usable = ~np.isnan(y)
    centred_lag = lags[0] - y[usable & ~np.isnan(lags[0])].mean()
    centred_x = X - X[:, usable].mean(axis=1, keepdims=True)
    return {
        "normal": Case(y, dphmm.Normal(0.6, 1, 2), oracle.normal(y, 0.6, 1, 2)),
        "meanvar": Case(y, dphmm.MeanVariance(prior, 1, 2), oracle.linear(y, [], pair, 1, 2)),
        "trend": Case(
            y,
            dphmm.Trend(prior, (1, 0.1), (2, 0.2)),
            oracle.linear(y, [], pair, (1, 0.1), (2, 0.2), trend=True),
        ),
        "ar2": Case(
            y, dphmm.AR(2, prior, 0.2, 0.5, centered=False), oracle.linear(y, lags, pair, 0.2, 0.5)
        ),
        "ar1 known variance": Case(
            y,
            dphmm.AR(1, 0.5, (1, 0), (2, 0.3)),
            oracle.linear(y, [centred_lag], 0.5, (1, 0), (2, 0.3)),
        ),
        "trend + ar1": Case(
            y,
            dphmm.AR(1, prior, 0, 0.4, trend=True, centered=False),
            oracle.linear(y, lags[:1], pair, 0, 0.4, trend=True),
        ),
        "ar2 jumps": Case(
            y,
            dphmm.AR(2, prior, 0.2, 0.5, centered=False, jumps=True),
            oracle.with_jumps(y, lags, pair, 0.2, 0.5),
        ),
        "regression": Case(
            y,
            dphmm.Regression(prior, 0.3, 0.7),
            oracle.linear(y, list(centred_x), pair, 0.3, 0.7),
            {"covariates": X.T},
        ),
        "poisson": Case(counts, dphmm.Poisson(2, 0.8), oracle.poisson(counts, ONES, 2, 0.8)),
        "poisson exposure": Case(
            counts,
            dphmm.Poisson(0.7, 0.5),
            oracle.poisson(counts, EXPOSURE, 0.7, 0.5),
            {"exposure": EXPOSURE},
        ),
        "negbin": Case(
            counts,
            dphmm.NegativeBinomial(3, 1.5, 0.6),
            oracle.negative_binomial(counts, EXPOSURE, 3, 1.5, 0.6),
            {"exposure": EXPOSURE},
        ),
        "binomial": Case(
            counts, dphmm.Binomial(1, 2), oracle.binomial(counts, TRIALS, 1, 2), {"trials": TRIALS}
        ),
        "binary": Case(ones, dphmm.Binomial(0.5, 0.5), oracle.binomial(ones, ONES, 0.5, 0.5)),
        "exponential": Case(y**2, dphmm.Exponential(3, 2), oracle.exponential(y**2, 3, 2)),
    }


def case(name, missing=False):
    return cases(missing)[name]


NAMES = list(cases())
