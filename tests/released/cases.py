"""Small fits of series.csv, which is simulated and has one change, at index 12.

The stored batches resume only with the same data and options, so add to these and change none.
"""

import warnings
from contextlib import contextmanager

import numpy as np
import pandas as pd

import dphmm
from released import HERE

SERIES = HERE / "series.csv"
TABLE = pd.read_csv(SERIES)
QUICK = {"chains": 2, "draws": 4, "rng": 1}
METHODS = {"mcmc": {}, "exact": {}, "chib": {"n_changes": 1}, "boundary": {"initial_regimes": 3}}
BATCHES = ("poisson", "auto")


@contextmanager
def unconverged():
    """So few draws seldom agree, and need not."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dphmm.ConvergenceWarning)
        warnings.simplefilter("ignore", dphmm.MisfitWarning)
        yield


def models():
    """The arguments of `fit` for each model."""
    level, count, size = TABLE["level"], TABLE["count"], TABLE["size"]
    hierarchy = dphmm.Normal(prior_mean=dphmm.Flat(), prior_variance=dphmm.InverseGamma(3, 20))
    return {
        "normal": {"y": level, "model": "normal"},
        "meanvar": {"y": level, "model": "meanvar"},
        "trend": {"y": level, "model": "trend"},
        "ar": {"y": level, "model": "ar"},
        "ar-jumps": {"y": level, "model": dphmm.AR(1, trend=True, jumps=True)},
        "ar-log": {"y": count, "model": dphmm.AR(1, log=True)},
        "regression": {"y": level, "model": "regression", "covariates": TABLE[["price"]]},
        "poisson": {"y": count, "model": "poisson", "exposure": size},
        "negbin": {"y": count, "model": "negbin"},
        "binomial": {"y": count, "model": "binomial", "trials": size},
        "normal-hierarchy": {"y": level, "model": hierarchy},
        "poisson-hierarchy": {"y": count, "model": dphmm.Poisson(rate=dphmm.Gamma(2, 10))},
    }


def results():
    """The arguments of `fit` for each stored result."""
    served = {"trend": ["mcmc", "exact"], "ar-jumps": ["mcmc", "exact"]}
    served |= {name: ["mcmc"] for name in ("ar-log", "normal-hierarchy", "poisson-hierarchy")}
    spiked = TABLE["level"].to_numpy(copy=True)
    spiked[[5, 18]] = 1000, np.nan
    days = pd.date_range("2020-03-20", periods=len(TABLE), tz="Europe/London", unit="s")
    return {
        f"{name}-{method}": arguments | {"method": method} | METHODS[method]
        for name, arguments in models().items()
        for method in served.get(name, METHODS)
    } | {
        "auto-outlier": {"y": spiked},
        "normal-dated": {"y": TABLE["level"], "model": "normal", "time": days},
    }


def fit(**arguments):
    with unconverged():
        return dphmm.fit(**QUICK | arguments)


def shops():
    return {"north": TABLE["count"].to_numpy(), 7: TABLE["count"].to_numpy()[::-1]}


def fit_many(series, model, **options):
    with unconverged():
        return dphmm.fit_many(series, model, **QUICK | options)


def forecast(result):
    future = {"covariates": {"price": [0.0, 1.0]}} if result.model.name == "regression" else {}
    return result.forecast(2, **future)
