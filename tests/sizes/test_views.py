"""Changes in words and in pictures."""

import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import dphmm


@pytest.fixture
def ax():
    return Figure(figsize=(9, 4)).add_subplot()


def drawn(ax, gid):
    (artist,) = (artist for artist in ax.get_children() if artist.get_gid() == gid)
    return artist


def test_the_summary_leads_with_the_change():
    fit = dphmm.fit(dphmm.datasets.coal(), rng=0)
    lines = fit.summary().splitlines()
    assert re.fullmatch(
        r"  1892: rate fell from 3.1 to (0.9|1.0) \(-(6|7)\d%\), between 1887 and 189\d", lines[1]
    )
    assert lines.index("Regimes") < lines.index("Details")
    assert ElementTree.fromstring(fit._repr_html_()).find("ul/li").text == lines[1].strip()


def test_of_many_changes_the_most_important_are_shown():
    means = np.resize([0.0, 30], 30) + 50 * (np.arange(30) >= 15)
    y = dphmm.simulate(3000, np.arange(100, 3000, 100), means=means, sd=0.3, rng=0).y
    lines = dphmm.fit(y, "normal", rng=0).summary().splitlines()
    shown = [line for line in lines if line.startswith("  index ")]
    assert len(shown) == 10
    assert shown[0].startswith("  index 1500: level rose from 0.0 to 80.0")
    assert any("19 smaller findings" in line for line in lines)


def test_marks_follow_importance(ax):
    y = dphmm.simulate(300, [100, 200], means=[20, 30, 90], sd=0.2, rng=0).y
    dphmm.fit(y, "normal", rng=0).plot(ax=ax)
    small, large = drawn(ax, "changes").get_linewidths()
    assert large > 2 * small
    assert [text.get_text() for text in ax.texts] == ["200\n+200%", "100\n+50%"]


def test_an_autoregression_shows_each_regimes_level(ax):
    y = dphmm.simulate(200, [100], means=[50, 60], rng=0).y
    fit = dphmm.fit(y, dphmm.AR(1, jumps=True), rng=0)
    fit.plot(ax=ax)
    np.testing.assert_allclose(drawn(ax, "levels").get_ydata(), np.repeat([50, 60], 100), atol=0.3)
    assert "average" in fit.summary()


@pytest.mark.parametrize("absent", [False, True])
@pytest.mark.parametrize("n", [300, 30_000])
def test_no_curve_crosses_a_long_gap(ax, absent, n):
    y = pd.Series(np.random.default_rng(0).normal(size=n), np.arange(n) + 5)
    y.iloc[n // 3 : n // 2] = y.iloc[10] = np.nan
    dphmm.fit(y.dropna() if absent else y, "normal", rng=0).plot(ax=ax)
    (curve,) = (line for line in ax.lines if line.get_gid() is None)
    x, values = curve.get_data()
    joined = ~np.isnan(values[1:] + values[:-1])
    middle = 5 + 5 * n / 12
    assert not (joined & (x[:-1] <= middle) & (x[1:] >= middle)).any()
    assert joined[x[1:] < n / 4].all()
