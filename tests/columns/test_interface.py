"""Inputs, refusals, tables, plots, files and batches, with several columns."""

import io
import json
import pickle
import zipfile

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import dphmm
from dphmm._base import memory

matplotlib.use("agg")


def table(seed=0):
    y = np.random.default_rng(seed).normal(size=(120, 3))
    y[70:, 1] += 6
    y[10, 2] = np.nan
    return pd.DataFrame(y, pd.date_range("2024", periods=120, name="day"), ["a", "$b$<i>", "c"])


@pytest.fixture(scope="module")
def fit():
    return dphmm.fit(table(), rng=0)


@pytest.fixture(autouse=True)
def closing_figures():
    yield
    plt.close("all")


def same(one, other):
    assert one.summary() == other.summary()
    for name in ("changes", "column_changes", "segments", "diagnostics"):
        pd.testing.assert_frame_equal(getattr(one, name), getattr(other, name))
    pd.testing.assert_frame_equal(one.fitted(), other.fitted())


def test_every_kind_of_table_gives_the_same_posterior(fit):
    frame = table()
    before = frame.copy()
    masked = np.ma.masked_equal(frame.fillna(99).to_numpy(), 99)
    shapes = [frame.to_numpy(), frame.to_numpy().tolist(), masked, frame.astype("Float64")]
    for y in [*shapes, np.asfortranarray(frame), frame.reset_index()]:
        assert np.array_equal(dphmm.fit(y, rng=0).change_probability, fit.change_probability)
    pd.testing.assert_frame_equal(frame, before)


def test_a_column_of_dates_is_the_time(fit):
    frame = table().reset_index()
    same(dphmm.fit(frame, rng=0), dphmm.fit(frame, time="day", rng=0))
    assert dphmm.fit(frame, rng=0).changes["time"].equals(fit.changes["time"])
    same(dphmm.fit(frame, rng=0), dphmm.fit(frame, time=frame["day"], rng=0))
    dated = dphmm.fit(frame.assign(day=frame["day"].dt.date), rng=0)
    assert str(dated.changes["time"][0]) == "2024-03-11"
    fits = dphmm.fit_many([frame], time="day", rng=0)
    assert fits.changes["time"].equals(fit.changes["time"])
    alone = dphmm.fit(frame[["day", "$b$<i>"]], rng=0)
    assert (alone.changes["time"][0], alone.scale) == (fit.changes["time"][0], "linear")


def test_polars(fit):
    polars = pytest.importorskip("polars")
    frame = polars.DataFrame({"day": table().index.date.tolist(), **table().to_dict("list")})
    found = dphmm.fit(frame.fill_nan(None), rng=0)
    assert found.column_changes["probability"].equals(fit.column_changes["probability"])
    assert str(found.changes["time"][0]).startswith("2024-03-11")
    with pytest.raises(TypeError, match="column 'unit' has text"):
        dphmm.fit(frame.with_columns(unit=polars.lit("kg")))


def test_repeated_labels_and_empty_columns():
    frame = table().set_axis(["a", "a", "a.1"], axis=1).assign(none=np.nan)
    with pytest.warns(UserWarning, match="left out: 'none'"):
        found = dphmm.fit(frame, rng=0)
    assert found.column_changes["column"].tolist() == ["a", "a.2", "a.1"]


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (table().assign(host="x"), {}, "column 'host' has text at index 0"),
        ([[1, "x"], [2, "y"]], {}, "column 1 has text"),
        (table().assign(c=np.inf), {}, "column 'c' has an infinite value"),
        (table().assign(seen=pd.Timestamp("2020")), {}, "column 'seen' holds dates"),
        (table() * np.nan, {}, "every value of y is missing"),
        (np.zeros((3, 1001)), {}, "at most 1,000 columns.*y.T"),
        (np.zeros((1, 50)), {}, "at least 2 rows"),
        (np.zeros((5, 101)), {"model": "meanvar"}, "at most 100 columns"),
        (table(), {"time": "when"}, "names no column"),
        (table(), {"time": [1, 2]}, "time has length 2"),
        (table(), {"exposure": 2}, "exposure cannot be given with several columns"),
        (table(), {"covariates": np.ones(120)}, "covariates cannot"),
        (table(), {"method": "boundary"}, 'method "boundary" takes one column'),
        (table(), {"model": "poisson"}, "column 'a': "),
        (table(), {"scale": "log"}, "column 'a': scale=\"log\""),
        (table(), {"model": dphmm.MeanVariance(1.0)}, "takes no priors"),
        (table(), {"model": dphmm.Normal(prior_mean=dphmm.Flat())}, "not a prior"),
    ],
)
def test_refusals_name_the_cause(y, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        dphmm.fit(y, **options)


def test_what_cannot_fit_in_memory_is_refused_at_once(monkeypatch):
    monkeypatch.setattr(memory, "installed_memory", lambda: 10**9)
    with pytest.raises(ValueError, match="10,000,000 rows and 100 columns would need"):
        dphmm.fit(np.broadcast_to(0.0, (10**7, 100)))
    with pytest.raises(ValueError, match='prefix sums of model "meanvar"'):
        dphmm.fit(np.broadcast_to(0.0, (10**5, 60)), "meanvar")


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("forecast", lambda fit: fit.forecast(3)),
        ("monitor", lambda fit: fit.monitor()),
        ("possible_changes", lambda fit: fit.possible_changes),
        ("regimes", lambda fit: fit.plot("regimes")),
        ("forecast", lambda fit: fit.plot("forecast")),
        ("compare", lambda fit: dphmm.compare([fit])),
    ],
)
def test_what_does_not_work_is_refused_by_name(fit, name, call):
    with pytest.raises(ValueError, match=f"(?=.*{name})(?=.*several columns)"):
        call(fit)


def test_no_member_is_inherited_that_describes_one_series(fit):
    """A new member of Fit must be made to work for a table, or be refused."""
    of_the_partition = {"n", "method", "changepoints", "log_evidence", "draws"}
    of_the_partition |= {"change_probability", "count_probability", "regime_probability"}
    of_the_partition |= {"partition", "diagnostics", "summary", "plot", "to_arviz"}
    of_the_partition |= {"limit", "report", "category_changes"}
    inherited = {
        name
        for name in dir(dphmm.Fit)
        if not name.startswith("_") and getattr(type(fit), name) is getattr(dphmm.Fit, name)
    }
    assert isinstance(fit, dphmm.Fit)
    assert not hasattr(fit, "possible_changes")
    assert inherited == of_the_partition
    assert [len(fit.limit(since=x).findings) for x in fit._record.data.time.index[[60, 80]]] == [
        1,
        0,
    ]
    assert fit.regime_probability()[-1].argmax() == 1
    assert list(fit.draws) == ["count", "alpha", "beta", "log_posterior"]


def test_tables(fit):
    frame = table()
    assert fit.column_changes.columns[:3].tolist() == ["index", "column", "probability"]
    assert fit.column_changes["probability"].gt(0.95).tolist() == [False, True, False]
    assert fit.segments[["start", "end"]].to_numpy().tolist() == [[0, 70], [70, 120]]
    means = frame.groupby(np.arange(120) >= 70).mean()
    np.testing.assert_allclose(fit.segments[[f"{name}_mean" for name in frame]], means)
    fitted = fit.fitted()
    assert fitted["mean"].index.equals(frame.index)
    assert fitted["mean"].columns.tolist() == frame.columns.tolist()
    np.testing.assert_allclose(fitted["mean"].iloc[[0, -1]], [[0, 0, 0], [0, 6, 0]], atol=0.4)
    assert fitted["mean"]["a"].nunique() == 1
    assert (fitted["lower"] < fitted["upper"]).all(axis=None)


def test_without_a_change():
    found = dphmm.fit(table()[["a", "c"]], rng=0)
    assert found.summary().startswith("No change in 120 rows of 2 columns")
    assert (len(found.changes), len(found.column_changes), len(found.segments)) == (0, 0, 1)
    assert len(found.plot().axes) == 3


def test_one_series_has_the_same_table():
    found = dphmm.fit(table()["$b$<i>"], rng=0).column_changes
    assert found[["index", "column", "probability"]].to_numpy().tolist() == [[70, "$b$<i>", 1]]


def test_plots_and_html_keep_names_as_text(fit):
    figure = fit.plot()
    figure.savefig(io.BytesIO())
    assert [ax.get_ylabel() for ax in figure.axes] == ["a", "$b$<i>", "c", "P(change)"]
    assert not figure.axes[1].yaxis.label.get_parse_math()
    lines = [{x.get_gid() for x in ax.collections} for ax in figure.axes[:2]]
    assert ["changes" in ids for ids in lines] == [False, True]
    assert "<i>" not in fit._repr_html_()
    assert "&lt;i&gt;" in fit._repr_html_()
    for ax in (plt.subplots()[1], plt.subplots(4)[1]):
        assert fit.plot(ax=ax) is np.ravel(ax)[0].figure
    assert all(fit.plot(kind).axes for kind in ("count", "trace"))


def test_a_wide_table_plots_its_most_affected_columns():
    y = np.random.default_rng(0).normal(size=(100, 20))
    y[50:, 15] += 5
    labels = [ax.get_ylabel() for ax in dphmm.fit(y, "normal", rng=0).plot().axes]
    assert len(labels) == 7
    assert "column 15" in labels


@pytest.mark.filterwarnings("ignore::FutureWarning:arviz")
def test_arviz(fit):
    pytest.importorskip("arviz")
    np.testing.assert_array_equal(fit.to_arviz().observed_data["y"], table())


def test_saving_and_pickling(fit, tmp_path):
    cycle = 4 * np.sin(np.arange(120) * 2 * np.pi / 7)
    frame = table().assign(a=table()["a"] + cycle, c=np.exp(2 * table()["c"]))
    frame.columns = pd.MultiIndex.from_tuples([("x", 1), ("x", 2), ("y", 1)])
    for each in (fit, dphmm.fit(frame, rng=0), dphmm.fit(table(), "meanvar", method="exact")):
        each.save(tmp_path / "fit.dphmm")
        same(dphmm.load(tmp_path / "fit.dphmm"), each)
        same(pickle.loads(pickle.dumps(each)), each)


@pytest.mark.parametrize(
    ("member", "damage"),
    [
        ("dphmm.json", lambda tree: tree["table"]["labels"].pop()),
        ("dphmm.json", lambda tree: tree["columns"][0].update(model={"name": "what"})),
        ("dphmm.json", lambda tree: tree.update(columns=[])),
        ("moves/pair.npy", lambda array: array + 3),
        ("moves/probability.npy", lambda array: array[:, 1:]),
        ("moves/gain.npy", lambda array: array * np.nan),
        ("columns/1/values.npy", lambda array: array[1:]),
    ],
)
def test_a_damaged_file_says_so(fit, tmp_path, member, damage):
    fit.save(tmp_path / "good")
    with zipfile.ZipFile(tmp_path / "good") as good, zipfile.ZipFile(tmp_path / "bad", "w") as bad:
        for name in good.namelist():
            data = good.read(name)
            if name == member == "dphmm.json":
                damage(tree := json.loads(data))
                data = json.dumps(tree)
            elif name == member:
                np.save(buffer := io.BytesIO(), damage(np.load(io.BytesIO(data))).copy())
                data = buffer.getvalue()
            bad.writestr(name, data)
    with pytest.raises(ValueError, match="is damaged"):
        dphmm.load(tmp_path / "bad")


def test_many_tables(tmp_path):
    tables = {"one": table(0), "two": table(1), "series": table(2)["$b$<i>"]}
    tables["bad"] = table().assign(c="x")
    runs = []
    for directory in (None, tmp_path, tmp_path):
        with pytest.warns(UserWarning, match="column 'c' has text"):
            runs.append(dphmm.fit_many(tables, rng=0, directory=directory))
    for fits in runs:
        same(fits["two"], runs[0]["two"])
        assert fits.changes["index"].tolist() == [70] * 3
        assert fits.changes["column"].tolist() == ["$b$<i>", "$b$<i>", None]
    tables = {"one": table(0).assign(c=5.0 * (np.arange(120) >= 30) + table(0)["c"])}
    assert dphmm.fit_many(tables, directory=tmp_path)["one"].changepoints.tolist() == [30, 70]


def test_a_grouped_frame_takes_a_list_of_columns():
    frame = pd.concat([table(i).assign(host=f"h{i}") for i in range(2)]).reset_index()
    fits = dphmm.fit_many(frame.groupby("host"), column=["a", "$b$<i>"], time="day", rng=0)
    assert fits.changes["time"].tolist() == [pd.Timestamp("2024-03-11")] * 2
    assert fits["h1"].column_changes["column"].tolist() == ["a", "$b$<i>"]
    assert dphmm.fit_many(frame.groupby("host"), column=["a", "c"], max_changes=0).changes.empty
