import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest

import dphmm
from dphmm._models import MODELS as CLASSES
from dphmm._sampling import Options
from dphmm._storage import settings
from support import grid

N = 60
RNG = np.random.default_rng(0)
LEVELS = RNG.normal(size=N) + 6 * (np.arange(N) >= 30)
COUNTS = RNG.poisson(np.where(np.arange(N) >= 30, 15, 2))
MODELS = {
    "normal": (LEVELS, {}),
    "meanvar": (LEVELS, {}),
    "trend": (LEVELS, {}),
    "ar": (LEVELS, {}),
    "regression": (LEVELS, {"covariates": {"z/1": RNG.normal(size=N), "a": RNG.normal(size=N)}}),
    "poisson": (COUNTS, {"exposure": RNG.uniform(1, 2, N)}),
    "negbin": (COUNTS, {}),
    "binomial": (COUNTS, {"trials": 40}),
}
METHODS = {
    "mcmc": {},
    "boundary": {"warmup": 50},
    "exact": {"alpha": 20.0, "beta": 1.0},
    "chib": {"n_changes": 1, "warmup": 20},
}
SERVED = [
    (model, method)
    for model in MODELS
    for method in METHODS
    if model != "trend" or method in ("mcmc", "exact")
]
SPIKED = np.r_[LEVELS[:10], 40, np.nan, LEVELS[12:]]
HIERARCHY = dphmm.Normal(3.0, dphmm.Flat(), dphmm.InverseGamma(1, 1))
SPECIAL = {
    "automatic with an outlier and a gap": (SPIKED, "auto", {"outliers": True}),
    "hierarchy": (LEVELS, HIERARCHY, {"alpha": dphmm.Gamma(2, 0.1), "warmup": 20}),
    "improper": (LEVELS, dphmm.AR(1, dphmm.Jeffreys()), {"method": "boundary", "warmup": 20}),
    "coefficients": (LEVELS, dphmm.AR(1, prior_mean=[0, 0, 0.5], trend=True, centered=False), {}),
    "logs": (COUNTS, dphmm.AR(1, log=True), {}),
    "huge": (LEVELS * 1e300, "meanvar", {}),
    "tiny": (LEVELS * 1e-300, "normal", {}),
    "constant": (np.ones(N), "normal", {}),
    "one point": ([1.5], "normal", {"chains": 1, "draws": 1}),
    "no change": (LEVELS, "normal", {"method": "chib", "n_changes": 0}),
    "named": (pd.Series(LEVELS, name="=é\ud800\n"), "normal", {}),
}


def assert_same(one, other):
    for table in ("changes", "segments", "diagnostics"):
        pd.testing.assert_frame_equal(getattr(one, table), getattr(other, table), check_exact=True)
    pd.testing.assert_frame_equal(one.fitted(), other.fitted(), check_exact=True)
    future = {"covariates": np.ones((3, 2))} if one.model.name == "regression" else {}
    forecasts = (fit.forecast(3, **future) for fit in (one, other))
    pd.testing.assert_frame_equal(*forecasts, check_exact=True)
    for name in ("changepoints", "outliers", "change_probability", "count_probability", "draws"):
        np.testing.assert_equal(getattr(one, name), getattr(other, name))
    np.testing.assert_equal(one.regime_probability(), other.regime_probability())
    np.testing.assert_equal(one.partition(-1, -1), other.partition(-1, -1))
    assert (one.model, one.log_evidence) == (other.model, other.log_evidence)
    assert one.summary() == other.summary()


@pytest.mark.parametrize(("model", "method"), SERVED)
def test_every_model_and_method(model, method, quick_fit, reloaded):
    y, inputs = MODELS[model]
    fit = quick_fit(y, model, method=method, **inputs, **METHODS[method])
    assert_same(fit, reloaded(fit))


@pytest.mark.parametrize("case", SPECIAL)
def test_special_cases_load_and_unpickle(case, quick_fit, reloaded):
    y, model, options = SPECIAL[case]
    fit = quick_fit(y, model, **options)
    assert_same(fit, reloaded(fit))
    assert_same(fit, pickle.loads(pickle.dumps(fit)))


@pytest.mark.parametrize("kind", ["changes", "forecast"])
def test_plots_are_identical(kind, quick_fit, reloaded):
    pytest.importorskip("matplotlib")
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    def pixels(fit):
        canvas = FigureCanvasAgg(Figure())
        fit.plot(kind, ax=canvas.figure.add_subplot())
        return canvas.print_to_buffer()[0]

    fit = quick_fit(SPIKED, time=pd.date_range("2020", periods=N), outliers=True)
    assert pixels(fit) == pixels(reloaded(fit))


def test_the_format_leaves_out_no_setting():
    def names(kind):
        return {field.name for field in dataclasses.fields(kind)}

    for kind in CLASSES.values():
        assert set(settings.encode_model(kind())) == names(kind) | {"name"}
    assert set(settings.encode_options(Options())) == names(Options) - {"threads"}


def test_saving_what_was_loaded_gives_the_same_file(quick_fit, reloaded, tmp_path):
    reloaded(quick_fit(LEVELS)).save(tmp_path / "again")
    assert (tmp_path / "again").read_bytes() == (tmp_path / "fit.dphmm").read_bytes()


@pytest.mark.parametrize("name", grid.NUMERIC)
def test_each_row_of_the_grid_saves_plots_and_forecasts(name, quick_fit, reloaded):
    from matplotlib.figure import Figure

    case = grid.case(name, missing=True)
    fit = case.fit(quick_fit)
    again = reloaded(fit)
    assert again.model == fit.model
    future = {name: values[:3] for name, values in case.inputs.items()}
    ahead = again.forecast(3, **future)
    pd.testing.assert_frame_equal(ahead, fit.forecast(3, **future))
    assert (ahead["lower"] <= ahead["mean"]).all()
    assert (ahead["mean"] <= ahead["upper"]).all()
    assert again.plot(ax=Figure().add_subplot()).axes[0].lines
