"""Findings under limits, in tables, and after saving."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import dphmm

T = np.arange(600)
RAMP = np.clip((T - 99) / 21, 0, 1)


@pytest.fixture(scope="module")
def series():
    """A ramp of 10, an episode that goes out by 4 and back by 6, and a step of 3."""
    y = 20 + 10 * RAMP + 4 * (T >= 250) - 6 * (T >= 290) + 3 * (T >= 480)
    return dphmm.fit(y + np.random.default_rng(0).normal(0, 0.5, len(T)), rng=0)


@pytest.fixture(scope="module")
def frame():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(len(T), 3)), columns=[*"abc"])
    frame.loc[300:, ["a", "b"]] += [3, 8]
    frame.loc[450:, "a"] += 2
    frame["c"] += 12 * RAMP
    return frame


@pytest.fixture(scope="module")
def table(frame):
    return dphmm.fit(frame, rng=0)


@pytest.mark.parametrize(
    ("limits", "forms"),
    [
        ({}, ["ramp", "episode", "step"]),
        ({"min_size": 5}, ["ramp", "episode"]),
        ({"min_size": 8}, ["ramp"]),
        ({"min_size": "30%"}, ["ramp"]),
        ({"max_changes": 1}, ["ramp"]),
        ({"max_changes": 0}, []),
    ],
)
def test_limits(series, limits, forms):
    assert series.limit(**limits).findings["form"].tolist() == forms


def test_a_table_tells_each_move_once(table):
    found = table.findings
    assert found["form"].tolist() == ["ramp", "step", "step"]
    assert found["column"].tolist() == ["c", "b", "a"]
    assert found["size"].tolist() == pytest.approx([12, 8, 2], abs=0.4)
    assert found["importance"].sum() < 1


def test_a_ramp_in_many_columns_is_one_finding():
    y = np.random.default_rng(0).normal(size=(len(T), 20)) + 10 * RAMP[:, None]
    assert dphmm.fit(y, "normal", outliers=False, rng=0).findings["form"].tolist() == ["ramp"]


def test_a_correlation_names_its_pair():
    x, other = np.random.default_rng(0).normal(size=(2, len(T)))
    found = dphmm.fit(np.c_[x, 0.3 * other + x * np.where(T < 300, 1, -1)], rng=0).findings
    assert found[["kind", "column"]].to_numpy().tolist() == [["correlation", (0, 1)]]


def test_a_table_obeys_limits(frame, table):
    limited = dphmm.fit(frame[["a", "b"]], min_size=4, rng=0)
    assert limited.changepoints.tolist() == limited.findings["index"].tolist() == [300]
    assert limited.column_changes["index"].tolist() == [300, 300]
    assert len(limited.segments) == 2

    one = table.limit(max_changes=1)
    assert len(one.changes) == len(one.findings) == 1
    assert_frame_equal(one.fitted(), table.fitted())
    assert_frame_equal(one.limit().column_changes, table.column_changes)


@pytest.mark.parametrize("which", ["series", "table"])
@pytest.mark.parametrize("limits", [{}, {"min_size": 5}, {"min_size": "30%", "max_changes": 1}])
def test_a_result_travels_with_its_findings(request, tmp_path, which, limits):
    whole = request.getfixturevalue(which)
    limited = whole.limit(**limits)
    limited.save(tmp_path / "fit.dphmm")
    for copy in (dphmm.load(tmp_path / "fit.dphmm"), pickle.loads(pickle.dumps(limited))):
        assert_frame_equal(copy.findings, limited.findings)
        assert_frame_equal(copy.changes, limited.changes)
        assert_frame_equal(copy.limit().findings, whole.findings)


def test_results_of_every_release_have_findings():
    loaded = map(dphmm.load, (Path(__file__).parents[1] / "released").glob("0.*/**/*.dphmm"))
    fits = [fit for fit in loaded if isinstance(fit, dphmm.Fit)]
    assert sum(len(fit.findings) > 0 for fit in fits) > len(fits) / 2
    assert all(fit.findings["index"].is_monotonic_increasing for fit in fits)


def test_a_shared_move_is_told_once_whatever_its_form_in_each_column():
    levels = np.column_stack([30 * np.clip((T - 299) / 11, 0, 1), 8 * (T >= 305)])
    y = np.random.default_rng(0).normal(size=(len(T), 2)) + levels
    table = dphmm.fit(y, rng=0)
    assert [table._facts._findings_in(j).form.tolist() for j in (0, 1)] == [["ramp"], ["step"]]
    assert table.findings[["form", "column"]].to_numpy().tolist() == [["ramp", 0]]


def test_max_changes_keeps_the_finding_of_the_change_that_it_keeps():
    """The episode is the larger, but one boundary cannot tell it."""
    y = 15 * ((T >= 100) & (T < 120)) + 4 * (T >= 400) + np.random.default_rng(0).normal(size=600)
    whole = dphmm.fit(y, "normal", outliers=False, rng=0)
    assert whole.findings.nlargest(1, "importance")["form"].item() == "episode"
    one = whole.limit(max_changes=1)
    assert one.findings["index"].tolist() == one.changepoints.tolist() == [400]


def test_a_step_that_the_limits_cut_is_not_denied():
    t = np.arange(400)
    y = t / 8 - 10 * (t >= 200) + np.random.default_rng(0).normal(size=400)
    whole = dphmm.fit(y, rng=0)
    assert "step" in set(whole.findings["form"])
    assert str(whole.limit(min_size=15)).startswith("Only drift in 400 points passes the limits")
