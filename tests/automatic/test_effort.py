"""Work that the choice spares itself, and work that it must not."""

from typing import NamedTuple

import numpy as np
import pytest

import dphmm
from dphmm import _prepare, _run


class Run(NamedTuple):
    draws: int
    warmup: int | None
    thin: int
    reports: bool


@pytest.fixture
def runs(monkeypatch):
    """Each run of the sampler."""
    seen, sample = [], _run.sample

    def watched(likelihood, options, progress):
        seen.append(Run(options.draws, options.warmup, options.thin, progress is not None))
        return sample(likelihood, options, progress)

    monkeypatch.setattr(_run, "sample", watched)
    return seen


def with_a_sliver():
    """Two points between the levels on either side, and so no spike."""
    return np.random.default_rng(0).normal(size=202) + np.repeat([0, 20, 40], [100, 2, 100])


def test_a_choice_that_will_not_last_gets_a_brief_run(runs):
    fit = dphmm.fit(with_a_sliver(), rng=0)
    assert [run.draws for run in runs] == [100, 500]
    assert (fit.changepoints.tolist(), fit.draws["count"].shape) == ([102], (4, 500))


def test_if_it_lasts_it_gets_the_whole_run(runs, monkeypatch):
    monkeypatch.setattr(_prepare, "reconsidered", lambda *_: None)
    assert dphmm.fit(with_a_sliver(), rng=0).draws["count"].shape == (4, 500)
    assert [run.draws for run in runs] == [100, 500]


def test_the_brief_run_has_a_brief_warmup_and_no_progress(runs):
    dphmm.fit(with_a_sliver(), warmup=3000, thin=2, progress=lambda _: None, rng=0)
    assert runs == [Run(100, 100, 1, False), Run(500, 3000, 2, True)]


def test_any_other_is_run_once(runs):
    dphmm.fit(with_a_sliver(), outliers=False, rng=0)
    dphmm.fit(np.delete(with_a_sliver(), [100, 101]), rng=0)
    assert [run.draws for run in runs] == [500, 500]


@pytest.mark.parametrize("seed", [0, 3])
def test_a_scale_that_is_far_behind_can_win_once_its_season_is_settled(seed):
    rng, t = np.random.default_rng(seed), np.arange(300)
    rates = 5 + 0.3 * np.sin(2 * np.pi * t / 7) + np.repeat(rng.normal(size=6), 50)
    fit = dphmm.fit(np.cumsum(rates + 0.003 * rng.normal(size=300)), rng=1)
    assert fit.changepoints.tolist() == [50, 100, 150, 200, 250]
