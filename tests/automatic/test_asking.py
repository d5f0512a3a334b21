"""kinds=: what the user says may change."""

import numpy as np
import pytest
from scipy.signal import lfilter

import dphmm


@pytest.fixture
def louder_then_higher():
    noise = np.random.default_rng(1).normal(size=900)
    return noise * np.repeat([1, 3, 3], 300) + np.repeat([0, 0, 6], 300)


def assert_changes(fit, places, kinds, margin):
    assert list(fit.changes["kind"]) == kinds
    assert np.abs(fit.changepoints - places).max() <= margin


@pytest.mark.parametrize(
    ("kinds", "places", "found"),
    [
        (["level"], [600], ["level"]),
        ("spread", [300], ["spread"]),
        (["spread", "level"], [300, 600], ["spread", "level"]),
    ],
)
def test_only_what_was_asked_changes(louder_then_higher, kinds, places, found):
    fit = dphmm.fit(louder_then_higher, kinds=kinds, rng=0)
    assert_changes(fit, places, found, 15)
    assert list(fit.findings["kind"]) == found


def test_a_huge_step_is_background_to_the_spread(louder_then_higher, tmp_path):
    y = louder_then_higher + np.repeat([0, 0, 300], 300)
    dphmm.fit(y, kinds="spread", rng=0).save(tmp_path / "fit")
    fit = dphmm.load(tmp_path / "fit")
    assert_changes(fit, [300], ["spread"], 15)
    assert fit.changes["after"][0] == pytest.approx(3, rel=0.15)
    assert fit.fitted()["mean"].iloc[[0, -1]].tolist() == pytest.approx([0, 306], abs=1)
    assert fit.forecast(2)["mean"].tolist() == pytest.approx([306, 306], abs=1.5)


def test_a_spread_on_logs_is_sized_at_its_own_level():
    y = np.random.default_rng(1).poisson(np.repeat([50, 200], [200, 100]))
    (change,) = dphmm.fit(y, kinds="spread", scale="log", rng=0).changes.itertuples()
    assert (change.before, change.after) == pytest.approx(np.sqrt([50, 200]), rel=0.2)


def test_the_spread_of_a_random_walk():
    steps = np.random.default_rng(2).normal(size=800) * np.repeat([1, 2], 400)
    assert_changes(dphmm.fit(steps.cumsum(), kinds="spread", rng=0), [400], ["spread"], 25)


def test_a_steep_slope_hides_no_change_of_spread():
    y = 5 * np.arange(300) + np.random.default_rng(0).normal(size=300) * np.repeat([1, 3], 150)
    assert_changes(dphmm.fit(y, kinds="spread", rng=0), [150], ["spread"], 15)


def test_a_jump_within_a_coarse_label_keeps_its_row():
    t = np.arange(300)
    y = np.random.default_rng(0).normal(size=300) + 50 * (t >= 155)
    fit = dphmm.fit(y, time=t // 50, kinds="spread", rng=0)
    assert np.abs(y - fit.fitted()["mean"].to_numpy()).max() < 5
    assert fit.findings.empty


def test_a_long_regime_between_two_levels_of_volatility_is_one_regime():
    y = np.random.default_rng(3).normal(size=24_000) * np.repeat([1, np.exp(1.125)], 12_000)
    assert_changes(dphmm.fit(y, kinds="spread", rng=0), [12_000], ["spread"], 15)


def test_lines_join():
    t = np.arange(150)
    y = 0.1 * np.clip(t - 50, 0, 50) + np.random.default_rng(4).normal(0, 0.4, 150)
    fit = dphmm.fit(y, kinds=["slope"], rng=0)
    assert_changes(fit, [50, 100], ["slope", "slope"], 6)
    assert fit.changes["size"].tolist() == pytest.approx([0.1, -0.1], abs=0.02)
    assert np.abs(np.diff(fit.fitted()["level"])).max() < 0.12


def test_a_step_between_lines_that_join_is_a_steep_line():
    y = np.repeat([0, 10], 100) + np.random.default_rng(5).normal(size=200)
    fit = dphmm.fit(y, kinds="slope", rng=0)
    assert_changes(fit, [100, 100], ["slope", "slope"], 8)
    assert np.abs(np.diff(fit.fitted()["level"])).max() < 5


def test_dynamics_alone():
    shocks = np.random.default_rng(6).normal(size=(2, 400))
    y = np.r_[lfilter([1], [1, -0.8], shocks[0]), lfilter([1], [1, 0.3], shocks[1])]
    fit = dphmm.fit(y + np.repeat([0, 12], [200, 600]), kinds="dynamics", rng=0)
    assert_changes(fit, [400], ["dynamics"], 20)


@pytest.mark.parametrize(("kind", "place"), [("level", 100), ("slope", 200)])
def test_a_regression(kind, place):
    x, noise = np.random.default_rng(7).normal(size=(2, 400))
    y = x * np.repeat([1, 2.5], 200) + noise + np.repeat([0, 4], [100, 300])
    assert_changes(dphmm.fit(y, covariates=x, kinds=kind, rng=0), [place], [kind], 10)


def test_counts_keep_their_model():
    y = np.random.default_rng(8).poisson(np.repeat([3, 7], 100))
    assert dphmm.fit(y, kinds="level", rng=0).model.name == "poisson"


@pytest.mark.parametrize(("kind", "place"), [("level", 600), ("spread", 300)])
def test_a_table(louder_then_higher, kind, place):
    table = np.c_[louder_then_higher, np.random.default_rng(9).normal(size=900)]
    assert_changes(dphmm.fit(table, kinds=kind, rng=0), [place], [kind], 15)


def test_a_batch_resumes_only_with_the_same_kinds(louder_then_higher, tmp_path):
    dphmm.fit_many([louder_then_higher], kinds="level", directory=tmp_path, rng=0)
    with pytest.raises(ValueError, match="differs in kinds"):
        dphmm.fit_many([louder_then_higher], kinds="spread", directory=tmp_path, rng=0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kinds": ["mean"]}, "each of kinds must be one of 'level'"),
        ({"kinds": []}, "kinds is empty"),
        ({"kinds": "level", "model": "normal"}, 'kinds needs model="auto"'),
        ({"kinds": "level", "method": "exact"}, 'kinds needs method "mcmc"'),
        ({"kinds": "slope", "scale": "rank"}, "ranks show only levels"),
        ({"kinds": "dynamics", "noise": "white"}, "together with noise="),
        ({"kinds": "dynamics", "y": [1.5, 2, 4]}, "too few"),
        ({"kinds": "slope", "y": np.eye(40)[:, :2]}, "with several columns"),
        ({"kinds": "level", "covariates": np.eye(40)[:, :6]}, "at most 5 covariates"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        dphmm.fit(**{"y": np.random.default_rng(0).normal(size=40), **options})
