"""The filter against forward recursions that share no code with it."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import betaln, gammaln, logsumexp

import dphmm
from dphmm import _core

ALPHA, BETA, FLOOR, N = 12.0, 0.7, 0.02, 48
OPTIONS = FLOOR, ALPHA, BETA, 2, 1000, 0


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


def filtered(watcher, points):
    for t in range(len(points[0])):
        watcher.run(points, t, t + 1)
        yield watcher.starts()[1]


def furthest(found, expected):
    return max(np.abs(a - b).max() for a, b in zip(found, expected, strict=True))


@pytest.fixture(params=[True, False], ids=["vectors", "baseline"])
def either_processor(request):
    _core.allow_avx2(request.param)
    yield
    _core.allow_avx2(True)


@pytest.mark.parametrize("shape", [1.0, 5.0, np.inf])
@pytest.mark.parametrize(
    ("trend", "columns", "persistence", "wander"),
    [(0, 0, 0, 0), (1, 0, 0, 0), (0, 2, 0, 0), (0, 0, 0.8, 0.6), (1, 1, 1, 0.2)],
)
def test_normal_regimes(either_processor, shape, trend, columns, persistence, wander):
    rng = np.random.default_rng(1)
    y = rng.normal(size=N) + 3 * (np.arange(N) > 25)
    gaps, x = rng.uniform(0.5, 2, N), rng.normal(size=(N, columns))
    factors = np.ones(N) if wander else rng.uniform(0.5, 2, N)
    width, variance = 1 + trend + columns, 1.3
    means, variances = rng.normal(size=width) / 4, rng.uniform(0.5, 4, width)

    def log_marginal(start, end):
        times = np.cumsum(gaps[start:end]) - gaps[start]
        design = np.column_stack([times**0, *[times] * trend, x[start:end]])
        noise = np.diag((1 - wander) * factors[start:end])
        if persistence == 1:
            noise += 1 + wander * np.minimum.outer(times, times)
        elif wander:
            noise += wander / (1 - persistence**2) * persistence ** np.abs(times - times[:, None])
        scatter = variance * noise + design * variances @ design.T
        if np.isinf(shape):
            return stats.multivariate_normal.logpdf(y[start:end], design @ means, scatter)
        return stats.multivariate_t.logpdf(y[start:end], design @ means, scatter, df=2 * shape)

    watcher = _core.Watcher.of_levels(
        OPTIONS, variance, shape, means, variances, bool(trend), 0, persistence, wander, False
    )
    found = filtered(watcher, (y, factors, gaps, x if columns else None))
    assert furthest(found, by_marginals(log_marginal, N)) < 1e-9


@pytest.mark.parametrize("scale", [1, 300])
@pytest.mark.parametrize("family", range(4), ids=["poisson", "negbin", "binomial", "exponential"])
def test_rates(either_processor, family, scale):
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

    watcher = _core.Watcher.of_rates(OPTIONS, family, a, b, dispersion, False)
    assert furthest(filtered(watcher, (y, sizes, None, None)), by_marginals(log_marginal, N)) < 1e-9


def middle(weights):
    return np.searchsorted(np.cumsum(weights), 0.5)


def by_predictions(y, prior_mean, prior_variance, freedom):
    """The robust level of docs/watching.md, with a list of (level, doubt, points, squares)."""
    regimes, weights, typical, wild = [], np.zeros(0), 1.0, 0.02
    for t, value in enumerate(y):
        centre, seed = prior_mean, 0
        if regimes:
            level, _, points, squares = regimes[middle(weights)]
            typical = (freedom * typical + squares) / (freedom + points)
            seed = freedom * max(min(1, (value - level) ** 2 / 16) - 4 * typical, 0)
            reach = np.sqrt(prior_variance * typical)
            centre = np.clip(prior_mean, level - reach, level + reach)
        ends = hazard(t - np.arange(t))
        weights = np.r_[weights * (1 - ends), weights @ ends if t else 1]
        regimes.append((centre, prior_variance, 0, 0))
        trusts = []
        for i, (level, doubt, points, squares) in enumerate(regimes):
            v, error = freedom + points, value - level
            scale = np.sqrt((freedom * typical + squares) / v * (1 + doubt))
            tame = (1 - wild) * stats.t.pdf(error, v, scale=scale)
            both = tame + wild * stats.cauchy.pdf(error, scale=2 * scale * np.sqrt(v / (v - 0.5)))
            weights[i] *= both
            trusts.append(trust := 1 if points < 1 else tame / both)
            gain = trust * doubt / (1 + doubt)
            squares += trust * error**2 / (1 + doubt)
            regimes[i] = level + gain * error, doubt * (1 - gain), points + trust, squares
        regimes[-1] = value, 1, 0, seed
        weights /= weights.sum()
        wild = max(wild + (1 - trusts[middle(weights)] - wild) / (21 + t), 0.002)
        yield weights.copy()


def test_robust_regimes_and_missing_points():
    rng = np.random.default_rng(3)
    y = rng.standard_t(3, 70) + 9 * (np.arange(70) > 40)
    y[15], y[[20, 21, 55]] = 1e4, np.nan
    watcher = _core.Watcher.of_levels(OPTIONS, 1, 5, [0.2], [4], False, 0, 0, 0, True)
    seen = ~np.isnan(y)
    found = [
        p for p, known in zip(filtered(watcher, (y, None, None, None)), seen, strict=True) if known
    ]
    assert furthest(found, by_predictions(y[seen], 0.2, 4, 10)) < 1e-9
    assert watcher.starts()[0].tolist() == np.flatnonzero(seen).tolist()


@pytest.mark.parametrize("shift", [0, 0.5, 1, 3])
@pytest.mark.parametrize(
    ("model", "seed"),
    [
        *(("normal", seed) for seed in range(3)),
        ("ar", 3),
        ("trend", 4),
        ("meanvar", 5),
        ("poisson", 6),
    ],
)
def test_pruning_stays_near_the_exact_posterior(model, seed, shift):
    rng, steps = np.random.default_rng(seed), shift * (np.arange(900) >= 700)
    y = rng.poisson(9 + 3 * steps) if model == "poisson" else rng.normal(size=900) + steps
    fit = dphmm.fit(y[:500], model, rng=0)
    pruned, exact = fit.monitor(), fit.monitor(max_starts=1000)
    worst = 0
    for value in y[500:]:
        pruned.update(value), exact.update(value)
        _, found, first = pruned._watcher.starts()
        expected = np.add.reduceat(exact._watcher.starts()[1], first)
        worst = max(
            worst, np.abs(found - expected).max(), np.abs(np.cumsum(found - expected)).max()
        )
    assert len(found) <= 72 < len(exact.start_probability) == 900
    assert worst < 0.01


def test_the_end_of_an_outage_is_one_change_of_level():
    rng = np.random.default_rng(4)
    fit, found = dphmm.fit(rng.normal(100, 5, 500), rng=0), []
    for length in range(30, 330, 15):
        alarms = fit.monitor().update(np.r_[np.zeros(length), rng.normal(100, 5, 300)])
        found.append(
            [(x.index, x.kind) for x in alarms] == [(500, "level"), (500 + length, "level")]
        )
    assert np.mean(found) >= 0.9


def test_a_trend_does_not_add_up_to_a_step():
    t = np.arange(1500.0)
    y = 0.1 * t + np.random.default_rng(5).normal(size=1500) + 3 * (t >= 600) - 4 * (t >= 1300)
    fit = dphmm.fit(y[:500], rng=0)
    assert len(fit.monitor().update(y[500:])) == 2
    assert fit.monitor(min_size=10).update(y[500:]) == []
