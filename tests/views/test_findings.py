"""Findings in words and as marks. Most are given, so that only the telling is tested."""

from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import dphmm
from dphmm._results import Findings

DAYS = pd.date_range("2020-03-01", periods=80)
FALL = {"before": 31_800, "after": 4000, "size": -27_800, "percent": -87.4}
FALL |= {"size_lower": -28_500, "size_upper": -27_000, "probability": 1, "importance": 0.5}


@pytest.fixture
def telling(quick_fit, step):
    def fit(*rows, time=DAYS, slivers=0, y=step):
        result = quick_fit(y, time=time)
        found = Findings.joined([Findings.of(1, **FALL | row) for row in rows])
        vars(result._facts)["findings"] = replace(found, slivers=slivers)
        return result

    return fit


def span(form, index, end, **rest):
    return {"form": form, "index": index, "end": end, **rest}


def lines(fit):
    return [line.strip() for line in fit.summary().split("\n\n")[0].splitlines()]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (span("ramp", 11, 32), "2020-03-12 to 04-02: fell from 31,800 to 4,000 (-87%)"),
        (span("step", 11, 11), "2020-03-12: level fell from 31,800 to 4,000 (-87%)"),
        (
            span("episode", 11, 16),
            "2020-03-12 to 03-16: fell from 31,800 to 4,000 (-87%), then came back",
        ),
        (span("drift", 0, 80), "2020-03-01 to 05-19: drifted down from 31,800 to 4,000 (-87%)"),
    ],
)
def test_each_form_in_words(telling, row, words):
    fit = telling(row)
    assert lines(fit)[1] == words
    assert ElementTree.fromstring(fit._repr_html_()).findtext("ul/li") == words


@pytest.mark.parametrize(
    ("time", "words"),
    [
        (pd.date_range("2020-12-20", periods=80), "2020-12-31 to 2021-01-21:"),
        (pd.date_range("2020", periods=80, freq="min"), "2020-01-01 00:11 to 00:32:"),
        (pd.period_range("2020-01", periods=80, freq="M"), "2020-12 to 2022-09:"),
        (None, "index 11 to 32:"),
    ],
)
def test_a_span_repeats_no_more_of_a_date_than_it_must(telling, time, words):
    assert lines(telling(span("ramp", 11, 32), time=time))[1].startswith(words)


@pytest.mark.parametrize(
    ("time", "growth", "words"),
    [
        (pd.period_range("2000", periods=80, freq="M"), 0.01, "per month (+0% to +13% a year)"),
        (np.arange(1900, 1980), -0.05, "per year (+0% to -4.9% a year)"),
        (DAYS, -0.1, "per day (+0% to -9.5% per day)"),
        (None, 0.01, "to 4,000"),
    ],
)
def test_a_dated_slope_is_also_a_percentage(telling, time, growth, words):
    bend = span("step", 11, 11, kind="slope", growth_before=0, growth_after=growth)
    assert lines(telling(bend, time=time))[1].endswith(words)


def test_a_drift_over_years_has_its_pace(telling):
    drift = span("drift", 0, 80, before=100, after=100 * 1.02**79, size=378, percent=378)
    told = lines(telling(drift, time=np.arange(1900, 1980)))[1]
    assert told.endswith("(+378%, or +2% a year)")


def test_the_largest_comes_first_and_slivers_are_counted(telling):
    told = lines(telling(span("step", 5, 5, importance=0.1), span("ramp", 11, 32), slivers=3))
    assert told[0] == "2 changes in 80 points"
    assert [line[:10] for line in told[1:3]] == ["2020-03-12", "2020-03-06"]
    assert told[-1] == "Not listed: 3 slight changes."


def test_no_change_is_said_only_if_nothing_moved(telling, quick_fit, stepped, step):
    assert lines(quick_fit(step[:40]))[0] == "No change in 40 points"
    assert lines(telling(span("drift", 0, 80)))[0].startswith("No abrupt change")
    assert lines(telling(slivers=1))[0] == "Only slight change in 80 points"
    for limits in ({"min_size": 20}, {"max_changes": 0}):
        assert lines(stepped.limit(**limits)) == [
            "No change in 80 points passes the limits",
            "Without the limits there would be 1.",
        ]


def test_a_wander_is_told_with_its_reach(quick_fit):
    y = 100 + np.random.default_rng(3).normal(size=300).cumsum()
    fit = quick_fit(y, noise="drifting")
    vars(fit._facts)["findings"] = Findings.of()
    headline, reach, *_ = lines(fit)
    words = reach.rstrip(".").split()
    assert headline == "No abrupt change in 300 points"
    assert [float(words[-3]), float(words[-1])] == pytest.approx([y.min(), y.max()], abs=3)


def test_the_coefficient_that_changed_is_named(quick_fit, ax):
    rng = np.random.default_rng(0)
    x = pd.DataFrame(rng.normal(size=(200, 2)), columns=["heat", "$price$"])
    y = x["heat"] + np.repeat([1, 4], 100) * x["$price$"] + rng.normal(0, 0.2, 200)
    fit = quick_fit(y.to_numpy(), dphmm.Regression(), covariates=x)
    assert "coefficient of $price$ rose from 1" in lines(fit)[1]
    fit.plot(ax=ax)
    assert "coefficient of $price$ +" in ax.texts[0].get_text()
    assert not ax.texts[0].get_parse_math()


@pytest.mark.parametrize("table", [False, True])
def test_ramps_and_episodes_are_spans(telling, step, table):
    y = np.column_stack([step, step]) if table else step
    fit = telling(span("ramp", 11, 32), span("episode", 50, 55), time=None, y=y)
    panel = fit.plot().axes[0]
    boxes = {each.get_gid(): each for each in panel.collections}
    for form, edges in {"ramp": {11, 32}, "episode": {50, 55}}.items():
        assert set(boxes[form].get_paths()[0].vertices[:, 0]) == edges
    assert "changes" not in boxes
    assert panel.texts[0].get_text() == "11 to 32\nramp -87%"
    assert lines(fit)[1].startswith(f"index 11 to 32: {'column 0 ' * table}fell")


def test_a_ramp_that_columns_share_is_told_once_and_drawn_in_each(quick_fit):
    ramp = np.interp(range(300), [100, 130], [0, 8])
    y = np.random.default_rng(0).normal(size=(300, 3)) + ramp[:, None] * [2, 1, 0]
    fit = quick_fit(pd.DataFrame(y, columns=["a", "b", "c"]))
    _, told = lines(fit)
    assert ": a rose from " in told
    assert told.endswith("; b moved too")
    drawn = [{x.get_gid() for x in panel.collections} for panel in fit.plot().axes[:3]]
    assert ["ramp" in each for each in drawn] == [True, True, False]


def test_limits_leave_a_tables_curves_alone(quick_fit, step):
    fit = quick_fit(np.column_stack([step, -step]))
    panels = (each.plot().axes[0] for each in (fit, fit.limit(max_changes=0)))
    whole, limited = ([line.get_ydata() for line in panel.lines] for panel in panels)
    np.testing.assert_equal(limited, whole)


def test_a_walk_under_an_autoregression_is_said_to_wander(quick_fit):
    fit = quick_fit(np.random.default_rng(0).normal(size=200).cumsum(), dphmm.AR())
    headline, reach, *_ = lines(fit)
    assert headline == "No abrupt change in 200 points"
    assert reach.startswith("The level wandered between")


def test_no_change_is_said_only_of_the_kinds_that_were_sought():
    y = np.random.default_rng(0).normal(size=200) + 8 * (np.arange(200) >= 60)
    assert "change of spread in 200" in lines(dphmm.fit(y, kinds="spread", draws=100, rng=0))[0]


@pytest.mark.parametrize(("memory", "headline"), [(0.5, "No change"), (0.97, "No abrupt change")])
def test_noise_with_a_long_memory_is_said_to_wander(quick_fit, memory, headline):
    y = lfilter([1], [1, -memory], np.random.default_rng(0).normal(size=1000))
    told = lines(quick_fit(y, "normal", noise="correlated"))
    assert told[0] == f"{headline} in 1,000 points"
    assert any(line.startswith("The level wandered") for line in told) == (memory > 0.9)
