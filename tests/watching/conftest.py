import numpy as np
import pytest

import dphmm


@pytest.fixture
def noise():
    return np.random.default_rng(7).normal(size=3000)


@pytest.fixture(scope="session")
def plain():
    """500 points of standard normal noise."""
    return dphmm.fit(np.random.default_rng(0).normal(size=500), rng=0, chains=2, draws=100)
