"""The posterior by brute force, from textbook densities. It shares no code with the library."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import special, stats


@dataclass
class Exact:
    partitions: list
    probability: np.ndarray
    log_evidence: float
    n: int
    node_probability: np.ndarray

    @property
    def change_probability(self):
        result = np.zeros(self.n)
        for partition, probability in zip(self.partitions, self.probability, strict=True):
            result[list(partition)] += probability
        return result

    @property
    def count_probability(self):
        return np.bincount(list(map(len, self.partitions)), self.probability, self.n)

    @property
    def regime_probability(self):
        result = np.zeros((self.n, self.n))
        points = np.arange(self.n)
        for partition, probability in zip(self.partitions, self.probability, strict=True):
            result[points, np.searchsorted(partition, points, side="right")] += probability
        return result

    @property
    def most_probable(self):
        return list(self.partitions[self.probability.argmax()])


def log_length(length, last, alpha, beta):
    return special.betaln(alpha + length - 1, beta + (not last)) - special.betaln(alpha, beta)


def enumerate_posterior(n, marginal, alpha, beta, *, log_weights=0.0, min_length=1, n_changes=None):
    """`marginal(start, end)`, alpha, beta and `log_weights` may be arrays over quadrature nodes.

    With `n_changes` it is Chib's model, whose last regime has no length term.
    """
    regimes = {pair: i for i, pair in enumerate(itertools.combinations(range(n + 1), 2))}
    scores = []
    for start, end in regimes:
        length = log_length(end - start, end == n, alpha, beta)
        free = end == n and n_changes is not None
        scores.append(np.ravel(marginal(start, end) + length * (not free) + 0 * log_weights))
    counts = range(n) if n_changes is None else [n_changes]
    partitions = [
        cuts
        for count in counts
        for cuts in itertools.combinations(range(1, n), count)
        if np.diff([0, *cuts, n]).min() >= min_length
    ]
    uses = np.zeros((len(partitions), len(regimes)))
    for row, cuts in zip(uses, partitions, strict=True):
        row[[regimes[pair] for pair in itertools.pairwise([0, *cuts, n])]] = 1
    joint = uses @ np.array(scores) + np.ravel(log_weights)
    total = special.logsumexp(joint)
    joint = np.exp(joint - total)
    return Exact(partitions, joint.sum(axis=1), total, n, joint.sum(axis=0))


def log_grid(distribution, low, high, points):
    """Nodes and log weights of the trapezoid rule on the log scale."""
    logs, step = np.linspace(np.log(low), np.log(high), points, retstep=True)
    return np.exp(logs), distribution.logpdf(np.exp(logs)) + logs + np.log(step)


def observed(start, end, *columns):
    table = np.column_stack(columns)[start:end]
    return table[~np.isnan(table).any(axis=1)].T


def normal(y, variance, prior_mean, prior_variance):
    """Each of the three may be an array. The covariance is diagonalised numerically."""

    def marginal(start, end):
        (values,) = observed(start, end, y)
        total = 0 * (variance + prior_mean + prior_variance)
        sizes, directions = np.linalg.eigh(np.ones((len(values), len(values))))
        for size, direction in zip(sizes.round(), directions.T, strict=True):
            sd = np.sqrt(variance + size * prior_variance)
            total = total + stats.norm.logpdf(direction @ values, direction.sum() * prior_mean, sd)
        return total

    return marginal


def linear(y, columns, variance, prior_mean, prior_variance, trend=False):
    """`variance` is a number, or an inverse-gamma's (shape, scale)."""

    def marginal(start, end):
        time = [np.arange(len(y)) - (start + end - 1) / 2] * trend
        values, *rest = observed(start, end, y, np.ones(len(y)), *time, *columns)
        if not len(values):
            return 0.0
        design = np.array(rest).T
        mean = design @ np.broadcast_to(prior_mean, len(rest))
        spread = design @ np.diag(np.broadcast_to(prior_variance, len(rest))) @ design.T
        if np.isscalar(variance):
            return stats.multivariate_normal.logpdf(
                values, mean, variance * np.eye(len(values)) + spread
            )
        shape, scale = variance
        matrix = scale / shape * np.eye(len(values)) + spread
        return stats.multivariate_t.logpdf(values, mean, matrix, df=2 * shape)

    return marginal


def wander_covariance(persistence, wander, times, factors):
    """In one regime. The wander is a sum of independent shocks, each of which then decays."""
    steps = np.diff(times)
    if persistence == 1:
        first, later = 1, wander * steps
    else:
        first = wander / (1 - persistence**2)
        later = first * (1 - persistence ** (2 * steps))
    decays = np.tril(persistence ** np.abs(np.subtract.outer(times, times)))
    return decays * np.r_[first, later * factors[1:]] @ decays.T


def noise_covariance(persistence, wander, times, factors):
    return wander_covariance(persistence, wander, times, factors) + (1 - wander) * np.diag(factors)


def in_noise(y, noise, variance, prior_mean, prior_variance):
    """As `linear`. `noise` holds the arguments of `noise_covariance`. Two means make a trend."""
    persistence, wander, times, factors = noise
    typical = variance if np.isscalar(variance) else variance[1] / variance[0]

    def marginal(start, end):
        at, seen = times[start:end], ~np.isnan(y[start:end])
        if not seen.any():
            return 0.0
        design = np.vander(at - (at[0] + at[-1]) / 2, np.size(prior_mean), increasing=True)
        matrix = typical * noise_covariance(persistence, wander, at, factors[start:end])
        matrix = (matrix + design * prior_variance @ design.T)[np.ix_(seen, seen)]
        errors = (y[start:end] - design @ np.atleast_1d(prior_mean))[seen]
        if np.isscalar(variance):
            return stats.multivariate_normal.logpdf(errors, cov=matrix)
        return stats.multivariate_t.logpdf(errors, shape=matrix, df=2 * variance[0])

    return marginal


def of_logs(y, marginal):
    """From the density of log y to that of y."""
    return lambda start, end: marginal(start, end) - np.nansum(np.log(y[start:end]))


def with_jumps(y, lags, *priors):
    """An even mixture of carrying on, and of a first len(lags) points like any of the series."""
    carried = linear(y, lags, *priors)
    scored = observed(0, len(y), y, *lags)[0]

    def marginal(start, end):
        settled = min(start + len(lags), end)
        head = stats.norm.logpdf(observed(start, settled, y, *lags)[0], scored.mean(), scored.std())
        return np.logaddexp(carried(start, end), head.sum() + carried(settled, end)) - np.log(2)

    return marginal


def lagged(y, order):
    return [np.r_[[np.nan] * lag, y[:-lag]] for lag in range(1, order + 1)]


def poisson(y, exposure, shape, rate):
    """A product of predictive distributions."""

    def marginal(start, end):
        a, b, total = shape, rate, 0 * (shape + rate)
        for count, size in observed(start, end, y, exposure).T:
            total = total + stats.nbinom.logpmf(count, a, b / (b + size))
            a, b = a + count, b + size
        return total

    return marginal


def binomial(y, trials, successes, failures):
    def marginal(start, end):
        a, b, total = successes, failures, 0 * (successes + failures)
        for count, size in observed(start, end, y, trials).T:
            total = total + stats.betabinom.logpmf(count, size, a, b)
            a, b = a + count, b + size - count
        return total

    return marginal


def negative_binomial(y, exposure, dispersion, shape, rate):
    """Bayes' rule at one value of the probability: likelihood times prior over posterior."""

    def marginal(start, end):
        counts, sizes = observed(start, end, y, exposure)
        stops = 1 + rate * dispersion
        total = stats.beta.logpdf(0.5, stops, shape)
        for count, size in zip(counts, sizes, strict=True):
            total = total + stats.nbinom.logpmf(count, dispersion * size, 0.5)
        return total - stats.beta.logpdf(
            0.5, stops + dispersion * sizes.sum(), shape + counts.sum()
        )

    return marginal


def categorical(y, pseudo_counts):
    """Polya's urn: each point's probability given those before it. None is missing."""

    def marginal(start, end):
        urn, total = dict(pseudo_counts), 0.0
        for name in (x for x in y[start:end] if x is not None):
            total += np.log(urn[name] / sum(urn.values()))
            urn[name] += 1
        return total

    return marginal


def exponential(y, shape, rate):
    def marginal(start, end):
        (waits,) = observed(start, end, y)
        earlier = np.cumsum(waits) - waits
        return stats.lomax.logpdf(waits, shape + np.arange(len(waits)), scale=rate + earlier).sum()

    return marginal
