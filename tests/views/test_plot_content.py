import numpy as np
import pytest
from matplotlib.figure import Figure

from dphmm._views.plots import decimation


def drawn(ax, gid):
    (artist,) = ax.findobj(lambda artist: artist.get_gid() == gid)
    return artist


def tops(lines):
    return np.array(lines.get_segments())[:, 1]


def test_the_default_plot_shows_the_fit(quick_fit, step, ax):
    step[[10, 12]] = np.nan
    fit = quick_fit(step)
    fit.plot(ax=ax)
    np.testing.assert_array_equal(drawn(ax, "data").get_ydata(), step)
    np.testing.assert_array_equal(ax.lines[1].get_ydata(), fit.fitted()["mean"])
    np.testing.assert_array_equal(tops(drawn(ax, "changes"))[:, 0], fit.changepoints)
    at, heights = tops(drawn(ax, "probability")).T
    np.testing.assert_array_equal(at, np.flatnonzero(fit.change_probability))
    np.testing.assert_array_equal(heights, fit.change_probability[at.astype(int)])


@pytest.mark.parametrize(("outliers", "spike", "marker"), [(True, 1e15, "^"), (False, -1e15, "v")])
def test_a_huge_spike_is_marked_at_the_edge(quick_fit, step, ax, outliers, spike, marker):
    step[20] = spike
    quick_fit(step, outliers=outliers).plot(ax=ax)
    low, high = ax.get_ylim()
    mark = drawn(ax, "off scale")
    assert high - low < 50
    assert (mark.get_marker(), mark.get_xdata().tolist()) == (marker, [20])
    assert low < mark.get_ydata()[0] < high
    assert f"{spike:.3g}" in [text.get_text() for text in ax.texts]


def test_a_near_outlier_is_marked_in_place(quick_fit, step, ax):
    step[20] = 18
    quick_fit(step, outliers=True).plot(ax=ax)
    assert [20, 18] in drawn(ax, "outliers").get_xydata().tolist()
    assert ax.get_ylim()[1] > 18


def test_rare_counts_are_on_the_scale(quick_fit, ax):
    counts = np.zeros(500)
    counts[100] = 3
    quick_fit(counts, "poisson").plot(ax=ax)
    assert ax.get_ylim()[1] > 3


def test_a_long_series_keeps_its_spike_peak_and_gap_and_zooms(quick_fit):
    y = np.random.default_rng(0).normal(size=100_000)
    y[61_234:] += 8
    y[12_345] = 20
    y[30_000:31_000] = np.nan
    fit = quick_fit(y, outliers=False)
    main, strip = fit.plot().axes
    x, shown = drawn(main, "data").get_data()
    assert len(x) < 5000
    assert shown[x == 12_345] == 20
    assert np.isnan(shown[(x >= 30_000) & (x < 31_000)]).any()
    assert [61_234, fit.change_probability[61_234]] in tops(drawn(strip, "probability")).tolist()
    strip.set_xlim(500, 600)
    x, shown = drawn(main, "data").get_data()
    np.testing.assert_array_equal(shown[(x >= 500) & (x <= 600)], y[500:601])


def test_decimation_spares_sparse_stretches_and_widens_bands():
    x = np.r_[np.linspace(0, 1, 50_000), np.arange(2.0, 100.0)]
    y = np.random.default_rng(0).normal(size=len(x))
    assert set(range(50_000, len(x))) <= set(decimation.extremes(x, y))
    at, lower, upper = decimation.envelope(x, y - 1, y + 1)
    assert (np.interp(x, at, lower) <= y - 1).all()
    assert (np.interp(x, at, upper) >= y + 1).all()


def test_many_changes_become_ticks_and_a_staircase(quick_fit, ax):
    y = np.tile(np.repeat([0.0, 20.0], 10), 50) + np.random.default_rng(0).normal(size=1000)
    fit = quick_fit(y, outliers=False)
    fit.plot(ax=ax)
    assert np.array(drawn(ax, "changes").get_segments())[..., 1].min() > 0.9
    (median,) = fit.plot("regimes").axes[0].lines
    assert median.get_ydata()[-1] == np.quantile(fit.draws["count"], 0.5, method="inverted_cdf")


@pytest.mark.parametrize("method", ["mcmc", "exact"])
def test_regime_curves_are_the_regime_probabilities(quick_fit, step, ax, method):
    fit = quick_fit(step, method=method)
    fit.plot("regimes", ax=ax)
    assert len(ax.lines) >= 2
    for line in ax.lines:
        regime = int(line.get_label().split()[1])
        np.testing.assert_allclose(line.get_ydata(), fit.regime_probability()[:, regime])


def test_bars_are_the_count_probabilities(stepped, ax):
    stepped.plot("count", ax=ax)
    bars = {round(bar.get_center()[0]): bar.get_height() for bar in ax.patches}
    assert bars == {count: stepped.count_probability[count] for count in bars}
    assert sum(bars.values()) > 0.99


def test_traces_are_the_draws(stepped):
    panels = Figure().subplots(len(stepped.draws))
    stepped.plot("trace", ax=panels)
    for panel, (name, draws) in zip(panels, stepped.draws.items(), strict=True):
        assert panel.get_title("right").startswith(name)
        np.testing.assert_array_equal([line.get_ydata() for line in panel.lines], draws)


@pytest.mark.parametrize("steps", [1, 5])
def test_the_forecast_takes_its_inputs(quick_fit, ax, steps):
    fit = quick_fit(np.random.default_rng(0).poisson(5, 60), "poisson", exposure=1.0)
    fit.plot("forecast", ax=ax, steps=steps, exposure=100.0)
    expected = fit.forecast(steps, exposure=100.0)
    np.testing.assert_array_equal(ax.lines[2].get_xdata(), expected.index)
    np.testing.assert_array_equal(ax.lines[2].get_ydata(), expected["mean"])
    assert ax.get_ylim()[1] > expected["upper"].max()


def test_counts_with_trials_are_drawn_as_shares(quick_fit, ax):
    rng = np.random.default_rng(0)
    trials = rng.integers(100, 5000, 80)
    counts = rng.binomial(trials, np.repeat([0.1, 0.3], 40))
    fit = quick_fit(counts, "binomial", trials=trials)
    fit.plot(ax=ax)
    np.testing.assert_allclose(drawn(ax, "data").get_ydata(), counts / trials)
    np.testing.assert_allclose(ax.lines[1].get_ydata(), np.repeat([0.1, 0.3], 40), atol=0.01)
    assert ax.get_ylabel() == "share"
    for future in (None, [1000, 9000]):
        (panel,) = fit.plot("forecast", steps=2, trials=future).axes
        np.testing.assert_allclose(panel.lines[2].get_ydata(), 0.3, atol=0.02)
