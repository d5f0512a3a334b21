"""The span's labels, refusals, and the result's forms."""

import json
import pickle
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import dphmm
from dphmm._cli import main

QUICK = {"model": "normal", "season": 7, "rng": 0}
matplotlib.use("agg")


@pytest.mark.parametrize(
    ("start", "end", "first", "count"),
    [
        ("2023-07", "2023-07", "2023-07-01", 31),
        (pd.Timestamp("2023-07-20"), "2023-07-20", "2023-07-20", 1),
        ("2023-07-19 12:00", "2023-08", "2023-07-20", 30),
    ],
)
def test_both_ends_are_included(sales, start, end, first, count):
    effect = dphmm.effect(sales, start, end, **QUICK)
    assert (effect.points.index[0], effect.n) == (pd.Timestamp(first), count)
    assert effect.fit.n == sales.index.get_loc(first)


def test_a_period_that_holds_the_start_is_in_the_span(sales):
    weeks = sales[:224].groupby(sales.index[:224].to_period("W-SAT")).sum()
    for start, count in ("2023-07-20", 4), ("2023-08-12", 1):
        assert dphmm.effect(weeks, start, model="normal", rng=0).n == count


def test_only_a_control_that_is_used_takes_points_away(sales):
    noise = np.random.default_rng(1).normal(0, 9, (2, 230))
    y, controls = sales + noise[0], pd.DataFrame(noise.T, sales.index, ["used", "idle"])
    whole = dphmm.effect(y, "2023-07-20", controls=controls, rng=0)
    controls.loc["2023-07-20":, "idle"] = np.nan
    assert dphmm.effect(y, "2023-07-20", controls=controls, rng=0).total == whole.total
    controls.loc["2023-08-09":, "used"] = np.nan
    assert "over 20 of the 30 points" in str(dphmm.effect(y, "2023-07-20", controls=controls))
    controls.loc["2023-07-20":, "used"] = np.nan
    with pytest.raises(ValueError, match="for lack of 'used'"):
        dphmm.effect(y, "2023-07-20", controls=controls, **QUICK)


def test_a_recent_change_is_told(sales, launch):
    assert "only 8 points before" in dphmm.effect(sales, "2023-07-28", **QUICK).summary()
    assert "Caution" not in launch.summary()


def test_positions_and_text_labels(sales):
    names = [f"v{i}" for i in range(230)]
    plain = dphmm.effect(sales.to_numpy(), 200, 209, ignore=[5, 203], **QUICK)
    named = dphmm.effect(
        sales.to_numpy(), "v200", "v209", time=names, ignore=["v5", "v203"], **QUICK
    )
    assert (plain.n, plain.total) == (9, named.total)


def test_ignored_and_missing_points_do_not_count(sales):
    wild, gap = sales.copy(), sales.copy()
    wild["2023-08-01":"2023-08-03"], gap["2023-08-01":"2023-08-03"] = 1e6, np.nan
    ignored = dphmm.effect(wild, "2023-07-20", ignore=("2023-08-01", "2023-08-03"), **QUICK)
    assert (ignored.n, ignored.total) == (27, dphmm.effect(gap, "2023-07-20", **QUICK).total)
    assert ignored.average == pytest.approx(5, abs=1)
    with pytest.warns(UserWarning, match="ignore names none"):
        dphmm.effect(sales, "2023-07-20", ignore="2020", **QUICK)


@pytest.mark.parametrize(
    ("span", "message"),
    [
        (["2023-01-06"], "too little history.* 5 before 2023-01-06"),
        (["2024-01-01"], "start 2024-01-01 is outside the series.* to 2023-08-18"),
        (["2022-01-01"], "start 2022-01-01 is outside"),
        (["2023-07-20", "2024"], "end 2024 is outside"),
        (["2023-07-20", "2023-07-19"], "end 2023-07-19 is before start"),
        (["2023-07-20 01:00", "2023-07-20 02:00"], "no value from"),
        (["soon"], "start: 'soon' is not among"),
        ([None], "start must be one label"),
        ([("2023-07-20", "2023-07-21")], "start must be one label"),
    ],
)
def test_a_bad_span(sales, span, message):
    with pytest.raises((ValueError, TypeError), match=message):
        dphmm.effect(sales, *span)


def test_a_bad_series(sales):
    weekdays = sales[(sales.index.day_of_week < 5) | (sales.index >= "2023-07-20")]
    for y, message in [
        (sales.where(sales.index < "2023-07-20"), "no value from 2023-07-20 to the end"),
        (pd.DataFrame({"a": sales, "b": sales}), "one column, not several"),
        (sales[::-1], "sort by time"),
        (weekdays, "go by the business day"),
    ]:
        with pytest.raises(ValueError, match=message):
            dphmm.effect(y, "2023-07-20", **QUICK)


def test_it_repeats_and_pickles(sales, launch):
    for other in dphmm.effect(sales, "2023-07-20", rng=0), pickle.loads(pickle.dumps(launch)):
        pd.testing.assert_frame_equal(other.points, launch.points, check_exact=True)
        assert repr(other) == launch.summary()


def test_the_table_adds_up(launch):
    points = launch.points
    assert points["effect"].cumsum().to_numpy() == pytest.approx(points["cumulative"].to_numpy())
    ends = launch.total, launch.total_lower, launch.total_upper
    assert tuple(points.filter(like="cumulative").iloc[-1]) == ends


def test_the_words(sales, launch):
    assert launch.summary().startswith(
        f"From 2023-07-20 to 2023-08-18, the total of sales was {launch.total:.0f}"
    )
    assert "below its prediction" in dphmm.effect(-sales, "2023-07-20", **QUICK).summary()
    quiet = dphmm.effect(
        (sales - sales[:200].mean()).rename("a\x1bb"), "2023-07", "2023-07-14", **QUICK
    )
    assert r"a\x1bb was not clearly" in quiet.summary()
    assert np.isnan(quiet.percent)
    assert "Percent" not in quiet.summary()


def test_the_plot(sales):
    effect = dphmm.effect(sales.rename(r"$\bad$"), "2023-07-20", **QUICK)
    figure = effect.plot()
    figure.canvas.draw()
    for panel, column in zip(figure.axes, ("predicted", "cumulative"), strict=True):
        assert panel.lines[-1].get_ydata() == pytest.approx(effect.points[column].to_numpy())
    plt.close(figure)


def test_a_long_name_leaves_the_result_in_the_title(sales):
    figure = dphmm.effect(sales.rename("w" * 100), "2023-07-20", **QUICK).plot()
    assert figure.axes[0].get_title("left").endswith("above its prediction")
    plt.close(figure)


def test_the_command(sales, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    other = pd.Series(np.random.default_rng(1).normal(0, 9, 230), sales.index, name="other")
    pd.concat([(sales + other).rename("sales"), other], axis=1).to_csv("shop.csv")
    words = "effect shop.csv --column sales --control other --model normal --season 7 --seed 0"
    span = ["--start", "2023-07-20", "--end", "2023-08-08"]
    assert main([*words.split(), *span, "--json", "--csv", "p.csv", "--plot", "p.svg"]) == 0
    told = json.loads(capsys.readouterr().out)
    assert (told["start"], told["end"], told["n"]) == ("2023-07-20", "2023-08-08", 20)
    assert told["average"] == pytest.approx(5, abs=1)
    assert pd.read_csv("p.csv")["cumulative"].iloc[-1] == pytest.approx(told["total"])
    assert "cumulative effect" in Path("p.svg").read_text("utf-8")
    assert main(words.split()) == 2
    assert main([*words.split(), "--start", "2030"]) == 1
    assert "outside the series" in capsys.readouterr().err
