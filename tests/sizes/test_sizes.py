"""What changed, and by how much."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import dphmm
from support import grid
from support.harness import fit_quietly

N = 300
AFTER = np.arange(N) >= 150
NEW = ["kind", "before", "after", "size", "size_lower", "size_upper", "percent", "importance"]


def noise(rng, memory=0.0):
    return signal.lfilter([1], [1, -memory], rng.normal(size=N))


CASES = {
    "level": (lambda r: 10 + 2 * AFTER + noise(r), {}, "level", 10, 12),
    "season": (
        lambda r: 10 + 2 * AFTER + np.arange(N) % 5 - 2 + noise(r),
        {"season": 5},
        "level",
        10,
        12,
    ),
    "correlated": (lambda r: 10 + 5 * AFTER + noise(r, 0.6), {}, "level", 10, 15),
    "logs": (lambda r: r.lognormal(AFTER - 0.125, 0.5), {"scale": "log"}, "level", 1, np.e),
    "ranks": (lambda r: r.exponential(2, N) + 3 * AFTER, {"scale": "rank"}, "level", 2, 5),
    "counts": (lambda r: r.poisson(8 - 5 * AFTER), {}, "level", 8, 3),
    "shares": (
        lambda r: r.binomial(200, r.beta(20 + 20 * AFTER, 80 - 20 * AFTER)),
        {"trials": 200},
        "level",
        0.2,
        0.4,
    ),
    "slope": (lambda r: np.cumsum(0.1 - 0.3 * AFTER) + noise(r), {}, "slope", 0.1, -0.2),
    "total": (lambda r: r.poisson(10 + 6 * AFTER).cumsum(), {}, "slope", 10, 16),
    "spread": (lambda r: noise(r) * (1 + 2 * AFTER), {}, "spread", 1, 3),
    "dynamics": (
        lambda r: np.where(AFTER, noise(r, -0.7), noise(r, 0.7)),
        {"model": dphmm.AR(1)},
        "dynamics",
        0.7,
        -0.7,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_kind_and_the_size(name):
    draw, options, kind, before, after = CASES[name]
    rows = []
    for seed in range(8):
        changes = fit_quietly(draw(np.random.default_rng(seed)), **options, rng=seed).changes
        rows.append(changes.loc[changes["importance"].idxmax()])
    found = pd.DataFrame(rows)
    assert (found["kind"] == kind).all()
    assert found["before"].mean() == pytest.approx(before, rel=0.1)
    assert found["after"].mean() == pytest.approx(after, rel=0.1)
    np.testing.assert_allclose(found["size"], found["after"] - found["before"])
    assert (
        (found["size_lower"] < after - before) & (after - before < found["size_upper"])
    ).sum() >= 6
    assert (found["size_upper"] - found["size_lower"]).mean() < 0.7 * abs(after - before)


def test_the_interval_is_the_posteriors():
    """With the variance and the place known, the difference of two means is normal."""
    y = np.random.default_rng(0).normal(size=N) + 30 * AFTER
    (change,) = dphmm.fit(y, dphmm.Normal(1.0, 15, 1e6), rng=0).changes.itertuples()
    size, sd = y[AFTER].mean() - y[~AFTER].mean(), np.sqrt(2 / 150)
    expected = size + sd * np.array([-1.96, 0, 1.96])
    np.testing.assert_allclose(
        [change.size_lower, change.size, change.size_upper], expected, atol=0.4 * sd
    )
    assert change.importance == pytest.approx(
        1 - (y - np.where(AFTER, y[AFTER].mean(), y[~AFTER].mean())).var() / y.var(), abs=0.01
    )


@pytest.mark.parametrize("name", grid.NUMERIC)
@pytest.mark.parametrize("method", ["mcmc", "exact"])
def test_every_model_has_the_columns(name, method):
    case = grid.case(name, missing=True)
    fit = fit_quietly(case.y, case.model, **case.inputs, alpha=0.5, beta=3.0, method=method, rng=0)
    both = pd.concat([fit.changes, fit.possible_changes])
    assert len(both)
    assert list(fit.changes)[7:] == list(fit.possible_changes)[7:] == NEW
    assert np.isfinite(both[[name for name in NEW[1:] if name != "percent"]].to_numpy(float)).all()
    assert both["importance"].between(0, 1).all()
    assert list(fit.segments)[-1] == "average"


def test_a_percentage_needs_a_start_that_is_not_zero():
    y = np.random.default_rng(0).normal(size=N) + 4 * AFTER
    assert dphmm.fit(y, rng=0).changes["percent"].isna().all()
    assert dphmm.fit(y + 20, rng=0).changes["percent"][0] == pytest.approx(20, abs=2)


def test_a_covariates_coefficient_is_a_slope():
    rng = np.random.default_rng(0)
    x = rng.normal(size=N)
    (change,) = dphmm.fit(
        (1 + 2 * AFTER) * x + noise(rng) / 2, covariates=x, rng=0
    ).changes.itertuples()
    assert (change.kind, round(change.before), round(change.after)) == ("slope", 1, 3)


@pytest.mark.parametrize("model", ["auto", "normal", "meanvar", "ar", "trend", "negbin"])
def test_an_average_lies_among_its_regimes_values(model):
    y = np.random.default_rng(0).choice([500.0, 20_700.0], 200)
    for regime in fit_quietly(y, model, rng=0).segments.itertuples():
        own = y[regime.start : regime.end]
        assert own.min() <= regime.average <= own.max()
        assert regime.average == pytest.approx(own.mean())


def test_a_long_series_has_the_same_sizes_once_saved(tmp_path):
    y = dphmm.simulate(200_000, [50_000, 120_000], means=[1, 2, 0.5], rng=0).y
    fit = dphmm.fit(y, "normal", rng=0)
    np.testing.assert_allclose(fit.changes["size"], [1, -1.5], atol=0.03)
    fit.save(tmp_path / "fit")
    pd.testing.assert_frame_equal(dphmm.load(tmp_path / "fit").changes, fit.changes)


def test_coals_second_change_is_possible():
    fit = dphmm.fit(dphmm.datasets.coal(), "poisson", rng=0)
    possible = fit.possible_changes
    assert (possible["probability"] >= 0.2).all()
    (row,) = possible[possible["time"].between(1945, 1950)].itertuples()
    exact = dphmm.fit(dphmm.datasets.coal(), "poisson", method="exact", rng=0).change_probability
    assert row.probability == pytest.approx(exact[row.index - 3 : row.index + 4].sum(), abs=0.15)
    assert row.size < 0
    assert f"Possibly {row.time}: rate fell" in fit.summary()


@pytest.mark.parametrize("seed", range(4))
def test_the_newest_points(seed):
    y = np.random.default_rng(seed).normal(10, 1, 80)
    y[-2:] += 20
    assert dphmm.fit(y, rng=0).changepoints.tolist() == [78]
    fit = dphmm.fit(y[:-1], rng=0)
    assert fit.changepoints.tolist() == []
    last = fit.possible_changes.iloc[-1]
    assert (last["index"], last["after"]) == (78, pytest.approx(y[78]))
    assert "the last point alone" in fit.summary()
