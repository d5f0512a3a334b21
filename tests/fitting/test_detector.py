import inspect
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import dphmm
from dphmm import Detector

X = np.random.default_rng(0).normal(size=(80, 2)) + 9 * (np.arange(80) >= 50)[:, None]
LABELS = [0] * 50 + [1] * 30


@pytest.fixture
def sklearn():
    for name in ("base", "pipeline", "preprocessing", "utils.estimator_checks"):
        pytest.importorskip(f"sklearn.{name}")
    return sys.modules["sklearn"]


def test_its_parameters_are_those_of_fit():
    inputs = ("y", "time", "exposure", "trials", "covariates", "controls")
    given = inspect.signature(dphmm.fit).parameters
    assert Detector().get_params() == {k: x.default for k, x in given.items() if k not in inputs}


def test_it_gives_what_fit_does():
    detector = Detector(rng=3).fit(X[:, 0])
    assert (detector.labels_.tolist(), detector.changepoints_.tolist()) == (LABELS, [50])
    assert detector.result_.summary() == dphmm.fit(X[:, 0], rng=3).summary()
    assert repr(detector) == "Detector(rng=3)"
    assert pickle.loads(pickle.dumps(detector)).predict(X[:, 0]).tolist() == LABELS


def test_predict_splits_another_series_and_changes_nothing():
    detector = Detector("normal", rng=0).fit(X)
    assert detector.predict(X[20:]).tolist() == LABELS[20:]
    assert detector.labels_.tolist() == LABELS


@pytest.mark.filterwarnings("ignore::dphmm.MisfitWarning")
def test_predict_repeats_an_unseeded_fit():
    y = np.random.default_rng(1).normal(size=200) + np.arange(200) / 30
    detector = Detector("normal", draws=1, chains=1).fit(y)
    for _ in range(3):
        np.testing.assert_array_equal(detector.predict(y), detector.labels_)


def test_inputs_and_names():
    frame = pd.DataFrame(X, columns=["a", "b"])
    detector = Detector("normal", rng=0).fit(frame, time=np.arange(80) + 1900)
    assert detector.result_.changes["time"].tolist() == [1950]
    assert (detector.n_features_in_, list(detector.feature_names_in_)) == (2, ["a", "b"])
    with pytest.raises(ValueError, match=r"has the columns \['b', 'a'\]"):
        detector.predict(frame[["b", "a"]])
    with pytest.raises(ValueError, match="X has 1 features"):
        detector.predict(frame["a"])
    assert not hasattr(detector.fit(X), "feature_names_in_")


def test_bad_use():
    detector = Detector(draws=-1)
    with pytest.raises(ValueError, match="draws"):
        detector.fit(X)
    with pytest.raises(ValueError, match="not fitted"):
        detector.predict(X)
    with pytest.raises(ValueError, match="no parameter 'draw'"):
        detector.set_params(chains=1, draw=5)
    assert detector.chains == 4
    with pytest.raises(TypeError, match="rng is a parameter"):
        detector.fit(X, rng=1)


def test_clone_and_pipeline(sklearn):
    detector = Detector(dphmm.Normal(), season=[], rng=np.random.default_rng(0)).fit(X)
    twin = sklearn.base.clone(detector)
    with pytest.raises(sklearn.exceptions.NotFittedError):
        twin.predict(X)
    steps = sklearn.pipeline.make_pipeline(sklearn.preprocessing.StandardScaler(), twin)
    assert steps.fit(X).predict(X).tolist() == steps.fit_predict(X).tolist() == LABELS
    assert not steps.set_params(detector__min_size=100).fit_predict(X).any()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "check",
    [
        "no_attributes_set_in_init",
        "parameters_default_constructible",
        "get_params_invariance",
        "set_params",
        "estimators_overwrite_params",
        "dont_overwrite_parameters",
        "estimators_fit_returns_self",
        "estimators_unfitted",
        "fit_check_is_fitted",
        "fit_idempotent",
        "dict_unchanged",
        "n_features_in",
        "estimators_pickle",
    ],
)
def test_scikit_learns_own_checks(sklearn, check):
    run = getattr(sklearn.utils.estimator_checks, f"check_{check}")
    run("Detector", Detector("normal", rng=0, draws=20))


def test_it_needs_no_scikit_learn():
    code = """import sys; sys.modules["sklearn"] = None
import dphmm
y = dphmm.datasets.nile()
assert dphmm.Detector().set_params(rng=0).fit(y).predict(y).sum() == 72
"""
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(("along", "inputs"), [("time", {}), ("lap", {"time": "lap"})])
def test_the_features_of_an_xarray_lie_across_its_time(along, inputs):
    wide = pytest.importorskip("xarray").DataArray(X.T, dims=["sensor", along])
    detector = Detector("normal", rng=0).fit(wide, **inputs)
    assert detector.n_features_in_ == 2
    assert detector.predict(wide[:, 20:], **inputs).tolist() == LABELS[20:]
