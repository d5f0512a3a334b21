"""The options under named models, and what is refused."""

import numpy as np
import pytest
from scipy.signal import lfilter

import dphmm
from support import backgrounds
from support.backgrounds import CHANGE, DAYS, N
from support.harness import fit_quietly

EXAMPLES = backgrounds.examples()
COUNTS = EXAMPLES["counts"].y


@pytest.mark.parametrize("model", ["normal", "meanvar", "trend"])
@pytest.mark.parametrize(
    ("example", "options", "expected"),
    [
        ("log season", {"scale": "log", "season": 7}, ("log", (7,), "white")),
        ("rank", {"scale": "rank"}, ("rank", (), "white")),
        ("correlated", {"noise": "correlated"}, ("linear", (), "correlated")),
        ("drifting", {"noise": "drifting"}, ("linear", (), "drifting")),
    ],
)
def test_a_named_model_takes_what_it_is_given(model, example, options, expected):
    fit = fit_quietly(EXAMPLES[example].y, model, **options, draws=100, rng=0)
    assert (fit.model.name, fit.scale, fit.season, fit.noise) == (model, *expected)
    np.testing.assert_allclose(fit.changepoints, [CHANGE], atol=2)


def test_a_season_beside_covariates():
    x = np.random.default_rng(1).standard_normal(N)
    fit = dphmm.fit(EXAMPLES["season"].y + 3 * x, "regression", covariates=x, season=7, rng=0)
    assert fit.changepoints.tolist() == [CHANGE]
    np.testing.assert_allclose(fit.segments["x0"], 3, atol=0.3)


@pytest.mark.parametrize("model", ["normal", "meanvar", "trend", "ar", "poisson", "negbin"])
def test_a_named_model_has_no_background_of_its_own(model):
    uneven = DAYS[0] + (DAYS - DAYS[0]) * np.arange(N) // 10
    none = {"scale": "linear", "season": False, "noise": "white", "outliers": False}
    plain, *others = (
        fit_quietly(COUNTS, model, **options, chains=1, draws=3, rng=0)
        for options in ({}, {"time": DAYS}, {"time": uneven, **none})
    )
    for fit in others:
        assert (fit.scale, fit.season, fit.noise) == ("linear", (), "white")
        assert "Background" not in fit.summary()
        np.testing.assert_equal(fit.draws, plain.draws)


def test_an_option_narrows_auto():
    y = EXAMPLES["log season"].y
    assert fit_quietly(y, scale="linear", draws=3, rng=0).scale == "linear"
    assert fit_quietly(y, season=False, draws=3, rng=0).season == ()
    assert fit_quietly(EXAMPLES["held"].y, noise="white", draws=3, rng=0).noise == "white"


def test_the_evidence_of_logs_is_that_of_the_data():
    y = np.r_[0, np.nan, EXAMPLES["log"].y[130:170]]
    logs, options = np.log(y + y[2:].min()), {"method": "exact", "alpha": 20, "beta": 1}
    logged = fit_quietly(y, "meanvar", scale="log", **options)
    plain = fit_quietly(logs, "meanvar", **options)
    assert logged.log_evidence == pytest.approx(plain.log_evidence - np.nansum(logs), abs=1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scale": "sqrt"}, "scale.*linear.*log.*rank"),
        ({"noise": "pink"}, "noise.*white.*correlated.*drifting"),
        ({"season": 1}, "at least 2 points"),
        ({"season": np.nan}, "season"),
        ({"season": N}, "at least twice"),
        ({"season": "7"}, "not a duration"),
        ({"season": "weekly"}, "not a duration"),
        ({"season": "7D"}, "needs dates"),
        ({"season": "7D", "time": DAYS[::-1]}, "needs dates in order"),
        ({"season": "1h", "time": DAYS}, "at least 2 steps"),
        ({"y": COUNTS - 5, "scale": "log"}, "negative at index"),
        ({"noise": "drifting", "method": "boundary"}, 'needs method "mcmc" or "exact"'),
        ({"noise": "correlated", "model": "ar"}, "lags or covariates"),
        ({"noise": "correlated", "covariates": np.arange(N)}, "lags or covariates"),
        ({"noise": "correlated", "model": dphmm.Normal(None, dphmm.Flat())}, "not a prior"),
        ({"scale": "log", "model": dphmm.AR(log=True)}, "not both"),
        ({"scale": "log", "model": "poisson"}, 'cannot take scale="log"'),
        ({"noise": "drifting", "model": "negbin"}, 'cannot take noise="drifting"'),
        ({"season": 7, "model": "binomial", "trials": 500}, "cannot take a season"),
        ({"season": 7, "model": "exponential"}, "cannot take a season"),
        ({"noise": "correlated", "trials": 5}, "trials at index"),
        ({"scale": "rank", "y": COUNTS + 0.5, "exposure": 1}, "fractional count at index 0"),
        ({"y": 0 * COUNTS, "exposure": 0}, "every value is missing, or has no exposure"),
        ({"y": 0 * COUNTS, "trials": 0, "scale": "log"}, "every value is missing"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        dphmm.fit(**{"y": COUNTS, **options})


def test_a_season_of_the_wrong_type():
    with pytest.raises(TypeError, match="season takes True, False"):
        dphmm.fit(COUNTS, season={"week": 7})


def test_a_bad_count_outside_the_excerpts_is_named():
    y = np.random.default_rng(0).integers(0, 50, 40_000)
    y[20_001] = 51
    with pytest.raises(ValueError, match="at index 20001"):
        dphmm.fit(y, trials=50)


@pytest.mark.parametrize(
    ("asked", "signal"),
    [
        ({"noise": "correlated"}, lambda white: lfilter([1], [1, -0.6], white)),
        ({"noise": "drifting"}, np.cumsum),
        ({"season": 7}, lambda white: white + np.arange(len(white)) % 7),
    ],
)
def test_the_evidence_pays_for_a_background(asked, signal):
    def gain(y):
        options = {"method": "exact", "alpha": 200, "beta": 1, "draws": 2}
        plain, shaped = (fit_quietly(y, "normal", **options, **more) for more in ({}, asked))
        return shaped.log_evidence - plain.log_evidence

    whites = np.random.default_rng(1).normal(size=(12, 200))
    assert max(map(gain, whites)) < 0.5
    assert gain(signal(whites[0])) > 5
