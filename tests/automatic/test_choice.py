import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import dphmm
from dphmm._choice import Weighed
from support.harness import fit_quietly


def autoregression(rng, n, *weights):
    return signal.lfilter([1], [1, *np.negative(weights)], rng.standard_normal(n))


KINDS = {
    "normal": lambda rng, n: rng.standard_normal(n) + 2 * (np.arange(n) > n / 3),
    "meanvar": lambda rng, n: rng.standard_normal(n) * (1 + 3 * (np.arange(n) > n / 3)),
    "trend": lambda rng, n: rng.standard_normal(n) + np.linspace(0, 8, n),
    "ar(1)": lambda rng, n: autoregression(rng, n, 0.9),
    "ar(2)": lambda rng, n: autoregression(rng, n, 1.2, -0.6),
    "poisson": lambda rng, n: rng.poisson(2, n),
    "negbin": lambda rng, n: rng.negative_binomial(2, 0.2, n),
    "ar(2) of logs": lambda rng, n: np.round(30 * np.exp(0.6 * autoregression(rng, n, 0.6, 0.3))),
}
ANSWERS = {
    "trend": [(name, "linear", "white") for name in ("trend", "trend with one variance")],
    "ar(1)": [("normal", "linear", "correlated")],
    # A wander under white noise differs from this only from the third lag on.
    "ar(2) of logs": [("ar(2)", "log", "white"), ("normal", "log", "correlated")],
}


@pytest.mark.parametrize("n", [400, 100_000])
@pytest.mark.parametrize("kind", KINDS)
def test_the_generating_model_wins(kind, n):
    fit = dphmm.fit(KINDS[kind](np.random.default_rng(0), n), rng=0)
    answer = re.search(r"Model: +(.*), chosen automatically: ", fit.summary())[1]
    assert (answer, fit.scale, fit.noise) in ANSWERS.get(kind, [(kind, "linear", "white")])
    assert len(fit.changepoints) == (kind in ("normal", "meanvar"))


def test_what_excerpts_of_a_long_series_could_miss():
    rng = np.random.default_rng(0)
    noise = rng.standard_normal(500_000)
    assert dphmm.fit(noise + np.linspace(0, 0.2, len(noise)), rng=0).model.name == "trend"
    noise[123_456] = 1e15
    noise[310_000:316_000] *= 3
    fit = dphmm.fit(noise, rng=0)
    np.testing.assert_allclose(fit.changepoints, [310_000, 316_000], atol=10)
    assert 123_456 in fit.outliers


def test_further_inputs_narrow_the_choice():
    rng = np.random.default_rng(0)
    sizes = np.repeat([10, 100], 100)
    for name, draws, model in [
        ("exposure", rng.poisson(sizes, (20, 200)), "poisson"),
        ("trials", rng.binomial(sizes, 0.3, (20, 200)), "binomial"),
    ]:
        fits = [dphmm.fit(y, **{name: sizes}, rng=0) for y in draws]
        # A normal rate whose noise follows the size is nearly as good, and wins one time in ten.
        assert sum(fit.model.name == model for fit in fits) >= 15
        assert not any(len(fit.changepoints) for fit in fits)


def test_the_log_model_answers_on_the_scale_of_the_data():
    y = np.round(100 * np.exp(autoregression(np.random.default_rng(0), 300, 0.5)))
    options = {"method": "exact", "alpha": 1e9, "beta": 1, "rng": 0}
    logged = dphmm.fit(y, dphmm.AR(1, log=True), **options)
    plain = dphmm.fit(np.log1p(y), dphmm.AR(1), **options)
    np.testing.assert_allclose(logged.fitted(), np.expm1(plain.fitted()))
    np.testing.assert_allclose(logged.forecast(2), np.expm1(plain.forecast(2)))
    assert logged.log_evidence == pytest.approx(plain.log_evidence - np.log1p(y[1:]).sum())


@pytest.mark.filterwarnings("ignore::dphmm.ConvergenceWarning")
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("kind", "model", "message"),
    [
        ("ar(1)", "normal", 'autocorrelated.*"ar"'),
        ("ar(1)", "meanvar", 'autocorrelated.*"ar"'),
        ("ar(1)", "trend", 'autocorrelated.*"ar"'),
        ("negbin", "poisson", 'overdispersed.*"negbin"'),
    ],
)
def test_a_misfit_names_a_better_model(kind, model, message, seed):
    with pytest.warns(dphmm.MisfitWarning, match=message):
        dphmm.fit(KINDS[kind](np.random.default_rng(seed), 400), model, rng=0)


def test_a_staircase_on_a_ramp_is_a_misfit():
    with pytest.warns(dphmm.MisfitWarning, match='"trend"'):
        dphmm.fit(KINDS["trend"](np.random.default_rng(0), 300), "normal", rng=0)


def test_too_few_rows_with_their_lags():
    y = KINDS["normal"](np.random.default_rng(0), 120)
    y[::3] = np.nan
    with pytest.warns(dphmm.MisfitWarning, match="only 0 of 80 points"):
        dphmm.fit(y, "ar", rng=0)


def test_overdispersed_shares_are_a_misfit_that_auto_allows_for():
    rng = np.random.default_rng(0)
    y = rng.binomial(50, rng.beta(20, 20, 400))
    with pytest.warns(dphmm.MisfitWarning, match='overdispersed.*"auto"'):
        dphmm.fit(y, "binomial", trials=50, rng=0)
    (regime,) = dphmm.fit(y, trials=50, rng=0).segments.itertuples()
    assert regime.share == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.filterwarnings("ignore::dphmm.ConvergenceWarning")
def test_lognormal_waits_are_a_misfit(seed):
    rng = np.random.default_rng(seed)
    with pytest.warns(dphmm.MisfitWarning, match='"exponential" does not fit.*scale="log"'):
        dphmm.fit(rng.lognormal(0, 1.5, 400), "exponential", rng=0)
    dphmm.fit(rng.exponential(1, 400), "exponential", rng=0)


def test_many_true_changes_are_no_misfit():
    y, truth = dphmm.simulate(
        400, np.cumsum(np.random.default_rng(0).integers(10, 30, 19)), means=[0, 6] * 10, rng=0
    )
    for model in ("normal", "auto"):
        np.testing.assert_allclose(dphmm.fit(y, model, rng=0).changepoints, truth, atol=1)


def test_the_runner_up_is_told_apart():
    y = np.random.default_rng(0).standard_t(3, 2000)
    fit = dphmm.fit(y, scale="linear", rng=0)
    assert "in log odds ahead of normal without the heavy tails\n" in fit.summary()


@pytest.mark.parametrize(
    ("kinds", "lead"),
    [
        (
            [("ar(1)", "log scale"), ("ar(1)",)],
            "1.0 in log odds ahead of ar(1) without the log scale",
        ),
        (
            [
                ("normal", "cycle of 1,200 points", "log scale", "held readings"),
                ("normal", "held readings"),
            ],
            "1.0 in log odds ahead of normal without the cycle of 1,200 points or the log scale",
        ),
        ([("normal",), ("normal", "log scale")], "1.0 in log odds ahead of normal (log scale)"),
        ([("normal", "log scale"), ("trend",)], "1.0 in log odds ahead of trend"),
        ([("poisson",), ("poisson",), ("negbin",)], "2.0 in log odds ahead of negbin"),
        ([("binomial",)], "the only model for such data"),
    ],
)
def test_the_words_for_the_lead(kinds, lead, tmp_path):
    record = dphmm.fit(np.random.default_rng(0).normal(size=50), "normal", rng=0)._record
    candidates = tuple(
        Weighed(model, tuple(parts), -float(place)) for place, (model, *parts) in enumerate(kinds)
    )
    fit = dphmm.Fit(replace(record, candidates=candidates))
    assert f"chosen automatically: {lead}\n" in fit.summary()
    fit.save(tmp_path / "fit")
    assert dphmm.load(tmp_path / "fit")._record.candidates == candidates


@pytest.mark.parametrize("exposed", [False, True])
def test_poisson_is_weighed_unless_neighbours_differ_far_too_much(exposed):
    rng = np.random.default_rng(0)
    exposure = rng.lognormal(size=600) if exposed else None
    means = np.resize(np.repeat([20, 90], 15), 600) * (1 if exposure is None else exposure)

    def weighed(y):
        fit = fit_quietly(y, exposure=exposure, season=False, rng=0)
        return {candidate.model for candidate in fit._record.candidates}

    assert {"poisson", "negbin"} <= weighed(rng.poisson(means))
    assert weighed(rng.poisson(means * rng.gamma(2, 0.5, 600))) & {"poisson", "negbin"} == {
        "negbin"
    }
