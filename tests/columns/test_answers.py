"""What a fit of several columns finds, and what it leaves alone."""

import numpy as np
import pandas as pd
import pytest

import dphmm
import table_kinds


def normals(rows, columns, seed=0):
    return np.random.default_rng(seed).normal(size=(rows, columns))


def assert_near(fit, truth, margin=5):
    assert len(fit.changepoints) == len(truth), fit.changepoints
    assert np.abs(fit.changepoints - truth).max(initial=0) <= margin


def movers(fit):
    moved = fit.column_changes.query("probability > 0.5")
    return [moved["column"][moved["index"] == at].tolist() for at in fit.changepoints]


@pytest.mark.parametrize("model", ["auto", "normal"])
def test_one_column_in_fifty(model):
    y = normals(1000, 50)
    assert_near(dphmm.fit(y, model, rng=0), [])
    y[600:, 17] += 1
    fit = dphmm.fit(y, model, rng=0)
    assert_near(fit, [600], 15)
    assert movers(fit) == [[17]]
    row = fit.column_changes.iloc[17]
    assert row["size_lower"] < 1 < row["size_upper"] < 1.3
    assert fit.changes["column"].tolist() == [17]
    assert "column 17 rose" in fit.summary()


def test_a_column_sits_out_after_it_has_moved():
    y, truth = table_kinds.planted()["all, then one by one"](np.random.default_rng(0))
    fit = dphmm.fit(y, "normal", rng=0)
    assert_near(fit, truth, 10)
    assert movers(fit) == [list(range(20)), *([j] for j in range(8))]


def test_changes_too_faint_for_any_one_column_add_up():
    y = normals(600, 40)
    y[300:] += 0.25
    assert sum(len(dphmm.fit(x, "normal", rng=0).changepoints) for x in y.T) < 10
    assert_near(dphmm.fit(y, "normal", rng=0), [300])


@pytest.mark.parametrize("model", ["auto", "meanvar"])
def test_a_change_in_correlation(model):
    y, truth = table_kinds.planted()["correlation of one pair"](np.random.default_rng(0))
    fit = dphmm.fit(pd.DataFrame(y, columns=list("abcdef")), model, rng=0)
    assert_near(fit, truth, 10)
    change = fit.changes.iloc[0]
    assert (fit.model.name, change["kind"], change["column"]) == (
        "meanvar",
        "correlation",
        ("a", "b"),
    )
    assert change["size_lower"] < -0.8 < change["size_upper"]
    assert movers(fit) == [[]]
    assert "the correlation of a and b fell" in fit.summary()


def test_a_change_in_one_spread():
    y = normals(600, 12)
    y[350:, 3] *= 2.5
    fit = dphmm.fit(y, rng=0)
    assert_near(fit, [350], 10)
    assert movers(fit) == [[3]]
    assert fit.changes["kind"].tolist() == ["spread"]


@pytest.mark.parametrize(
    "name",
    ["servers", "random walks", "counts and measures", "missing cells", "near copies"],
)
def test_awkward_tables_both_ways(name):
    rng = np.random.default_rng(0)
    assert_near(dphmm.fit(table_kinds.GROUNDS[name][0](rng), rng=0), [])
    y, truth = table_kinds.planted()[name](rng)
    assert_near(dphmm.fit(y, rng=0), truth, 10)


def test_each_column_has_its_own_background():
    rng, days = np.random.default_rng(0), pd.date_range("2024", periods=420)
    frame = pd.DataFrame(
        {
            "weekly": 5 * (days.day_of_week > 4) + rng.normal(size=420),
            "skewed": rng.lognormal(0, 1, 420) * np.where(np.arange(420) < 250, 1, 5),
            "walk": rng.normal(size=420).cumsum(),
        },
        index=days,
    )
    fit = dphmm.fit(frame, rng=0)
    assert_near(fit, [250])
    assert movers(fit) == [["skewed"]]
    assert fit.season == {"weekly": (7,), "skewed": (), "walk": ()}
    assert (fit.scale["skewed"], fit.noise["weekly"]) == ("log", "white")
    assert fit.noise["walk"] != "white"
    assert fit.changes["time"][0] == days[fit.changepoints[0]]


@pytest.mark.parametrize("model", ["auto", "normal", "meanvar"])
def test_constant_copied_and_collinear_columns_add_no_evidence(model):
    y = normals(300, 2)
    y[180:, 0] += 2
    more = np.column_stack([y, np.full(300, 7.0), *[y[:, 1]] * 8, y @ [1, -2], 1e200 * y[:, 0]])
    plain, fit = (dphmm.fit(x, model, rng=0) for x in (y, more))
    np.testing.assert_allclose(fit.change_probability, plain.change_probability, atol=0.05)
    assert movers(fit) == [[0, 11, 12]]
    assert fit.column_changes.iloc[2][["probability", "size"]].tolist() == [0, 0]


@pytest.mark.parametrize("model", ["auto", "normal", "meanvar"])
def test_a_change_where_a_related_column_is_missing(model):
    y = table_kinds.correlated(np.random.default_rng(0), 600, 3, 0.9)
    y[:200, 0] = y[400:, 1] = y[250:330, 2] = np.nan
    y[100:, 1] += 3
    y[500:, 0] -= 3
    assert_near(dphmm.fit(y, model, rng=0), [100, 500])


@pytest.mark.parametrize("model", ["auto", "normal", "meanvar"])
def test_more_columns_than_rows(model):
    y = normals(30, 40)
    assert_near(dphmm.fit(y, model, rng=0), [])
    y[18:] += 3
    assert_near(dphmm.fit(y, model, rng=0), [18], 0)


def test_a_named_model_serves_each_column():
    rates = np.repeat([[2.0, 9.0, 0.5], [2.0, 5.0, 0.5]], 150, axis=0)
    fit = dphmm.fit(np.random.default_rng(0).poisson(rates), "poisson", rng=0)
    assert_near(fit, [150])
    assert "the rate of column 1 fell" in fit.summary()


def test_a_named_model_that_does_not_fit_says_so():
    with pytest.warns(dphmm.MisfitWarning, match=r"column \d: model \"normal\" does not fit"):
        dphmm.fit(normals(400, 2).cumsum(axis=0), "normal", rng=0)


def test_a_seed_gives_one_result_on_any_threads():
    y, _ = table_kinds.correlation(np.random.default_rng(0))
    one, two = (dphmm.fit(y, rng=5, threads=threads) for threads in (1, 2))
    assert np.array_equal(one.change_probability, two.change_probability)
    assert one.column_changes.equals(two.column_changes)
