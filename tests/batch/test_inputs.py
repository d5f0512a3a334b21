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


def test_polars_groups(stacked, fit_many, draws):
    polars = pytest.importorskip("polars")
    frame, options = polars.from_pandas(stacked), {"column": "y", "time": "day"}
    fits = fit_many(frame.group_by("shop"), **options)
    assert list(fits) == ["s0", "s1"]
    assert draws(fits) == draws(fit_many(stacked.groupby("shop"), **options))
    assert fits.changes["time"].tolist() == list(DAYS[20:22])
    pairs = frame.with_columns(site=1).reverse().group_by("shop", "site", maintain_order=True)
    assert list(fit_many(pairs, column="y")) == [("s1", 1), ("s0", 1)]


def test_a_series_of_series_keeps_its_keys(steps, stacked, fit_many, draws):
    assert draws(fit_many(stacked.groupby("shop")["y"].agg(list))) == draws(fit_many(steps(2)))


def test_columns_named_by_integers(stacked, fit_many, draws):
    named = stacked.assign(n=np.arange(160) % 7 + 50, size=np.arange(160) / 1000 + 9)
    numbered = named.set_axis(range(5), axis=1)
    for model, words, numbers in (
        ("normal", {"column": "y", "time": "day"}, {"column": 2, "time": 1}),
        ("poisson", {"column": "n", "exposure": "size"}, {"column": 3, "exposure": 4}),
        ("poisson", {"column": "n", "exposure": 4}, {"column": 3, "exposure": 4.0}),
        ("regression", {"column": "y", "covariates": "n"}, {"column": 2, "covariates": 3}),
        ("regression", {"column": "y", "covariates": ["n"]}, {"column": 2, "covariates": [3]}),
    ):
        expected = fit_many(named.groupby("shop"), model, **words)
        assert draws(fit_many(numbered.groupby(0), model, **numbers)) == draws(expected)
    assert list(fit_many(numbered[[1, 2]], time=1)) == [2]


@pytest.mark.parametrize("other", [DAYS, DAYS - DAYS[0], DAYS.astype(str)])
def test_a_number_does_not_name_a_column_that_holds_none(other, fit_many):
    fits = fit_many([pd.DataFrame({0: [100] * 80, 2: other})], "poisson", column=0, exposure=2)
    assert fits[0].segments["rate"][0] == pytest.approx(50, rel=0.1)


def test_a_number_stays_a_number_where_every_column_is_a_series(fit_many):
    fits = fit_many(pd.DataFrame(np.full((40, 3), 100)), "poisson", exposure=2)
    assert [fit.segments["rate"][0] for fit in fits.values()] == pytest.approx([50] * 3, rel=0.1)


def test_shared_inputs_are_paired_by_label(stacked, fit_many):
    fits = fit_many(stacked.groupby("shop")["y"], time=stacked["day"][::-1])
    assert fits.changes["time"].tolist() == list(DAYS[20:22])
    counts = pd.Series(np.arange(80) % 3, DAYS)
    with pytest.warns(UserWarning, match="1 of 2 series failed.*exposure lacks 10"):
        fits = fit_many([counts[:70], counts[10:]], "poisson", exposure=counts[10:] + 1)
    assert list(fits) == [1]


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
        (lambda frame: [frame["y"]], {"time": "day"}, "column= must name one"),
        (lambda frame: {object(): frame["y"]}, {}, "a key must be"),
    ],
)
def test_refusals(make, options, message, stacked, fit_many):
    with pytest.raises((TypeError, ValueError), match=message):
        fit_many(make(stacked), **options)
