"""Work that the choice spares itself."""

import numpy as np
import pytest

import dphmm
from dphmm import _run
from dphmm._choice import seasons


@pytest.fixture
def runs(monkeypatch):
    """The draws of each run of the sampler."""
    seen, sample = [], _run.sample

    def watched(likelihood, options, progress):
        seen.append(options.draws)
        return sample(likelihood, options, progress)

    monkeypatch.setattr(_run, "sample", watched)
    return seen


def with_a_sliver():
    """Two points between the levels on either side, and so no spike."""
    return np.random.default_rng(0).normal(size=202) + np.repeat([0, 20, 40], [100, 2, 100])


def test_a_choice_that_will_not_last_gets_a_brief_run(runs):
    fit = dphmm.fit(with_a_sliver(), rng=0)
    assert runs == [100, 500]
    assert (fit.changepoints.tolist(), fit.draws["count"].shape) == ([102], (4, 500))


def test_if_it_lasts_it_gets_the_whole_run(runs, monkeypatch):
    monkeypatch.setattr(_run, "reconsidered", lambda *_: None)
    assert dphmm.fit(with_a_sliver(), rng=0).draws["count"].shape == (4, 500)
    assert runs == [100, 500]


def test_any_other_is_run_once(runs):
    dphmm.fit(with_a_sliver(), outliers=False, rng=0)
    assert runs == [500]


def test_a_hopeless_scale_is_left_early_with_the_same_answer(monkeypatch):
    rng, t = np.random.default_rng(0), np.arange(600)
    y = 40 + 30 * np.sin(2 * np.pi * t / 24) + 50 * (t // 150 % 2) + rng.normal(size=600)
    verdicts, is_hopeless = [], seasons.is_hopeless

    def watched(*candidates):
        verdicts.append(is_hopeless(*candidates))
        return verdicts[-1]

    monkeypatch.setattr(seasons, "is_hopeless", watched)
    spared = dphmm.fit(y, rng=0)
    assert any(verdicts)
    monkeypatch.setattr(seasons, "is_hopeless", lambda *_: False)
    np.testing.assert_equal(spared.draws, dphmm.fit(y, rng=0).draws)
    assert spared.changepoints.tolist() == [150, 300, 450]
