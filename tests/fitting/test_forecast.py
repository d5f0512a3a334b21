import numpy as np
import pandas as pd
import pytest
from scipy import signal, special

import dphmm
from support.harness import fit_quietly

NO_CHANGES = {"alpha": 1e12, "beta": 1.0, "rng": 0}


def test_the_mean_fades_to_the_prior_as_changes_become_likely():
    fit = dphmm.fit(np.full(40, 10.0), dphmm.Normal(0.01, 0.0, 4.0), alpha=20.0, beta=2.0, rng=0)
    ahead = np.arange(1, 101)
    survival = np.exp(special.betaln(59 + ahead, 2) - special.betaln(59, 2))
    forecast = fit.forecast(100)
    np.testing.assert_allclose(forecast["mean"], 10 * survival, atol=0.35)
    assert forecast["lower"].iloc[-1] < -3


def test_an_autoregression_decays_and_widens():
    y = signal.lfilter([1], [1, -0.8], np.random.default_rng(0).standard_normal(5000))
    y[-1] = 4
    forecast = dphmm.fit(y, dphmm.AR(1), **NO_CHANGES).forecast(10)
    steps = np.arange(1, 11)
    np.testing.assert_allclose(forecast["mean"], 4 * 0.8**steps, atol=0.2)
    sd = np.sqrt((1 - 0.64**steps) / 0.36)
    np.testing.assert_allclose(forecast["upper"] - forecast["lower"], 3.92 * sd, rtol=0.08)


def test_a_short_last_regime_does_not_explode():
    forecast = dphmm.fit(dphmm.datasets.us_gdp(), "ar", rng=0).forecast(200)
    assert forecast["mean"].abs().max() < 10


def test_a_trend_goes_on():
    y = 0.5 * np.arange(200) + np.random.default_rng(0).standard_normal(200)
    forecast = dphmm.fit(y, "trend", **NO_CHANGES).forecast(3)
    np.testing.assert_allclose(forecast["mean"], [100, 100.5, 101], atol=0.4)
    assert forecast.index.tolist() == [200, 201, 202]


@pytest.mark.parametrize(
    ("model", "name", "sd"), [("poisson", "exposure", 10), ("binomial", "trials", np.sqrt(75))]
)
def test_counts_follow_their_sizes(model, name, sd):
    fit = dphmm.fit(np.full(400, 25), model, **{name: 100}, **NO_CHANGES)
    assert fit.forecast(1)["mean"].iloc[0] == pytest.approx(25, rel=0.01)
    mean, lower, upper = fit.forecast(1, **{name: [400]}).iloc[0]
    assert mean == pytest.approx(100, rel=0.01)
    assert upper - lower == pytest.approx(3.92 * sd, rel=0.1)


def test_overdispersed_counts_get_a_wider_band():
    y = np.random.default_rng(0).negative_binomial(5, 0.05, 4000)
    _, lower, upper = dphmm.fit(y, "negbin", **NO_CHANGES).forecast(1).iloc[0]
    np.testing.assert_allclose([lower, upper], np.quantile(y, [0.025, 0.975]), rtol=0.12)


def test_a_regression_needs_its_covariates():
    x = np.random.default_rng(0).standard_normal((200, 2))
    table = pd.DataFrame(x, columns=["a", "b"])
    fit = dphmm.fit(
        x @ [2, -1] + 0.01 * np.sin(x[:, 0] * 99), "regression", covariates=table, **NO_CHANGES
    )
    forecast = fit.forecast(2, covariates={"b": [1, 0], "a": [0, 1]})
    np.testing.assert_allclose(forecast["mean"], [-1, 2], atol=0.01)
    with pytest.raises(ValueError, match="needs covariates"):
        fit.forecast(2)
    with pytest.raises(ValueError, match="no exposure"):
        fit.forecast(1, exposure=2)


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2020-01-31", periods=23, freq="ME"),
        pd.DatetimeIndex(pd.date_range("2020-01-01", periods=23, freq="B"), freq=None),
        pd.period_range("2020Q1", periods=23, freq="Q"),
        pd.Index(np.arange(23) * 5 + 1900),
        pd.period_range("2020-01", periods=69, freq="M")[::3],
        pd.period_range("2020-01", periods=23, freq="3M"),
        pd.date_range("2020-01-01", periods=23, freq="B").to_period("D"),
        pd.timedelta_range(0, periods=23, freq="90s"),
        pd.date_range("2020-01-01", periods=69, freq="MS")[::3] + pd.Timedelta(days=14),
        pd.DatetimeIndex([pd.Timestamp("2019-06-30") + pd.DateOffset(months=k) for k in range(23)]),
        *(pd.date_range(end="2024-04-30", periods=23, freq=f) for f in ("ME", "BME", "MS", "BMS")),
        *(pd.date_range(end="2024-12-31", periods=23, freq=f) for f in ("QE", "YE", "YS", "4W")),
        *(
            pd.date_range(end=end, periods=23, freq=step, tz="America/New_York")
            for end in ("2023-11-06", "2023-03-13")
            for step in ("D", "W", "B")
        ),
        pd.date_range(end="2023-11-05 07:00", periods=23, freq="h", tz="UTC").tz_convert("EST5EDT"),
        pd.date_range(end="2023-11-20", periods=23, tz="UTC").tz_convert("America/New_York"),
        pd.date_range(end="2023-11-08", periods=23, freq="6h").tz_localize("America/New_York"),
        *(
            pd.date_range(end=end, periods=23).tz_localize(
                "America/Santiago", nonexistent="shift_forward"
            )
            for end in ("2023-09-04", "2023-09-06", "2023-09-12")
        ),
    ],
    ids=lambda index: str(index[-1]),
)
@pytest.mark.parametrize("absent", [[], [7]])
def test_labels_go_on(index, absent):
    time = index[:20].delete(absent) if absent else index[:20]
    fit = fit_quietly(np.sin(np.arange(len(time)) ** 2), "normal", time=time, draws=3, rng=0)
    assert fit.forecast(3).index.tolist() == index[20:].tolist()


def test_a_steady_step_that_meets_month_ends_goes_on():
    index = pd.date_range("2020-01-01", periods=7, freq="30D")
    fit = fit_quietly([1.0, 3, 2, 4], "normal", time=index[:5].delete(2), draws=3, rng=0)
    assert fit.forecast(2).index.tolist() == index[5:].tolist()
