"""min_size and max_changes."""

import json

import numpy as np
import pandas as pd
import pytest

import dphmm
from dphmm._cli import main
from support import grid
from support.enumeration import enumerate_posterior
from support.harness import fit_quietly

STEPS = [225, 520, 810]


def wobbling(seed):
    """Three steps of 1 on a level that also moves by 0.08 every 50 points."""
    rng = np.random.default_rng(seed)
    wobble = np.repeat(np.cumsum(rng.choice([-0.08, 0.08], 20)), 50)
    return (
        10 + np.searchsorted(STEPS, np.arange(1000), "right") + wobble + rng.normal(0, 0.05, 1000)
    )


@pytest.fixture(scope="module")
def whole():
    return fit_quietly(wobbling(0), "normal", rng=0)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("model", ["auto", "normal"])
@pytest.mark.parametrize("limit", [{"min_size": 0.5}, {"max_changes": 3}, {"min_size": "4%"}])
def test_only_the_large_steps_remain(seed, model, limit):
    changes = fit_quietly(wobbling(seed), model, **limit, rng=0).changes
    # A run of wobbles that goes one way can add up to 4%, and is then a slope that counts.
    steps = changes[changes["kind"] == "level"] if limit == {"min_size": "4%"} else changes
    assert steps["index"].tolist() == STEPS


def test_sizes_are_between_the_regimes_that_remain(whole):
    cut = whole.limit(min_size=0.5)
    means = [part.mean() for part in np.split(wobbling(0), STEPS)]
    np.testing.assert_allclose(cut.changes["size"], np.diff(means), atol=0.005)
    np.testing.assert_allclose(cut.segments[["mean", "average"]].T, [means, means], atol=0.005)


def test_the_posterior_is_left_alone(whole):
    cut = whole.limit(max_changes=1)
    assert len(whole.changepoints) > 15
    np.testing.assert_equal(cut.draws, whole.draws)
    pd.testing.assert_frame_equal(cut.fitted(), whole.fitted())
    pd.testing.assert_frame_equal(cut.forecast(3), whole.forecast(3))
    assert whole.findings.query("form == 'step'")["index"].tolist() == STEPS
    every = len(whole.findings) + whole._facts.findings.slivers
    assert f"there would be {every}." in cut.summary()
    assert len(whole.limit(max_changes=0).segments) == 1


def test_a_saved_limit_can_be_loosened(whole, tmp_path):
    cut = fit_quietly(wobbling(0), "normal", max_changes=1, rng=0)
    cut.save(tmp_path / "fit")
    loaded = dphmm.load(tmp_path / "fit")
    pd.testing.assert_frame_equal(loaded.changes, whole.limit(max_changes=1).changes)
    assert loaded.limit(max_changes=3).changepoints.tolist() == STEPS
    pd.testing.assert_frame_equal(loaded.limit().changes, whole.changes)


@pytest.mark.parametrize("name", ["normal", "meanvar", "trend", "poisson"])
@pytest.mark.parametrize("most", [1, 2, 3])
def test_it_is_the_best_partition_under_the_limit(name, most):
    case, lengths = grid.case(name), {"alpha": 0.3, "beta": 20.0}
    exact = enumerate_posterior(grid.N, case.marginal, **lengths)
    assert len(exact.most_probable) > most
    allowed = [len(partition) <= most for partition in exact.partitions]
    best = exact.partitions[np.argmax(exact.probability * allowed)]
    fit = fit_quietly(case.y, case.model, **lengths, max_changes=most, method="exact", rng=0)
    assert tuple(fit.changepoints) == best
    assert fit.changes.eval("lower <= `index` <= upper").all()


def test_min_length_still_holds():
    y = dphmm.simulate(100, [40, 45, 70], means=[0, 30, 9, 5], sd=0.5, rng=0).y
    fit = fit_quietly(y, "normal", min_length=12, rng=0)
    assert len(fit.changepoints) > 2
    assert fit.limit(max_changes=2).segments.eval("end - start").min() >= 12


def test_the_two_breaks_in_a_slope():
    slopes = np.repeat([0.0, 0.02, 1, 1.03, -1, -1.02], 100)
    fit = fit_quietly(
        slopes.cumsum() + np.random.default_rng(0).normal(0, 0.1, 600), "trend", rng=0
    )
    assert len(fit.changepoints) > 2
    changes = fit.limit(max_changes=2).changes
    np.testing.assert_allclose(changes["index"], [200, 400], atol=3)
    assert changes["kind"].tolist() == ["slope", "slope"]


def test_a_few_of_very_many():
    means = np.resize([0.0, 4], 1200) + 40 * (np.arange(1200) >= 700)
    y = dphmm.simulate(60_000, np.arange(50, 60_000, 50), means=means, rng=0).y
    fit = fit_quietly(y, "normal", draws=50, rng=0)
    assert fit.limit(max_changes=1).changepoints.tolist() == [35_000]
    assert fit.limit(min_size=10).changepoints.tolist() == [35_000]
    assert len(fit.limit(max_changes=900).changepoints) == 900


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ({"min_size": -1}, "cannot be negative"),
        ({"min_size": "5"}, "a number or a percentage"),
        ({"min_size": np.nan}, "finite"),
        ({"max_changes": -1}, "at least 0"),
        ({"max_changes": 1.5}, "an integer"),
    ],
)
def test_bad_limits(whole, limit, message):
    for call in (whole.limit, lambda **given: dphmm.fit([1.0, 2.0], **given)):
        with pytest.raises((ValueError, TypeError), match=message):
            call(**limit)


@pytest.mark.filterwarnings("ignore::dphmm.MisfitWarning")
@pytest.mark.parametrize("saved", [False, True])
def test_a_batch_carries_the_same(saved, tmp_path):
    options = {"directory": tmp_path if saved else None, "min_size": "4%", "rng": 0}
    fits = dphmm.fit_many({"a": wobbling(0), "b": np.ones(50)}, "normal", **options)
    assert fits.changes["index"].tolist() == STEPS
    pd.testing.assert_frame_equal(fits.changes.drop(columns="key"), fits["a"].changes)


def test_the_flags(tmp_path, capsys):
    np.savetxt(tmp_path / "y.txt", wobbling(0))
    saved = str(tmp_path / "fit.dphmm")
    assert not main(
        [
            "fit",
            str(tmp_path / "y.txt"),
            "--model=normal",
            "--max-changes=1",
            "--seed=0",
            "--save",
            saved,
        ]
    )
    assert capsys.readouterr().out.startswith("1 change")
    assert not main(["show", saved, "--min-size", "4%", "--json"])
    tree = json.loads(capsys.readouterr().out)
    assert tree["changepoints"] == STEPS
    assert {row["kind"] for row in tree["changes"] + tree["possible_changes"]} == {"level"}
