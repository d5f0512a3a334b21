import numpy as np
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import dphmm
from support.harness import fit_quietly

SCALES = st.sampled_from([1.0, 1e-300, 1e-20, 1e20, 1e300])
CONTINUOUS = ["auto", "normal", "meanvar", "trend", "ar", "regression"]


@st.composite
def requests(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n = draw(st.sampled_from([1, 2, 3, 7, 33, 150]))
    model = draw(st.sampled_from([*CONTINUOUS, "poisson", "negbin", "binomial"]))
    levels = np.repeat(rng.random(4), n // 4 + 1)[:n]
    options = {}
    if model in CONTINUOUS:
        y = (levels + draw(st.sampled_from([0, 0.1, 1])) * rng.uniform(-1, 1, n)) * draw(SCALES)
        if draw(st.booleans()):
            y[rng.integers(n)] = draw(SCALES)
        options["outliers"] = draw(st.sampled_from([None, True, False]))
        if model == "regression":
            x = rng.standard_normal(n)
            options["covariates"] = np.c_[x * draw(SCALES), x, 2 * x, np.ones(n)]
    else:
        size = draw(st.sampled_from([1, 30, 10**15]))
        y = np.round(levels * size * rng.uniform(0.5, 1, n))
        if model == "binomial" or draw(st.booleans()):
            options["trials" if model == "binomial" else "exposure"] = size
    gap = draw(st.integers(0, n - 1))
    start = draw(st.integers(0, n - gap))
    y[start : start + gap] = np.nan
    methods = ["mcmc", "exact"] + ["boundary", "chib"] * (model != "trend")
    method = options["method"] = draw(st.sampled_from(methods))
    if method == "chib":
        options["n_changes"] = draw(st.integers(0, min(3, n - 1)))
    elif method != "boundary":
        options["min_length"] = draw(st.integers(1, min(n, 5)))
    if method == "exact" or draw(st.booleans()):
        options |= {
            "alpha": draw(st.sampled_from([1e-3, 5, 1e6])),
            "beta": draw(st.sampled_from([1e-3, 1, 50])),
        }
    if method != "exact":
        options["warmup"] = 30
    return y, model, options


@settings(
    max_examples=300,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(requests())
def test_every_fit_is_well_formed(request):
    y, model, options = request
    fit = fit_quietly(y, model, **options, chains=2, draws=40, rng=0)
    shortest = options.get("min_length", 1)
    for changepoints in (fit.changepoints, fit.partition(0, 0), fit.partition(1, 39)):
        assert np.diff([0, *changepoints, len(y)]).min() >= shortest
    regimes = fit.regime_probability()
    for p in (fit.change_probability, fit.count_probability, fit.changes["probability"], regimes):
        assert np.all((p >= 0) & (p <= 1))
    assert fit.change_probability[0] == 0
    np.testing.assert_allclose(fit.count_probability.sum(), 1)
    np.testing.assert_allclose(regimes.sum(axis=1), 1)
    assert (fit.changes["lower"] <= fit.changepoints).all()
    assert (fit.changes["upper"] >= fit.changepoints).all()
    assert np.isfinite(fit.draws["log_posterior"]).all()
    future = {"covariates": options["covariates"][:1]} if model == "regression" else {}
    for table in (fit.segments, fit.fitted(), fit.diagnostics, fit.forecast(1, **future)):
        assert not table.isna().any(axis=None)
    assert isinstance(fit.model, dphmm.Model)
    assert "nan" not in fit.summary()
