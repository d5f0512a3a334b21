import numpy as np
import pandas as pd
import pytest

import dphmm


def test_the_export_has_the_draws_and_the_data(quick_fit, step):
    step[5] = np.nan
    fit = quick_fit(step, time=np.arange(1900, 1980))
    data = fit.to_arviz()
    assert list(data.posterior.data_vars) == list(fit.draws)
    for name, draws in fit.draws.items():
        assert data.posterior[name].dims == ("chain", "draw")
        np.testing.assert_array_equal(data.posterior[name], draws)
    np.testing.assert_array_equal(data.sample_stats["lp"], fit.draws["log_posterior"])
    np.testing.assert_array_equal(data.observed_data["y"], step)
    np.testing.assert_array_equal(data.observed_data["time"], np.arange(1900, 1980))


def test_arviz_summarises_it(quick_fit):
    fit = quick_fit(dphmm.datasets.coal(), "poisson", draws=200)
    data = fit.to_arviz()
    import arviz

    old = arviz.__version__.startswith("0.")
    assert type(data).__name__ == ("InferenceData" if old else "DataTree")
    table = arviz.summary(data, round_to="none")
    assert float(table.loc["alpha", "mean"]) == pytest.approx(fit.draws["alpha"].mean())


def test_editing_the_export_leaves_the_fit_alone(stepped, step):
    data = stepped.to_arviz()
    data.observed_data["y"].values[:] = 0
    data.posterior["alpha"].values[:] = -1
    np.testing.assert_array_equal(stepped.to_arviz().observed_data["y"], step)
    assert (stepped.draws["alpha"] > 0).all()


@pytest.mark.parametrize(
    ("time", "first"),
    [
        (pd.period_range("1990Q2", periods=80, freq="Q"), np.datetime64("1990-04-01")),
        (pd.date_range("2020", periods=80, tz="Europe/Berlin"), np.datetime64("2019-12-31T23")),
        ([f"batch {i}" for i in range(80)], "batch 0"),
    ],
)
def test_labels_take_plain_types(quick_fit, step, time, first):
    assert quick_fit(step, time=time).to_arviz().observed_data["time"].values[0] == first


def test_inputs_are_constant_data_and_names_have_no_slash(quick_fit, step):
    x = pd.DataFrame(np.random.default_rng(1).normal(size=(80, 2)), columns=["km/h", "km_h"])
    fit = quick_fit(step, dphmm.Regression(prior_mean=dphmm.Flat()), covariates=x)
    data = fit.to_arviz()
    np.testing.assert_array_equal(data.constant_data["covariates"].sel(covariate="km/h"), x["km/h"])
    np.testing.assert_array_equal(data.posterior["prior_mean_km_h_"], fit.draws["prior_mean_km/h"])
    counts = quick_fit([1, 0, 4, 2], "poisson", exposure=[1, 1, 3, 2]).to_arviz()
    assert counts.constant_data["exposure"].values.tolist() == [1, 1, 3, 2]
