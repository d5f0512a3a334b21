import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest

import dphmm
from support.harness import fit_quietly, indicators

Y, _ = dphmm.simulate(120, [40, 80], means=[0, 5, 2], rng=0)


@pytest.fixture(scope="module")
def fit():
    return dphmm.fit(Y, "normal", rng=0)


def test_tables(fit):
    assert fit.changepoints.tolist() == fit.changes["index"].tolist() == [40, 80]
    assert (fit.changes["probability"] > 0.99).all()
    assert fit.segments[["start", "end"]].to_numpy().tolist() == [[0, 40], [40, 80], [80, 120]]
    np.testing.assert_allclose(fit.segments["mean"], Y.reshape(3, 40).mean(axis=1), atol=0.1)
    np.testing.assert_allclose(fit.segments["mean_sd"], 1 / np.sqrt(40), rtol=0.3)
    assert str(fit) == fit.summary()
    assert fit.summary().startswith("2 changes in 120 points")


def test_probabilities_agree_with_the_draws(fit):
    starts = indicators(fit).reshape(-1, 120)
    np.testing.assert_allclose(fit.change_probability, starts.mean(axis=0))
    np.testing.assert_allclose(fit.count_probability, np.bincount(starts.sum(axis=1)) / 2000)
    table = fit.regime_probability()
    expected = (starts.cumsum(axis=1)[..., None] == np.arange(table.shape[1])).mean(axis=0)
    np.testing.assert_allclose(table, expected)
    np.testing.assert_array_equal(fit.partition(-1, -1), np.flatnonzero(starts[-1]))


def test_the_band_is_the_regimes_interval(fit):
    middle = fit.fitted()[["mean", "lower", "upper"]].iloc[[20, 60, 100]]
    expected = fit.segments[["mean", "mean_lower", "mean_upper"]]
    np.testing.assert_allclose(middle, expected, atol=0.03)


def test_intervals_hold_their_share():
    y, _ = dphmm.simulate(600, [300], means=[0, 0.7], rng=0)
    fit = dphmm.fit(y, dphmm.Normal(1.0), method="chib", n_changes=1, rng=0)
    (change,) = fit.changes.itertuples()
    inside = fit.change_probability[change.lower : change.upper + 1]
    shorter = np.convolve(fit.change_probability, np.ones(len(inside) - 1))
    assert inside.sum() > 0.9499 > shorter.max()


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_diagnostics_match_arviz(fit):
    import arviz

    for name, row in fit.diagnostics.iterrows():
        assert row["r_hat"] == pytest.approx(float(arviz.rhat(fit.draws[name])), abs=1e-6)
        assert row["ess_bulk"] == pytest.approx(float(arviz.ess(fit.draws[name])), rel=0.05)


@pytest.mark.parametrize("y", [Y, Y[:40]], ids=["changes", "none"])
def test_the_table_of_changes_is_what_pandas_would_build(y):
    first, second = (dphmm.fit(y, "normal", rng=0) for _ in range(2))
    table = first.changes
    columns = {name: np.array(table[name]) for name in table}
    expected = pd.DataFrame(columns | {"kind": columns["kind"].astype(str)})
    pd.testing.assert_frame_equal(table, expected)
    table.columns.name = "mine"
    table.loc[:, ["index", "size"]] = -1
    table["new"] = 0
    pd.testing.assert_frame_equal(second.changes, expected)
    assert (table["time"] == expected["time"]).all()
    assert first.changepoints.tolist() == expected["index"].tolist()


def test_the_resolved_model_refits_alike():
    first = dphmm.fit(Y, dphmm.AR(1), method="exact", alpha=50, beta=1)
    second = dphmm.fit(Y, first.model, method="exact", alpha=50, beta=1)
    assert first.model.prior_mean is not None
    assert second.log_evidence == pytest.approx(first.log_evidence)


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2020-01-01", periods=120, tz="Europe/Oslo"),
        pd.period_range("2000Q1", periods=120, freq="Q"),
        pd.Index(range(1900, 2020)),
        pd.Index([f"row {i}" for i in range(120)]),
    ],
)
def test_labels_come_back(index):
    for fit in dphmm.fit(pd.Series(Y, index), rng=0), dphmm.fit(Y, time=index, rng=0):
        assert fit.changes["time"].tolist() == index[[40, 80]].tolist()
        assert fit.segments["end_time"].tolist() == index[[39, 79, 119]].tolist()
        assert fit.fitted().index.equals(index)


@pytest.mark.parametrize(
    "convert",
    [
        lambda y: [None if np.isnan(value) else value for value in y],
        lambda y: pd.Series(y).astype("Float64"),
        lambda y: pl.Series(y, nan_to_null=True),
        lambda y: np.ma.masked_array(np.nan_to_num(y, nan=1e9), np.isnan(y)),
        lambda y: np.repeat(y, 2)[::2],
        lambda y: y.astype(">f8"),
        pd.DataFrame,
    ],
)
def test_containers_give_one_result(convert):
    y = np.r_[Y, np.nan, 2.0]
    expected, actual = (dphmm.fit(data, rng=0) for data in (y, convert(y)))
    np.testing.assert_array_equal(actual.change_probability, expected.change_probability)


def test_polars_dates_are_labels():
    days = pl.date_range(datetime.date(2020, 1, 1), datetime.date(2020, 4, 29), eager=True)
    assert dphmm.fit(pl.Series(Y), time=days, rng=0).changes["time"][0] == datetime.date(
        2020, 2, 10
    )


def test_the_callers_array_is_neither_changed_nor_kept():
    y = Y.copy()
    y[10] = 50
    before = y.copy()
    fit = dphmm.fit(y, rng=0)
    np.testing.assert_array_equal(y, before)
    y[:] = 0
    assert fit.segments["mean"][1] == pytest.approx(5, abs=0.5)


def test_chains_that_disagree_say_what_to_do():
    y, _ = dphmm.simulate(3000, 30, rng=0)
    with pytest.warns(dphmm.ConvergenceWarning, match="thin=10 and warmup=2000"):
        dphmm.fit(y, "normal", warmup=0, draws=6, rng=0)


def test_a_default_run_that_disagrees_is_repeated_longer(monkeypatch):
    verdicts = iter([1.2, None, None])
    monkeypatch.setattr(dphmm._sampling.diagnostics, "disagreement", lambda draws: next(verdicts))
    assert "8 sweeps apart" in dphmm.fit(Y, "normal", rng=0).summary()


def test_compare():
    fits = {k: fit_quietly(Y, "normal", method="chib", n_changes=k, rng=0) for k in (1, 2, 3)}
    table = dphmm.compare(fits)
    assert table["probability"].idxmax() == 2
    assert table["log_bayes_factor"][1] == fits[1].log_evidence - fits[2].log_evidence
    with pytest.raises(ValueError, match="no log_evidence"):
        dphmm.compare([fits[1], dphmm.fit(Y, rng=0)])
    with pytest.raises(ValueError, match="different data"):
        dphmm.compare([fits[1], dphmm.fit(Y[:30], "normal", method="exact")])
    with pytest.warns(UserWarning, match="between 118 and 120 points"):
        dphmm.compare([fits[2], dphmm.fit(Y, "ar", method="chib", n_changes=2, rng=0)])
