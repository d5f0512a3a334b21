"""One column that is unlike the others."""

import numpy as np
import pandas as pd
import pytest

import dphmm
from dphmm import _core
from dphmm._tables.covariance import _Scatter
from support import backgrounds

pytestmark = pytest.mark.filterwarnings("ignore::dphmm.ConvergenceWarning")


def quick(y, *model, **options):
    return dphmm.fit(y, *model, rng=0, chains=2, draws=100, **options)


@pytest.mark.parametrize("lag", [-4, -1, 1, 3])
@pytest.mark.parametrize("factor", [0.1, 1.5, 8])
@pytest.mark.parametrize(("rows", "count"), [(60, 25), (200, 4)])
def test_a_steep_column_with_spikes_keeps_its_own_row(lag, factor, rows, count):
    rng, at = np.random.default_rng([rows, lag + 4]), 3 * rows // 4
    table = rng.normal(50, 1, (rows, count))
    table[at:, 1:] += 5
    table[:, 0] = rng.normal(np.where(np.arange(rows) < at + lag, 30, 30 * factor), 0.5)
    table[[5, 17, 30, rows - 4], 0] += [9, 12, 9, 15]
    fit = quick(table)
    assert fit.changepoints.tolist() == sorted([at, at + lag])
    moved = fit.column_changes.query("column == 0 and probability > 0.5")
    assert moved["index"].tolist() == [at + lag]


def test_the_doubts_of_columns_are_warned_of_and_kept(tmp_path):
    rng = np.random.default_rng(0)
    wild = backgrounds.examples()["rough"].y
    with pytest.warns(dphmm.MisfitWarning) as alone:
        quick(wild, noise="white")
    with pytest.warns(dphmm.MisfitWarning) as together:
        fit = quick(
            pd.DataFrame({"calm": rng.normal(size=len(wild)), "a": wild, "b": 2 * wild}),
            noise="white",
        )
    expected = f"columns 'a', 'b': {alone[0].message}"
    assert [str(x.message) for x in together if x.category is dphmm.MisfitWarning] == [expected]
    fit.save(tmp_path / "fit")
    assert expected in str(fit) and expected in str(dphmm.load(tmp_path / "fit"))


def test_each_column_can_complain_of_a_named_model():
    rng = np.random.default_rng(0)
    table = rng.poisson(np.c_[rng.gamma(2, 10, (500, 2)), np.full(500, 20)])
    with pytest.warns(dphmm.MisfitWarning) as warned:
        fit = quick(table, "poisson")
    named = [str(x.message)[:8] for x in warned if x.category is dphmm.MisfitWarning]
    assert named == ["column 0", "column 1"] and str(fit).count('"poisson" does not fit') == 2


@pytest.mark.filterwarnings("ignore::dphmm.MisfitWarning")
@pytest.mark.parametrize("level", [0, 2.5, -1])
@pytest.mark.parametrize(
    "model", ["auto", "meanvar", "trend", "ar", "poisson", "negbin", "binomial", "exponential"]
)
def test_a_constant_column_is_reported_under_any_model(model, level, tmp_path):
    late, rng = np.arange(120) >= 60, np.random.default_rng(0)
    moving = (
        rng.binomial(1, 0.02 + 0.96 * late) if model == "binomial" else rng.poisson(3 + 60 * late)
    )
    quick(np.c_[np.full(120, level), moving], model).save(tmp_path / "fit")
    fit = dphmm.load(tmp_path / "fit")
    assert fit.changepoints == pytest.approx([60], abs=2)
    assert "column 0: constant" in str(fit)
    assert fit.segments["0_mean"].tolist() == [level, level]


def test_the_scatter_from_prefix_sums_is_that_of_the_complete_rows():
    values = np.random.default_rng(0).normal(size=(90, 3)) + 1e6 * (np.arange(90)[:, None] >= 60)
    values[[3, *range(20, 30), 70], 1] = np.nan
    scatter = _Scatter.of(_core.Rows(values), np.array([20, 30, 60]))
    parts = [x[~np.isnan(x[:, 1])] for x in (values[:20], values[30:60], values[60:])]
    assert scatter.counts.tolist() == [19, 30, 29]
    centre = np.vstack(parts).mean(axis=0)
    np.testing.assert_allclose(scatter.offsets, [x.mean(axis=0) - centre for x in parts])
    np.testing.assert_allclose(scatter.within, sum((len(x) - 1) * np.cov(x.T) for x in parts))
