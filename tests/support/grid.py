"""Every model with fixed priors, beside its independent marginal likelihood. A row adds a model."""

from contextlib import nullcontext
from dataclasses import dataclass, field
from unittest import mock

import numpy as np

import dphmm
from dphmm._background import Background, Cycle, Log, Noise, Season
from dphmm._choice import Choice
from support import enumeration as oracle

N = 12
LEVELS = np.array([0.3, -0.6, 0.1, 0.5, 2.4, 1.7, 2.9, 2.2, 0.2, 1.1, -0.4, 0.8])
COUNTS = np.array([1.0, 0, 2, 1, 6, 4, 7, 3, 1, 2, 0, 3])
EXPOSURE = np.array([1.0, 0.5, 2, 1, 1.5, 1, 2, 0.7, 1, 3, 0.4, 1])
TRIALS = np.array([5.0, 4, 9, 6, 8, 7, 9, 5, 8, 9, 3, 6])
X = np.array([np.sin(np.arange(N)), np.arange(N) % 3 - 0.5, np.cos(2.0 * np.arange(N))])
ONES = np.ones(N)
EVEN = np.arange(N, dtype=float)
UNEVEN = np.array([0, 1, 2, 2.4, 3.4, 6.1, 7.1, 7.1, 8.1, 9.1, 13.6, 14.6])
"""Their typical step is 1, and two coincide."""
SHAPE = np.array([0.4, -0.3, -0.1])
CYCLE, SEASON = np.resize(SHAPE, N), Season((Cycle(3.0, SHAPE),))


@dataclass
class Case:
    y: np.ndarray
    model: dphmm.Model
    marginal: object
    inputs: dict = field(default_factory=dict)
    background: Background | None = None
    time: np.ndarray | None = None

    def fit(self, using=dphmm.fit, **options):
        """A background is imposed, since `fit` would estimate one."""
        imposed = mock.patch(
            "dphmm._prepare.choose", lambda *_: Choice(self.model, self.background)
        )
        with imposed if self.background else nullcontext():
            return using(self.y, self.model, time=self.time, **self.inputs, **options)


def in_noise(y, kind, variance, persistence, wander, *, time=None, spread=False):
    priors = ((1, 0.1), (2, 0.2)) if kind is dphmm.Trend else (1, 2)
    model = kind(variance if np.isscalar(variance) else dphmm.InverseGamma(*variance), *priors)
    background = Background(
        noise=Noise(persistence, wander, spread=SEASON if spread else Season()), spaced=True
    )
    times = EVEN if time is None else time
    factors = (1 + np.interp(times, range(3), SHAPE, period=3) * spread) ** 2
    marginal = oracle.in_noise(y, (persistence, wander, times, factors), variance, *priors)
    return Case(y, model, marginal, background=background, time=time)


def filtered_cases(y):
    """Those that take the core's model for noise that is not white and even."""
    pair, mixed = (2, 1.5), {"time": UNEVEN, "spread": True}
    return {
        "correlated": in_noise(y, dphmm.Normal, 0.5, 0.6, 0.4),
        "correlated meanvar, uneven": in_noise(y, dphmm.MeanVariance, pair, 0.5, 0.9999, **mixed),
        "correlated trend": in_noise(y, dphmm.Trend, pair, 0.8, 0.3, spread=True),
        "drifting, uneven": in_noise(y, dphmm.Normal, 0.4, 1.0, 0.2, **mixed),
        "drifting trend, uneven": in_noise(y, dphmm.Trend, pair, 1.0, 0.1, time=UNEVEN),
        "white trend, uneven": in_noise(y, dphmm.Trend, 0.5, 0.0, 0.0, **mixed),
    }


def cases(missing=False):
    y, counts, words = LEVELS.copy(), COUNTS.copy(), np.array(list("aabaccccbabb"), object)
    if missing:
        y[[0, 6]] = counts[[0, 6, 11]] = np.nan
        words[[0, 6]] = None
    # Half of the prior's 1.8 points are shared evenly, and half by the counts plus one.
    seen = {name: (words == name).sum() + 1 for name in "abc"}
    urn = {name: 0.3 + 0.9 * count / sum(seen.values()) for name, count in seen.items()}
    ones = np.minimum(counts // 3, 1)
    prior, pair = dphmm.InverseGamma(2, 1.5), (2, 1.5)
    lags = oracle.lagged(y, 2)
    usable = ~np.isnan(y)
    centred_lag = lags[0] - y[usable & ~np.isnan(lags[0])].mean()
    centred_x = X - X[:, usable].mean(axis=1, keepdims=True)
    return {
        "normal": Case(y, dphmm.Normal(0.6, 1, 2), oracle.normal(y, 0.6, 1, 2)),
        "meanvar": Case(y, dphmm.MeanVariance(prior, 1, 2), oracle.linear(y, [], pair, 1, 2)),
        "trend": Case(
            y,
            dphmm.Trend(prior, (1, 0.1), (2, 0.2)),
            oracle.linear(y, [], pair, (1, 0.1), (2, 0.2), trend=True),
        ),
        "ar2": Case(
            y, dphmm.AR(2, prior, 0.2, 0.5, centered=False), oracle.linear(y, lags, pair, 0.2, 0.5)
        ),
        "ar1 known variance": Case(
            y,
            dphmm.AR(1, 0.5, (1, 0), (2, 0.3)),
            oracle.linear(y, [centred_lag], 0.5, (1, 0), (2, 0.3)),
        ),
        "trend + ar1": Case(
            y,
            dphmm.AR(1, prior, 0, 0.4, trend=True, centered=False),
            oracle.linear(y, lags[:1], pair, 0, 0.4, trend=True),
        ),
        "ar2 jumps": Case(
            y,
            dphmm.AR(2, prior, 0.2, 0.5, centered=False, jumps=True),
            oracle.with_jumps(y, lags, pair, 0.2, 0.5),
        ),
        "regression": Case(
            y,
            dphmm.Regression(prior, 0.3, 0.7),
            oracle.linear(y, list(centred_x), pair, 0.3, 0.7),
            {"covariates": X.T},
        ),
        "poisson": Case(counts, dphmm.Poisson(2, 0.8), oracle.poisson(counts, ONES, 2, 0.8)),
        "poisson exposure": Case(
            counts,
            dphmm.Poisson(0.7, 0.5),
            oracle.poisson(counts, EXPOSURE, 0.7, 0.5),
            {"exposure": EXPOSURE},
        ),
        "negbin": Case(
            counts,
            dphmm.NegativeBinomial(3, 1.5, 0.6),
            oracle.negative_binomial(counts, EXPOSURE, 3, 1.5, 0.6),
            {"exposure": EXPOSURE},
        ),
        "binomial": Case(
            counts, dphmm.Binomial(1, 2), oracle.binomial(counts, TRIALS, 1, 2), {"trials": TRIALS}
        ),
        "binary": Case(ones, dphmm.Binomial(0.5, 0.5), oracle.binomial(ones, ONES, 0.5, 0.5)),
        "exponential": Case(y**2, dphmm.Exponential(3, 2), oracle.exponential(y**2, 3, 2)),
        "categorical": Case(words, dphmm.Categorical(0.6), oracle.categorical(words, urn)),
        "poisson season": Case(
            counts,
            dphmm.Poisson(0.7, 0.5),
            oracle.poisson(counts, EXPOSURE * (1 + CYCLE), 0.7, 0.5),
            {"exposure": EXPOSURE},
            Background().having(SEASON),
        ),
        "logs season": Case(
            np.exp(y),
            dphmm.Normal(0.6, 1, 2),
            oracle.of_logs(np.exp(y), oracle.normal(y - CYCLE, 0.6, 1, 2)),
            background=Background(Log()).having(SEASON),
        ),
        **filtered_cases(y),
    }


def case(name, missing=False):
    return cases(missing)[name]


NAMES = list(cases())
NUMERIC = [name for name in NAMES if name != "categorical"]
PLAIN = [name for name, row in cases().items() if row.background is None]
FILTERED = list(filtered_cases(LEVELS))
