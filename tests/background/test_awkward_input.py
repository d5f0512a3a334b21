"""Each gives an answer without a numerical warning, under "auto" and under each option."""

import numpy as np
import pandas as pd
import pytest

from support.harness import fit_quietly

pytestmark = pytest.mark.filterwarnings("ignore:time runs backwards")

N = 48
T = np.arange(N)
NOISE = np.random.default_rng(0).standard_normal(N)
Y = 10 + 2 * np.sin(np.pi * T / 2) + 0.3 * NOISE + 8 * (T >= 24)
OPTIONS = [
    {},
    {"scale": "log"},
    {"scale": "rank"},
    {"season": True},
    {"noise": "correlated"},
    {"noise": "drifting"},
]
INPUTS = {
    **{f"{n} points": {"y": Y[:n]} for n in (1, 2, 3, 5, 9, 20)},
    "constant": {"y": np.full(N, 2.5)},
    "zeros": {"y": np.zeros(N)},
    "one value": {"y": np.where(T == 9, Y, np.nan)},
    "mostly missing": {"y": np.where(T % 11 == 0, Y, np.nan)},
    "huge": {"y": Y * 1e300},
    "tiny": {"y": Y * 1e-300},
    "huge ties": {"y": (NOISE > 0) * 1e300},
    "tiny total": {"y": Y.cumsum() * 1e-300},
    "no events": {"y": 0 * T, "exposure": np.full(N, 1e-12)},
    "some exposure": {"y": np.round(Y) * (T % 3), "exposure": T % 3},
    "one trial": {"y": 1.0 * (T == 5), "trials": T == 5},
    "duplicate labels": {"y": Y, "time": pd.Timestamp("2024") + pd.to_timedelta(T // 3, "D")},
    "one label": {"y": Y, "time": np.zeros(N)},
    "unordered labels": {"y": Y, "time": NOISE},
    "text labels": {"y": Y, "time": [f"run {t}" for t in T]},
    "a vast gap": {"y": Y, "time": T + 1e11 * (T >= 30)},
}


def assert_answers(**arguments):
    fit = fit_quietly(**arguments, chains=1, draws=3, rng=0)
    assert np.isfinite(fit.draws["log_posterior"]).all()
    assert np.isfinite(fit.fitted()).all(axis=None)
    assert not fit.forecast(1).isna().any(axis=None)
    assert fit.summary()
    return fit


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize("name", INPUTS)
def test_awkward_input(name, options):
    assert_answers(**INPUTS[name], **options)


@pytest.mark.parametrize("name", [name for name in INPUTS if "points" not in name])
def test_awkward_input_with_a_given_season(name):
    assert assert_answers(**INPUTS[name], season=4).season == (4,)


@pytest.mark.parametrize("options", [{}, {"scale": "log"}, {"scale": "rank"}], ids=str)
@pytest.mark.parametrize(
    "method",
    [
        {"method": "exact", "alpha": 30, "beta": 1},
        {"method": "boundary", "warmup": 500},
        {"method": "chib", "n_changes": 1},
    ],
    ids=lambda method: method["method"],
)
def test_every_method(method, options):
    fit = assert_answers(y=Y, season=4, **method, **options)
    assert 24 in fit.changepoints
