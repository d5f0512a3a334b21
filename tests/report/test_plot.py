"""The plot of series against time."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import dphmm


def drawn(fits):
    figure = Figure()
    assert fits.plot(ax=figure.subplots(2)) is figure
    figure.draw_without_rendering()
    return figure.axes[1], {x.get_gid(): x for ax in figure.axes for x in ax.collections}


def test_marks_by_direction_and_size(fits):
    ax, parts = drawn(fits)
    assert [x.get_text() for x in ax.get_yticklabels()] == ["c", "d", "b", "a", "quiet"]
    assert parts["up"].get_offsets().tolist() == [[20, 1], [20, 3], [20, 4]]
    assert parts["down"].get_offsets().tolist() == [[10, 2]]
    assert (np.diff(parts["up"].get_sizes()) < 0).all()
    assert [x[1].tolist() for x in parts["count up"].get_segments()] == [[10, 0], [20, 3]]


@pytest.mark.parametrize(
    ("labels", "x"),
    [
        (pd.Index([f"{i * 7919 % 101:x}h" for i in range(60)]), 35),
        (pd.RangeIndex(1900, 1960), 1935),
        (pd.date_range("1970-01-01", periods=60, tz="UTC"), 35),
    ],
    ids=["hashes", "years", "dates"],
)
def test_series_of_different_spans_share_an_axis(labels, x):
    whole = pd.Series(np.random.default_rng(0).normal(size=60) + 20 * (np.arange(60) >= 35), labels)
    fits = dphmm.fit_many({"late": whole.iloc[15:], "early": whole.iloc[:45]}, "normal", rng=1)
    assert drawn(fits)[1]["up"].get_offsets()[:, 0].tolist() == [x, x]


def test_a_batch_without_findings_or_fits(fits):
    for none, rows in [(fits.limit(min_size=1e6), 5), (dphmm.fit_many({}), 0)]:
        ax, parts = drawn(none)
        assert (len(ax.get_yticks()), len(parts["up"].get_offsets())) == (rows, 0)
