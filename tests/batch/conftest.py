import numpy as np
import pytest

import dphmm
from dphmm import _run


@pytest.fixture
def steps():
    """Series whose one plain change is at 20, 21, 22, ..."""

    def make(count):
        rng = np.random.default_rng(0)
        return {
            f"s{i}": rng.normal(size=80) + 12 * (np.arange(80) >= 20 + i % 40) for i in range(count)
        }

    return make


@pytest.fixture
def fit_many():
    """Three draws are too few to judge convergence by, so there are no warnings about it."""

    def run(series, model="normal", **options):
        return dphmm.fit_many(
            series, model, **{"chains": 2, "draws": 3, "warmup": 30, "rng": 1, **options}
        )

    return run


@pytest.fixture
def draws():
    return lambda fits: {key: fit.draws["log_posterior"].tolist() for key, fit in fits.items()}


@pytest.fixture
def fitted(monkeypatch):
    """The series of 80 points that this process fits."""
    seen, run = [], _run.run

    def watched(series, *others, **more):
        if len(series) == 80:
            seen.append(series)
        return run(series, *others, **more)

    monkeypatch.setattr(_run, "run", watched)
    return seen
