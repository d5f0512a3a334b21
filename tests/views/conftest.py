import warnings

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import dphmm

mpl.use("agg")


@pytest.fixture(scope="session")
def quick_fit():
    """Short chains: the views must show whatever was drawn, converged or not."""

    def fit(y, model="normal", **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", dphmm.ConvergenceWarning)
            warnings.simplefilter("ignore", dphmm.MisfitWarning)
            return dphmm.fit(y, model, **{"chains": 2, "draws": 50, "rng": 1, **options})

    return fit


@pytest.fixture
def step():
    return np.random.default_rng(0).normal(size=80) + np.repeat([0.0, 10.0], 40)


@pytest.fixture
def stepped(quick_fit, step):
    return quick_fit(step)


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")
