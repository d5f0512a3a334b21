import datetime as dt
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

DAYS = pd.date_range("2024-01-01", periods=80)


@pytest.fixture
def stacked(steps):
    frames = (pd.DataFrame({"shop": key, "day": DAYS, "y": y}) for key, y in steps(2).items())
    return pd.concat(frames).sort_values("day", kind="stable").reset_index(drop=True)


def test_every_shape_gives_the_same_fits(steps, stacked, fit_many, draws):
    series = steps(2)
    tables = {key: pd.DataFrame({"day": DAYS, "y": y}) for key, y in series.items()}
    expected = fit_many(series, time=DAYS)
    assert expected.changes["time"].tolist() == list(DAYS[20:22])
    for fits in (
        fit_many(pd.DataFrame(series, index=DAYS)),
        fit_many(pd.DataFrame({"day": DAYS, **series}), time="day"),
        fit_many(stacked.set_index("day").groupby("shop")["y"]),
        fit_many(stacked.groupby("shop"), column="y", time="day"),
        fit_many(tables, column="y", time="day"),
    ):
        assert draws(fits) == draws(expected)
        pd.testing.assert_frame_equal(fits.changes, expected.changes)


def test_a_list_is_keyed_by_position(steps, fit_many):
    fits = fit_many(list(steps(3).values()))
    assert fits.changes[["key", "index"]].to_numpy().tolist() == [[0, 20], [1, 21], [2, 22]]


def test_polars_columns(steps, fit_many, draws):
    polars = pytest.importorskip("polars")
    assert draws(fit_many(polars.DataFrame(steps(2)))) == draws(fit_many(steps(2)))


def test_further_columns_by_name(stacked, fit_many):
    stacked = stacked.assign(count=(stacked["y"] > 6) * 40 + 10, size=100, x=np.sin(np.arange(160)))
    groups = stacked.groupby("shop")
    rates = fit_many(groups, "poisson", column="count", exposure="size")["s0"].segments["rate"]
    shares = fit_many(groups, "binomial", column="count", trials="size")["s0"].segments["share"]
    np.testing.assert_allclose([rates, shares], [[0.1, 0.5]] * 2, atol=0.03)
    assert "x" in fit_many(groups, "regression", column="y", covariates=["x"])["s1"].segments


def test_keys_of_many_kinds(steps, fit_many, draws):
    keys = [1, "1", 1.5, None, ("a", 1), dt.date(2020, 1, 1), DAYS[0], Path("a"), "a", b"a"]
    fits = fit_many(dict.fromkeys(keys, steps(1)["s0"]))
    assert list(fits) == fits.changes["key"].tolist() == keys
    assert len({str(values) for values in draws(fits).values()}) == len(keys)


@pytest.mark.parametrize(
    ("make", "options", "message"),
    [
        (lambda frame: frame["y"], {}, "for one series, use dphmm.fit"),
        (lambda frame: "file.csv", {}, "must be a mapping"),
        (lambda frame: np.ones((3, 3)), {}, "which way"),
        (lambda frame: frame[["y", "y"]], {}, "two series have the key 'y'"),
        (lambda frame: frame, {"column": "y"}, "for a grouped frame"),
        (lambda frame: frame.groupby("shop"), {}, "name the values with column="),
        (lambda frame: frame.groupby("shop"), {"column": "z"}, "no column 'z'"),
        (lambda frame: frame.groupby("shop")["y"], {"time": "day"}, "no columns to name"),
        (lambda frame: [frame], {"time": "day"}, "column= must name one"),
        (lambda frame: {object(): frame["y"]}, {}, "a key must be"),
    ],
)
def test_refusals(make, options, message, stacked, fit_many):
    with pytest.raises((TypeError, ValueError), match=message):
        fit_many(make(stacked), **options)
