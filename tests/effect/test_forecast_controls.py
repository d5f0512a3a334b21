"""A forecast after a fit that had controls."""

import numpy as np
import pandas as pd
import pytest

import dphmm


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(105, 2)), pd.date_range("2024", periods=105), ["a", "b"])
    return table.assign(y=50 + 3 * table["a"] - 2 * table["b"] + rng.normal(0, 0.3, 105))


@pytest.fixture(scope="module")
def fit(table):
    return dphmm.fit(table["y"][:100], "normal", controls=table[["a", "b"]], rng=0)


def test_controls_are_paired_by_label_and_name(table, fit):
    ahead = fit.forecast(5, controls=table[["b", "a"]])
    assert ahead["mean"].to_numpy() == pytest.approx(table["y"][100:].to_numpy(), abs=1.2)


def test_the_band_carries_the_doubt_about_the_weights(fit):
    ahead = fit.forecast(2, controls={"a": [0, 1000], "b": [0, 0]})
    near, far = ahead["upper"] - ahead["lower"]
    weight = fit.control_weights.iloc[0]
    assert far == pytest.approx(1000 * (weight["weight_upper"] - weight["weight_lower"]), rel=0.1)
    assert near < far / 20


@pytest.mark.parametrize(
    ("controls", "message"),
    [
        (None, "needs controls for each of the 2 steps"),
        ({"a": [1, 2]}, "controls must have the fit's columns: a, b"),
        ({"a": [1, 2], "b": [1, np.nan]}, "controls cannot be missing"),
    ],
)
def test_refusals(fit, controls, message):
    with pytest.raises(ValueError, match=message):
        fit.forecast(2, controls=controls)


def test_a_fit_without_controls_takes_none(table):
    with pytest.raises(ValueError, match="the fit had no controls"):
        dphmm.fit(table["a"], "normal", rng=0).forecast(1, controls=[1])
