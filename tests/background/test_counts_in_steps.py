"""Counts that are written with a factor, and on/off under any two names."""

import numpy as np
import pytest

import dphmm
from support.harness import fit_quietly

RNG = np.random.default_rng(3)
COUNTS = RNG.poisson(np.repeat([0.3, 1.3], 150))
SWITCH = 1 * (RNG.random(400) < np.repeat([0.2, 0.5], 200))
WRITTEN = [(COUNTS, 500, 0), (COUNTS, 0.2, 0), (SWITCH, 100, 0), (SWITCH, 2, -1), (SWITCH, 1, 3)]


@pytest.mark.parametrize(("counts", "factor", "low"), WRITTEN)
def test_the_answer_is_that_of_the_counts(counts, factor, low, tmp_path):
    plain = fit_quietly(counts, rng=0)
    fit_quietly(low + factor * counts, rng=0).save(tmp_path / "a.dphmm")
    written = dphmm.load(tmp_path / "a.dphmm")
    assert len(plain.changepoints) == 1
    assert written.changepoints.tolist() == plain.changepoints.tolist()
    assert f"counted in steps of {factor}" in written.summary()
    for read in (
        lambda fit: fit.changes[["before", "after"]],
        lambda fit: fit.segments.iloc[:, [4, 6, 7, -1]],
        lambda fit: fit.fitted()[["mean", "lower", "upper"]],
        lambda fit: fit.forecast(2),
        lambda fit: np.array(fit.monitor().predict()),
    ):
        np.testing.assert_allclose(read(written), low + factor * read(plain), atol=1e-9)


@pytest.mark.parametrize("one_by_one", [False, True])
@pytest.mark.parametrize(("counts", "factor", "low"), WRITTEN)
def test_a_monitor_raises_the_same_alarms(counts, factor, low, one_by_one):
    later = np.r_[np.zeros(80), np.full(30, 7)]
    expected = fit_quietly(counts, rng=0).monitor().update(later)
    monitor, values = fit_quietly(low + factor * counts, rng=0).monitor(), low + factor * later
    alarms = [a for y in (values.tolist() if one_by_one else [values]) for a in monitor.update(y)]
    assert len(expected) == 2
    assert [a.index for a in alarms] == [a.index for a in expected]
    assert [a.after for a in alarms] == pytest.approx([low + factor * a.after for a in expected])


def test_a_monitor_takes_part_of_a_pack():
    exposure = np.linspace(1, 3, 300)
    y = 500 * np.random.default_rng(0).poisson(exposure / 2)
    fit = fit_quietly(y, exposure=exposure, rng=0)
    assert "counted in steps of 500" in fit.summary()
    assert fit.monitor().update(634.0, exposure=2.0) == []


def test_two_exact_levels_are_not_counts():
    changes = fit_quietly(np.repeat([0, 100], 50), rng=0).changes
    np.testing.assert_allclose(changes[["index", "before", "after"]], [[50, 0, 100]], atol=0.5)


def test_the_advice_does_not_name_a_model_that_would_see_the_factor():
    y = 500 * np.random.default_rng(0).poisson(0.5, 300)
    with pytest.warns(dphmm.MisfitWarning, match='model="auto" fits far better'):
        dphmm.fit(y, "poisson", draws=50, rng=0)
