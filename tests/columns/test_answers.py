"""What a fit of several columns finds, and what it leaves alone."""

import numpy as np
import pandas as pd
import pytest

import dphmm
import table_kinds
from support.harness import fit_quietly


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


def test_short_wide_noise_seldom_has_a_change():
    found = [dphmm.fit(normals(20, 30, seed), "normal", rng=0).changepoints for seed in range(20)]
    assert sum(len(x) > 0 for x in found) <= 3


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


STEP = 1.0 * (np.arange(300) >= 150)


@pytest.mark.parametrize(
    "curve", [np.arange(300), 2000 + np.arange(300) / 12, np.sin(np.r_[:15:0.05])]
)
@pytest.mark.filterwarnings("ignore::dphmm.MisfitWarning")
def test_a_column_without_noise_is_no_change(curve):
    assert_near(dphmm.fit(np.column_stack([curve, normals(300, 2)]), rng=0), [])


@pytest.mark.parametrize(("columns", "moving"), [(8, 7), (20, 16), (50, 42)])
def test_still_columns_are_seldom_named_when_most_move(columns, moving):
    named = []
    for seed in range(5):
        y = normals(300, columns, seed)
        y[150:, :moving] += 2
        table = dphmm.fit(y, "normal", rng=0).column_changes.query("index == 150")
        assert table["probability"][:moving].min() > 0.99
        named += table["probability"][moving:].gt(0.5).tolist()
    assert np.mean(named) <= 0.2


def test_a_column_with_no_cells_before_a_change_shows_nothing_of_it():
    y = normals(300, 6) + 3 * STEP[:, None]
    y[:200, 5] = np.nan
    fit = dphmm.fit(y, "normal", rng=0)
    assert movers(fit) == [[0, 1, 2, 3, 4]]
    assert np.isnan([fit.column_changes["size"][5], fit.segments["5_mean"][0]]).all()
    assert "1 change" in fit.summary()


@pytest.mark.parametrize("model", ["auto", "normal", "meanvar"])
@pytest.mark.parametrize("size", [0.5, 100])
def test_a_total_that_starts_to_leak(model, size):
    y = normals(300, 2)
    assert_near(dphmm.fit(np.c_[y, y.sum(axis=1) + size * STEP], model, rng=0), [150], 1)


@pytest.mark.parametrize("model", ["auto", "normal", "meanvar"])
def test_a_cleaned_copy_is_no_change(model):
    x = normals(300, 1).ravel()
    for copy in (np.minimum(x, 1.7), np.where(np.arange(300) % 17 == 3, 0, x)):
        assert_near(dphmm.fit(np.c_[x, copy], model, rng=0), [])


@pytest.mark.parametrize("model", ["auto", "normal", "meanvar"])
@pytest.mark.parametrize(("dies", "at"), [(700, 700), (960, 975)])
def test_a_jump_as_another_sensor_dies(model, dies, at):
    y = table_kinds.correlated(np.random.default_rng(0), 1000, 2, 0.9)
    y[dies:, 0] = y[:400, 1] = np.nan
    y[at:, 1] += 6
    assert_near(dphmm.fit(y, model, rng=0), [at], 1)


def test_a_brief_correlation_in_a_long_table():
    y = normals(40_000, 2)
    y[3000:4500] = table_kinds.correlated(np.random.default_rng(1), 1500, 2, 0.9)
    assert_near(dphmm.fit(y, rng=0), [3000, 4500], 15)


def test_a_given_variance_is_that_of_the_columns():
    y = table_kinds.correlated(np.random.default_rng(0), 300, 2, 0.98)
    y[150:, 1] += 0.3
    fit = dphmm.fit(y, dphmm.Normal(1.0), rng=0)
    assert_near(fit, [150])


@pytest.mark.parametrize("seed", range(3))
def test_a_copy_that_comes_loose(seed):
    rng, late = np.random.default_rng(seed), np.arange(400) >= 320
    x, sent = rng.normal(size=400), rng.poisson(20, 400)
    assert_near(dphmm.fit(np.c_[x, x + late * rng.normal(0, 0.5, 400)], rng=0), [320])
    (change,) = dphmm.fit(np.c_[sent, sent - rng.poisson(0.4 * late)], rng=0).changes.itertuples()
    assert change.lower <= 320 <= change.upper
    # A bend without noise mixes slowly.
    assert_near(fit_quietly(np.c_[x, x + np.maximum(np.r_[-200:200], 0) / 100], rng=0), [200])


def test_columns_that_are_read_less_often_count_once():
    y = table_kinds.correlated(np.random.default_rng(0), 400, 8, 0.99)
    y[1::2] = np.nan
    assert_near(dphmm.fit(np.c_[normals(400, 1, 1), y], rng=0), [])


@pytest.mark.parametrize("rows", [8192, 16384])
def test_the_rows_that_are_sampled_are_not_all_the_missing_ones(rows):
    y = table_kinds.correlated(np.random.default_rng(0), rows, 8, 0.99)
    y[1::2] = np.nan
    assert_near(dphmm.fit(y, "normal", rng=0), [])


def test_repeated_counts_count_once():
    y = np.random.default_rng(0).poisson(3, (400, 2))
    once, often = (dphmm.fit(x, "poisson", rng=0) for x in (y, y[:, [0, 1, 1, 1, 1, 0]]))
    assert np.array_equal(once.change_probability, often.change_probability)
