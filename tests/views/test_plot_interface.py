import io
import pickle
import subprocess
import sys

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

KINDS = ["changes", "regimes", "count", "trace", "forecast"]


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_makes_one_figure(stepped, kind):
    figure = stepped.plot(kind)
    figure.set_layout_engine("none")
    figure.canvas.draw()
    assert pyplot.get_fignums() == [figure.number]
    assert all(panel.has_data() for panel in figure.axes)


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_stays_inside_a_single_axes(stepped, kind):
    figure = Figure()
    mine, other = figure.subfigures(1, 2)[0].subplots(2)
    assert stepped.plot(kind, ax=mine) is figure
    assert not pyplot.get_fignums()
    assert figure.axes == [mine, other]
    assert not other.has_data()
    assert all(panel.has_data() for panel in mine.child_axes or [mine])
    for inset in mine.child_axes:
        assert all(mine.bbox.padded(0.01).contains(*corner) for corner in inset.bbox.corners())


@pytest.mark.parametrize("kind", ["changes", "trace"])
def test_an_axes_for_each_panel(stepped, kind):
    panels = Figure().subplots(2 if kind == "changes" else len(stepped.draws))
    stepped.plot(kind, ax=panels)
    assert all(panel.has_data() and not panel.child_axes for panel in panels)


@pytest.mark.parametrize("option", ["steps", "exposure", "trials", "covariates"])
@pytest.mark.parametrize("kind", KINDS[:-1])
def test_an_unused_option_is_refused_by_name(stepped, kind, option):
    with pytest.raises(ValueError, match=f"'{kind}' takes no {option}"):
        stepped.plot(kind, **{option: 3})


def test_bad_arguments_are_refused_and_leave_no_figure(stepped, ax):
    with pytest.raises(ValueError, match=r"'changes', 'regimes'.*not 'pie'"):
        stepped.plot("pie")
    with pytest.raises(TypeError, match="ax="):
        stepped.plot(ax)
    with pytest.raises(TypeError, match="not Figure"):
        stepped.plot(ax=Figure())
    with pytest.raises(ValueError, match=r"one Axes or 2 .* not 3"):
        stepped.plot(ax=[ax] * 3)
    with pytest.raises(ValueError, match="steps"):
        stepped.plot("forecast", steps=0)
    with pytest.raises(ValueError, match="no exposure"):
        stepped.plot("forecast", exposure=2)
    assert not pyplot.get_fignums()


def test_a_restored_fit_gives_the_same_picture(stepped):
    def pixels(fit):
        buffer = io.BytesIO()
        fit.plot("forecast", ax=Figure().subplots()).savefig(buffer, format="raw")
        return buffer.getvalue()

    assert pixels(stepped) == pixels(pickle.loads(pickle.dumps(stepped)))


@pytest.mark.parametrize("y", [[3.0], np.zeros(20), np.arange(20) * 1e300, np.arange(20) * 1e-300])
def test_degenerate_data_are_in_view(quick_fit, ax, y):
    quick_fit(y).plot(ax=ax).draw_without_rendering()
    low, high = ax.get_ylim()
    shown = ax.lines[0].get_ydata()
    assert low < shown.min() <= shown.max() < high
    assert np.ptp(y) == 0 or np.ptp(shown) > (high - low) / 2


def test_extras_are_imported_late_and_named_when_missing():
    script = """
import sys, dphmm
fit = dphmm.fit([1.0, 2.0, 1.5], "normal", method="exact", rng=0)
fit._repr_html_()
assert not {"matplotlib", "arviz"} & set(sys.modules)
sys.modules["matplotlib"] = sys.modules["arviz"] = None
for method in (fit.plot, fit.to_arviz):
    try:
        method()
    except ImportError as error:
        print(error)
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert "dphmm[plot]" in run.stdout
    assert "dphmm[arviz]" in run.stdout
