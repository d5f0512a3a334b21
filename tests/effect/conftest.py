import numpy as np
import pandas as pd
import pytest

import dphmm


@pytest.fixture(scope="session")
def sales():
    """A weekly cycle, and 5 more on each of the 30 days from 2023-07-20."""
    days = pd.date_range("2023-01-01", periods=230, name="day")
    noise = np.random.default_rng(0).normal(size=230)
    values = 100 + 8 * (days.day_of_week >= 5) + noise + 5 * (days >= "2023-07-20")
    return pd.Series(values, days, name="sales")


@pytest.fixture(scope="session")
def launch(sales):
    return dphmm.effect(sales, "2023-07-20", rng=0)
