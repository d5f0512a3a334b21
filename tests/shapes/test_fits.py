"""Changes of shape, as users ask for them and read them."""

import json
import pickle

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import dphmm
import waves
from dphmm._cli import main
from scores import covering

matplotlib.use("agg")
CHANGES = [300, 600]


def tones(seed=0, periods=(20, 7, 20), noise=0.1):
    phase = 2 * np.pi * np.cumsum(1 / np.repeat(periods, 300))
    return np.sin(phase) + np.random.default_rng(seed).normal(0, noise, len(phase))


def shapes(y, **options):
    return dphmm.fit(y, kinds=["shape"], rng=0, **options)


@pytest.fixture(scope="module")
def fit():
    return shapes(tones())


def test_a_change_is_placed_to_the_point(fit):
    np.testing.assert_allclose(fit.changepoints, CHANGES, atol=2)
    assert fit.changes["kind"].tolist() == fit.findings["kind"].tolist() == ["shape"] * 2
    np.testing.assert_allclose(fit.changes[["before", "after"]], np.sqrt(0.51), rtol=0.05)


def test_a_regime_like_an_earlier_one_is_marked(fit):
    assert fit.segments["shape"].tolist() == [0, 1, 0]
    assert fit.segments["period"].tolist() == [20, 7, 20]
    assert "shape changed (period from 20 to 7 points)" in fit.summary()
    assert "shape went back to that from index 0" in fit.summary()
    assert shapes(tones(periods=(20, 7, 12))).segments["shape"].tolist() == [0, 1, 2]


@pytest.mark.parametrize("name", ["gaits", "machines", "events", "chaos"])
def test_generated_waveforms_are_scored_both_ways(name):
    kind, seeds = (waves.TUNED | waves.UNSEEN)[name], range(500, 506)
    made = [waves.series(kind, seed, changes=True) for seed in seeds]
    assert np.mean([covering([x], shapes(y).changepoints, len(y)) for y, x in made]) > 0.85
    quiet = [shapes(waves.series(kind, seed, changes=False)[0]) for seed in seeds]
    assert sum(len(x.changepoints) > 0 for x in quiet) <= 1


@pytest.mark.parametrize("period", [6.02, 20.05, 12])
def test_a_clean_tone_whose_samples_slide_has_no_change(period):
    assert not len(shapes(np.sin(2 * np.pi * np.arange(8000) / period)).changepoints)


def test_auto_turns_to_shapes_for_an_oscillation():
    found = dphmm.fit(tones(), rng=0)
    np.testing.assert_allclose(found.changepoints, CHANGES, atol=2)
    assert 'give kinds="level"' in found.summary()
    assert "shape" not in dphmm.fit(tones(), kinds="level", rng=0).changes["kind"].tolist()


@pytest.mark.parametrize(
    ("sizes", "words"), [((0, 1), "started"), ((1, 0), "stopped"), ((1, 3), "SD rose")]
)
def test_a_cycle_that_starts_stops_or_jumps_is_one_change(sizes, words):
    t = np.arange(1200)
    y = np.sin(2 * np.pi * t / 24) * np.where(t < 700, *sizes)
    found = dphmm.fit(y + np.random.default_rng(1).normal(0, 0.1, 1200), rng=0)
    assert found.changes["kind"].tolist() == ["shape"]
    assert abs(found.changepoints[0] - 700) <= 6
    assert words in found.summary()


@pytest.mark.parametrize("counts", [False, True])
def test_a_step_beneath_a_season_stays_a_step(counts):
    rng, t = np.random.default_rng(2), np.arange(700)
    mean = np.tile([9, 10, 10, 10, 8, 2, 1], 100) * np.where(t < 400, 10, 21)
    y = rng.poisson(mean) if counts else mean * rng.lognormal(0, 0.05, 700)
    assert dphmm.fit(y, rng=0).changes["kind"].tolist() == ["level"]


def visits(seed, factors):
    """Hourly, over eight weeks."""
    t = np.arange(1344)
    day = 20 + 100 * np.sin(np.pi * (t % 24 - 6) / 12).clip(0)
    y = np.random.default_rng(seed).poisson(day * np.where(t // 24 % 7 < 5, 1, 0.4) * factors(t))
    return pd.Series(y, pd.date_range("2024-04-01", periods=len(t), freq="h"))


@pytest.mark.filterwarnings("ignore::dphmm.MisfitWarning")
def test_an_outage_does_not_hide_a_later_step():
    y = visits(0, lambda t: ((t <= 300) | (t >= 470)) * np.where(t < 900, 1, 1.25))
    found = dphmm.fit(y, rng=0)
    np.testing.assert_allclose(found.changepoints, [301, 470, 900], atol=6)
    assert set(found.changes["kind"]) == {"level"}


def test_the_edges_of_an_outage_are_placed_to_the_point():
    for seed in range(12):
        y = visits(seed, lambda t: (t <= 300) | (t >= 470))
        assert shapes(y).changepoints.tolist() == [301, 470]


def machine(days):
    """It works on weekdays for so many of 56 days."""
    rng, (day, hour) = np.random.default_rng(0), np.divmod(np.arange(1344), 24)
    on = (day % 7 < 5) & (hour >= 7) & (hour < 18) & (day < days)
    return 0.5 + on * rng.normal(6, 0.6, 56)[day] + rng.normal(0, 0.02, len(day))


def test_a_machine_that_stops_early_is_one_change():
    found = dphmm.fit(machine(11), rng=0)
    assert found.changes["kind"].tolist() == ["shape"]
    assert abs(found.changepoints[0] - 11 * 24) <= 24


def test_a_gate_goes_by_the_mean(fit):
    y = machine(30)
    for stopped in (shapes(y), shapes(np.column_stack([np.ones(len(y)), y]))):
        assert [len(stopped.limit(worse=way).findings) for way in ("down", "up")] == [1, 0]
    assert [len(fit.limit(worse=way).findings) for way in ("down", "up")] == [0, 0]


def test_constant_columns_hide_nothing():
    found = shapes(np.column_stack([tones(), np.ones((900, 4))]))
    np.testing.assert_allclose(found.changepoints, CHANGES, atol=2)


def test_series_that_change_shape_together_go_neither_up_nor_down():
    fits = dphmm.fit_many(dict.fromkeys("abc", machine(30)), kinds="shape", rng=0)
    assert "series moved" in fits.summary()
    assert "up and" not in fits.summary()


def test_several_columns_name_the_one_that_changed():
    frame = pd.DataFrame({"steady": tones(1, (15, 15, 15)), "motor": tones()})
    for found in (shapes(frame), dphmm.fit(frame.assign(steady=tones(3)), rng=0)):
        np.testing.assert_allclose(found.changepoints, CHANGES, atol=2)
    found = shapes(frame)
    assert found.findings["column"].tolist() == ["motor", "motor"]
    assert (found.column_changes["probability"] > 0.5).tolist() == [False, True] * 2
    assert "the shape of motor changed" in found.summary()


@pytest.mark.parametrize("columns", [1, 2])
def test_a_result_is_saved_whole(columns, tmp_path):
    found = shapes(np.column_stack([tones(), tones(1)]) if columns > 1 else tones())
    found.save(tmp_path / "fit")
    for copy in (dphmm.load(tmp_path / "fit"), pickle.loads(pickle.dumps(found))):
        assert copy.summary() == found.summary()
        pd.testing.assert_frame_equal(copy.findings, found.findings)
    found.report(tmp_path / "report.html")
    assert "period from 20 to 7" in (tmp_path / "report.html").read_text()


def test_the_plot_shows_each_typical_cycle(fit):
    panel = fit.plot().axes[-1]
    cycles = [line.get_ydata() for line in panel.lines]
    assert list(map(len, cycles)) == [21, 8, 21]
    np.testing.assert_allclose(cycles[0], -np.cos(2 * np.pi * np.arange(21) / 20), atol=0.3)
    assert panel.get_xticklabels()[2].get_text().startswith("A again")
    assert len(fit.plot("cycles").axes) == 1
    with pytest.raises(ValueError, match="is for changes of shape"):
        dphmm.fit(tones(periods=(9,)), rng=0).plot("cycles")
    pyplot.close("all")


def test_limits_keep_the_plainest_change():
    y = tones(periods=(20, 17, 5))
    assert len(shapes(y).changepoints) == 2
    np.testing.assert_allclose(shapes(y, max_changes=1).changepoints, [600], atol=2)
    assert not len(shapes(y, min_size="20%").findings)


def test_a_forecast_and_a_monitor_go_on_from_the_last_regime():
    y = tones(periods=(7, 20, 20))
    found = shapes(y[:700])
    np.testing.assert_allclose(found.forecast(20)["mean"], y[700:720], atol=0.45)
    assert not found.monitor().update(y[700:])


@pytest.mark.parametrize("factor", [1e-200, 1e200])
def test_units_and_gaps_do_not_matter(factor):
    y = tones() * factor
    y[::13], y[100:130] = np.nan, np.nan
    found = shapes(y)
    np.testing.assert_allclose(found.changepoints, CHANGES, atol=6)
    assert "period from 20 to 7" in found.summary()


def test_a_constant_has_no_change():
    assert shapes(np.ones(100)).summary().startswith("No change of shape in 100 points")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"kinds": ["shape", "level"]}, "cannot be combined"),
        ({"model": "normal"}, 'needs model="auto"'),
        ({"method": "chib", "n_changes": 1}, 'needs method "mcmc" or "exact"'),
        ({"season": 20}, "takes no season="),
        ({"exposure": 1}, "takes no exposure="),
        ({"ignore": [(0, 850)]}, "at least 64 values, not 49"),
    ],
)
def test_what_it_cannot_take_is_named(options, words):
    with pytest.raises(ValueError, match=words):
        dphmm.fit(tones() + 2, **{"kinds": "shape"} | options)


def test_many_series_and_the_command_line(tmp_path, capsys):
    fits = dphmm.fit_many({"a": tones(), "b": tones(1, (9, 9, 9))}, kinds="shape", rng=0)
    assert fits.findings["key"].tolist() == ["a", "a"]
    assert "shape" in fits.summary()
    np.savetxt(tmp_path / "y.csv", tones())
    assert main(["fit", str(tmp_path / "y.csv"), "--kind", "shape", "--json"]) == 0
    assert [x["kind"] for x in json.loads(capsys.readouterr().out)["findings"]] == ["shape"] * 2
