"""The filter against forward recursions that share no code with it."""

import copy
from functools import cache, partial

import numpy as np
import pytest
from scipy import stats
from scipy.special import betaln, gammaln, logsumexp

from dphmm import _core

ALPHA, BETA, FLOOR, N = 12.0, 0.7, 0.02, 48
OPTIONS = FLOOR, ALPHA, BETA, 2, 1000, 0
FAMILIES = ["poisson", "negbin", "binomial", "exponential"]


def hazard(length):
    return np.maximum(BETA / (ALPHA + BETA + length - 1), FLOOR)


def by_marginals(log_marginal, n):
    """After each point, the posterior of the start, from the evidence of whole regimes."""
    lasts = np.r_[0, np.cumsum(np.log1p(-hazard(np.arange(1, n))))]
    begins = [0.0]
    for end in range(1, n + 1):
        joint = np.array(
            [begins[s] + log_marginal(s, end) + lasts[end - s - 1] for s in range(end)]
        )
        begins.append(logsumexp(joint + np.log(hazard(end - np.arange(end)))))
        yield np.exp(joint - logsumexp(joint))


def furthest(build, points, expected):
    """The greatest error after any point, with the processor's vectors and without."""
    expected, errors = list(expected), []
    try:
        for vectors in (False, True):
            _core.allow_avx2(vectors)
            watcher = build()
            for t, weights in enumerate(expected):
                watcher.run(points, t, t + 1)
                starts, found, _ = watcher.starts()
                errors.append(np.abs(found - weights).max())
            assert starts.tolist() == np.flatnonzero(~np.isnan(points[0])).tolist()
    finally:
        _core.allow_avx2(True)
    return np.max(errors)


@pytest.mark.parametrize("shape", [1.0, 5.0, np.inf])
@pytest.mark.parametrize(
    ("trend", "columns", "persistence", "wander"),
    [(0, 0, 0, 0), (1, 0, 0, 0), (0, 2, 0, 0), (0, 0, 0.8, 0.6), (1, 1, 1, 0.2)],
)
def test_normal_regimes(shape, trend, columns, persistence, wander):
    rng = np.random.default_rng(1)
    y = rng.normal(size=N) + 3 * (np.arange(N) > 25)
    gaps, x = rng.uniform(0.5, 2, N), rng.normal(size=(N, columns))
    factors = np.ones(N) if wander else rng.uniform(0.5, 2, N)
    width, variance = 1 + trend + columns, 1.3
    means, variances = rng.normal(size=width) / 4, rng.uniform(0.5, 4, width)

    @cache
    def log_marginals(start):
        """Of each regime from this start. Its scatter's factor is a corner of the longest one's."""
        times = np.cumsum(gaps[start:]) - gaps[start]
        design = np.column_stack([times**0, *[times] * trend, x[start:]])
        noise = np.diag((1 - wander) * factors[start:])
        if persistence == 1:
            noise += 1 + wander * np.minimum.outer(times, times)
        elif wander:
            noise += wander / (1 - persistence**2) * persistence ** np.abs(times - times[:, None])
        root = np.linalg.cholesky(variance * noise + design * variances @ design.T)
        halved = np.cumsum(np.linalg.solve(root, y[start:] - design @ means) ** 2) / 2
        volume, half = np.log(np.diag(root)).cumsum(), np.arange(1, N - start + 1) / 2
        if np.isinf(shape):
            return -volume - halved
        scale = gammaln(shape + half) - gammaln(shape) - half * np.log(shape)
        return scale - volume - (shape + half) * np.log1p(halved / shape)

    settings = variance, shape, means, variances, bool(trend), 0, persistence, wander, False
    build = partial(_core.Watcher.of_levels, OPTIONS, *settings)
    expected = by_marginals(lambda start, end: log_marginals(start)[end - start - 1], N)
    assert furthest(build, (y, factors, gaps, x if columns else None), expected) < 1e-9


@pytest.mark.parametrize("scale", [1, 300])
@pytest.mark.parametrize("family", range(4), ids=FAMILIES)
def test_rates(family, scale):
    rng = np.random.default_rng(2)
    a, b, dispersion = 1.5, 2.5, 3.0
    sizes = rng.integers(1, 9, N) * float(scale)
    y = rng.binomial(sizes.astype(int), np.where(np.arange(N) > 25, 0.6, 0.3)).astype(float)

    def log_marginal(start, end):
        events, size, count = y[start:end].sum(), sizes[start:end].sum(), end - start
        stops = 1 + b * dispersion
        return [
            gammaln(a + events) - gammaln(a) + a * np.log(b) - (a + events) * np.log(b + size),
            betaln(a + events, stops + dispersion * size) - betaln(a, stops),
            betaln(a + events, b + size - events) - betaln(a, b),
            gammaln(a + count) - gammaln(a) + a * np.log(b) - (a + count) * np.log(b + events),
        ][family]

    build = partial(_core.Watcher.of_rates, OPTIONS, family, a, b, dispersion, False)
    assert furthest(build, (y, sizes, None, None), by_marginals(log_marginal, N)) < 1e-9


class Posterior:
    """The weights of the starts and the share of outliers, as docs/methods.md describes them."""

    def __init__(self):
        self.weights, self.wild = np.zeros(0), 0.02

    def current(self, values):
        """The mean over the middle half of the posterior."""
        return 2 * np.diff(np.r_[0, self.weights].cumsum().clip(0.25, 0.75)) @ np.array(values)

    def take(self, ordinary, outlying, trusted):
        """From each regime's two densities of a point, the probability that it is no outlier."""
        t, tame = len(self.weights), (1 - self.wild) * ordinary
        ends, both = hazard(t - np.arange(t)), tame + self.wild * outlying
        joint = np.r_[self.weights * (1 - ends), self.weights @ ends if t else 1] * both
        self.weights = joint / joint.sum()
        doubts = self.current(np.where(trusted, 0, 1 - tame / both))
        self.wild = max(self.wild + (doubts - self.wild) / (21 + t), 0.002)
        return tame / both


class Process:
    """One regime, as the joint normal of all its points, in units of its variance.

    The level has a flat prior, so only the differences from the first point count. A point that is
    trusted in part has as much further noise as divides its predictive variance by the trust.
    """

    def __init__(self, start, value, stream, means, squares):
        self.stream, self.start, self.means, self.seed = stream, start, means, squares
        self.kernel = stream.kernel(start)
        self.past = [value] * stream.order
        self.rows, self.columns = [start], [self.design(start)]
        self.values, self.further, self.points = [value], [0.0], 0.0

    def design(self, t):
        stream = self.stream
        time = [stream.times[t] - stream.times[self.start]] * stream.trend
        return np.r_[time, self.past[::-1][: stream.order], stream.x[t]]

    def posterior(self, t):
        """The mean and variance of point t, the sum of squares, and the coefficients' means."""
        rows, columns = [*self.rows, t], np.array([*self.columns, self.design(t)])
        noise = self.kernel[np.ix_(rows, rows)] + np.diag([*self.further, 0])
        less_first = np.eye(len(rows))[1:] - np.eye(len(rows))[0]
        design = less_first @ columns
        crossed = design * self.stream.ratios[1:]
        joint = less_first @ noise @ less_first.T + crossed @ design.T
        prior = self.values[0] + design @ self.means
        errors = self.values[1:] - prior[:-1]
        solved, reach = np.linalg.solve(joint[:-1, :-1], np.c_[errors, joint[:-1, -1]]).T
        return (
            prior[-1] + joint[-1, :-1] @ solved,
            joint[-1, -1] - joint[-1, :-1] @ reach,
            self.seed + errors @ solved,
            self.means + solved @ crossed[:-1],
        )

    def take(self, t, value, trust, mean, variance):
        self.rows.append(t)
        self.columns.append(self.design(t))
        self.past.append(mean + trust * (value - mean))
        self.values.append(value)
        self.further.append(variance * (1 / max(trust, 1e-100) - 1))
        self.points += trust


class Stream:
    """Heavy tails, spikes, missing points, a quiet stretch, and steps beyond the prior."""

    def __init__(self, shape, trend, order, columns, persistence, wander):
        self.shape, self.trend, self.order = shape, trend, order
        self.persistence, self.wander, self.variance = persistence, wander, 1.3
        rng, t = np.random.default_rng(3), np.arange(N)
        self.gaps, self.factors = rng.uniform(0.5, 2, (2, N))
        self.times, self.x = self.gaps.cumsum(), rng.normal(size=(N, columns))
        self.y = rng.standard_t(3, N) * np.where((t > 17) & (t < 38), 0.05, 1) + 9 * (t > 17)
        self.y += self.x.sum(axis=1) + 0.1 * trend * self.times - 15 * (t >= 38)
        self.y[[6, 13, 43]] += 300, -6, 7
        self.y[[9, 10, 39]], self.x[[9, 10, 39]] = np.nan, 0
        width = 1 + trend + order + columns
        self.means = rng.normal(size=width) / 2
        self.ratios = np.r_[3, rng.uniform(0.02, 0.1, width - 1)]

    def kernel(self, start):
        """The covariance of the noise: white, and a wander that begins afresh."""
        kept, wander = self.persistence, self.wander
        first = 1 if kept == 1 else wander / (1 - kept**2)
        shocks = wander * self.gaps if kept == 1 else first * (1 - kept ** (2 * self.gaps))
        shocks = np.r_[np.zeros(start), first, (shocks * self.factors)[start + 1 :]]
        response = np.tril(kept ** np.abs(self.times - self.times[:, None]))
        return response * shocks @ response.T + np.diag((1 - wander) * self.factors)

    def watcher(self):
        priors = self.variance, self.shape, self.means, self.ratios * self.variance
        further = bool(self.trend), self.order, self.persistence, self.wander
        return _core.Watcher.of_levels(OPTIONS, *priors, *further, True)


def by_processes(stream):
    posterior, regimes, typical, prior = Posterior(), [], stream.variance, 2 * stream.shape
    known = np.isinf(prior)
    for t, value in enumerate(stream.y):
        found = [regime.posterior(t) for regime in regimes]
        means, spreads, squares = (np.array([row[k] for row in found]) for k in range(3))
        if np.isnan(value):
            for regime, mean in zip(regimes, means, strict=True):
                regime.past.append(mean)
            yield posterior.weights
            continue
        before, points = copy.copy(posterior), np.array([*(r.points for r in regimes), 0])
        variances, freedom, squares = typical, prior + points, np.r_[squares, 0]
        if regimes and not known:
            typical = before.current(((prior * typical + squares) / freedom)[:-1])
            variances = (prior * typical + squares) / freedom
        expected, reach = before.current(means), np.sqrt(stream.ratios * typical)
        means = np.r_[means, np.clip(stream.means[0], expected - reach[0], expected + reach[0])]
        spreads = np.r_[spreads, stream.ratios[0] + stream.kernel(t)[t, t]]
        scales = np.sqrt(variances * spreads)
        tame = (
            stats.norm.pdf(value, means, scales)
            if known
            else stats.t.pdf(value, freedom, means, scales)
        )
        wild = stats.cauchy.pdf(value, means, 2 * scales / np.sqrt(1 - 0.5 / freedom))
        trusts = np.where(points < 1, 1, posterior.take(tame, wild, points < 1))
        for regime, *rest in zip(regimes, trusts, means, spreads, strict=False):
            regime.take(t, value, *rest)
        weights, seed = stream.means[1:], 0
        if regimes and len(weights):
            now = before.current([regime.posterior(t)[3] for regime in regimes])
            weights = weights.clip(now - reach[1:], now + reach[1:])
        if regimes and not known:
            seed = prior * max(min(stream.variance, (value - expected) ** 2 / 16) - 4 * typical, 0)
        regimes.append(Process(t, value, stream, weights, seed))
        yield posterior.weights


@pytest.mark.parametrize(
    ("shape", "trend", "order", "columns", "persistence", "wander"),
    [
        pytest.param(5, 0, 0, 0, 0, 0, id="level"),
        pytest.param(1, 0, 2, 0, 0, 0, id="lags"),
        pytest.param(np.inf, 1, 0, 2, 0, 0, id="trend, covariates"),
        pytest.param(5, 0, 0, 0, 0.8, 0.6, id="correlated"),
        pytest.param(2, 1, 0, 0, 1, 0.2, id="trend, drift"),
        pytest.param(2, 1, 3, 1, 0.5, 0.3, id="all"),
    ],
)
def test_normal_regimes_with_outliers(shape, trend, order, columns, persistence, wander):
    stream = Stream(shape, trend, order, columns, persistence, wander)
    points = stream.y, stream.factors, stream.gaps, stream.x if columns else None
    assert furthest(stream.watcher, points, by_processes(stream)) < 1e-9


def rate_densities(family, y, size, dispersion, a, b, odds):
    """Of a point under each posterior, and as an outlier where the current a / b is `odds`."""
    if family == "exponential":
        return stats.lomax.pdf(y, a, scale=b), stats.lomax.pdf(y, 1, scale=1 / odds)
    mean, count, most = size * odds, y, np.inf
    if family == "poisson":
        tame = stats.nbinom.pmf(y, a, b / (b + size))
    elif family == "negbin":
        stops, mean = size * dispersion, mean * dispersion
        tame = np.exp(betaln(a + y, b + stops) - betaln(a, b) - betaln(stops, y + 1)) / (y + stops)
    else:
        tame = stats.betabinom.pmf(y, size, a, b)
        mean, count, most = size * min(odds, 1) / (1 + odds), size - y if odds > 1 else y, size
    return tame, mean / (mean + count) - (count < most) * mean / (mean + count + 1)


def by_counting(family, y, sizes, shape, rate, dispersion):
    """Each regime's posterior is its prior, plus the evidence of its points times their trust."""
    evidence = {
        "poisson": np.c_[y, sizes],
        "negbin": np.c_[y, sizes * dispersion],
        "binomial": np.c_[y, sizes - y],
        "exponential": np.c_[np.ones(N), y],
    }[family]
    rate = 1 + rate * dispersion if family == "negbin" else rate
    posterior, priors, trusts = Posterior(), np.tile([shape, rate], (N, 1)), np.zeros((N, N))
    for t in range(N):
        odds = shape / rate
        if t:
            odds = posterior.current(np.divide(*(priors + trusts @ evidence)[:t].T))
            near = np.clip(shape / rate, odds / 2, odds * 2)
            priors[t] = shape, shape / near + (family == "negbin" and near > shape)
            if family == "binomial":
                priors[t] *= min(shape, rate) / priors[t].min()
        a, b = (priors + trusts @ evidence)[: t + 1].T
        young = trusts[: t + 1].sum(axis=1) < 2
        tame = posterior.take(
            *rate_densities(family, y[t], sizes[t], dispersion, a, b, odds), young
        )
        trusts[: t + 1, t] = np.where(young, 1, tame)
        # A first point that belies the prior fades it, but leaves a proper posterior.
        faded, least = tame[t] * priors[t], np.minimum(priors[t], 0.5) - evidence[t]
        if evidence[t, 1] == 0:
            faded[1] = max(faded[1], least[1]) if family == "binomial" else priors[t, 1]
        priors[t] = max(faded[0], least[0]), faded[1]
        yield posterior.weights


@pytest.mark.parametrize("scale", [1, 40])
@pytest.mark.parametrize("family", FAMILIES)
def test_rates_with_outliers(family, scale):
    rng = np.random.default_rng(4)
    sizes = rng.integers(1, 9, N) * float(scale)
    shares = np.repeat([0.05, 0.85, 0.3], N // 3)
    y = rng.binomial(sizes.astype(int), shares).astype(float)
    y[[8, 23, 24, 26, 27]] = sizes[8], 0, 0, sizes[26], sizes[27]
    if family != "binomial":
        y[16:32] *= 9
        y[40] = 60 * sizes[40]
    priors = 1.5, 2.5, 1.7
    build = partial(_core.Watcher.of_rates, OPTIONS, FAMILIES.index(family), *priors, True)
    assert furthest(build, (y, sizes, None, None), by_counting(family, y, sizes, *priors)) < 1e-9
