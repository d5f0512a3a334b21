"""Small fits of series.csv, which is simulated and has one change, at index 12.

The stored batches resume only with the same data and options, so add to these and change none.
"""

import io
import runpy
import warnings
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from unittest import mock

import numpy as np
import pandas as pd

import dphmm
from released import HERE, backgrounds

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
        "exponential": {"y": count, "model": "exponential"},
    }


def results():
    """The arguments of `fit` for each model under each of its methods."""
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


def stored_results():
    """The arguments of `fit` for each stored result."""
    # A method adds the same entries under any model, and 0.1.0 has every pair.
    some = {name: x for name, x in results().items() if "normal" in name or "mcmc" in name}
    return some | backgrounds.series() | backgrounds.limited() | backgrounds.tables()


def fit(**arguments):
    with unconverged():
        return dphmm.fit(**QUICK | arguments)


def shops():
    return {"north": TABLE["count"].to_numpy(), 7: TABLE["count"].to_numpy()[::-1]}


def fit_many(series, model, **options):
    with unconverged():
        return dphmm.fit_many(series, model, **QUICK | options)


def forecast(result):
    if result.model.name != "regression":
        return result.forecast(2)
    return result.forecast(2, covariates={"price": [0.0, 1.0]})


def command(*arguments, lines=()):
    """What `python -m dphmm` prints."""
    out, err = io.StringIO(), io.StringIO()
    with (
        mock.patch("sys.argv", ["dphmm", *map(str, arguments)]),
        mock.patch("sys.stdin", io.TextIOWrapper(io.BytesIO("".join(lines).encode()))),
        redirect_stdout(out),
        redirect_stderr(err),
    ):
        try:
            runpy.run_module("dphmm", run_name="__main__")
        except SystemExit as end:
            assert not end.code, err.getvalue()
    return out.getvalue()
