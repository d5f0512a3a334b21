"""The model of the symbols against plain counting, and its draws against exact sums."""

import numpy as np
import pytest
from scipy.special import logsumexp, xlogy

from dphmm import _core
from dphmm._sampling import Options, sample_of
from dphmm._shapes import Search, Symbols, placing
from dphmm._shapes.symbols import MISSING, PROTOTYPES
from support.enumeration import enumerate_posterior, log_length


def plain_score(rows, kinds, prices):
    def tally(symbols):
        return np.bincount(symbols, minlength=MISSING + 1)[:kinds]

    overall = [(tally(row[0]) + 1) / (tally(row[0]) + 1).sum() for row in rows]

    def score(start, end):
        total = -prices[start]
        for (symbols, reach, weight), shares in zip(rows, overall, strict=True):
            counts = tally(symbols[start + reach : max(end - reach, 0)])
            total += weight * xlogy(counts, counts / max(counts.sum(), 1) / shares).sum()
        return total

    return score


def random_rows(rng, n, kinds, reaches):
    symbols = rng.integers(kinds, size=(len(reaches), n)).astype(np.uint8)
    symbols[rng.random(symbols.shape) < 0.1] = MISSING
    return list(zip(symbols, reaches, rng.uniform(0.3, 1, len(reaches)), strict=True))


@pytest.mark.parametrize(("n", "kinds"), [(300, 128), (20_000, 3), (20_000, 128)])
def test_scores_are_those_of_plain_counting(n, kinds):
    rng = np.random.default_rng(1)
    rows, prices = random_rows(rng, n, kinds, [0, 4, 40]), rng.normal(size=n)
    starts, ends = np.sort(rng.choice(n + 1, (2, 60), replace=False), axis=0)
    starts, ends = np.r_[starts, 0, 5, 5, 5], np.r_[ends, n, 6, 13, 14]
    found = _core.tempered_symbols(rows, kinds, prices).log_marginals(starts, ends, np.zeros(0))
    expected = list(map(plain_score(rows, kinds, prices), starts, ends))
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-7)


def visits(found, n):
    return np.bincount(np.concatenate(found.boundaries), minlength=n) / found.alpha.size


@pytest.mark.parametrize("method", ["mcmc", "exact"])
def test_draws_match_enumeration(method):
    rng, n = np.random.default_rng(2), 12
    rows, prices = random_rows(rng, n, 3, [0, 1]), rng.uniform(0, 2, n)
    exact = enumerate_posterior(n, plain_score(rows, 3, prices), 3.0, 1.0, min_length=2)
    options = Options(method, alpha=3.0, beta=1.0, min_length=2, draws=10_000)
    found, _ = sample_of(_core.tempered_symbols(rows, 3, prices), options, None)
    assert 0.3 < exact.change_probability.sum() < 4
    np.testing.assert_allclose(visits(found, n), exact.change_probability, atol=0.015)


def test_draws_of_a_placed_change_match_the_forward_and_backward_sums():
    rng, t = np.random.default_rng(3), np.arange(260)
    y = np.sin(t * np.where(t < 130, 0.5, 1.1)) + rng.normal(0, 0.5, len(t))
    search = Search.of(Symbols.of(y), Options(alpha=260.0, beta=1.0, draws=10_000))
    model, n, shortest = search.model.placing([y], search.changepoints), 260, 32
    assert search.options.min_length == shortest
    assert np.ptp(model.log_factors) > 5
    rows = list(zip(model.symbols.rows, model.symbols.widths // 2, model.weights, strict=True))
    score, table = plain_score(rows, PROTOTYPES, model.price - model.log_factors), {}
    edges = [0, *range(shortest, n - shortest + 1), n]
    for start in edges:
        for end in (x for x in edges if x - start >= shortest):
            table[start, end] = score(start, end) + log_length(end - start, end == n, 260.0, 1.0)
    forward, backward = {0: 0.0}, {n: 0.0}
    for end in edges[1:]:
        forward[end] = logsumexp([forward[x] + table[x, end] for x in forward if (x, end) in table])
    for at in edges[-2::-1]:
        backward[at] = logsumexp([table[at, x] + backward[x] for x in backward if (at, x) in table])
    expected = np.zeros(n)
    for at in edges[1:-1]:
        expected[at] = np.exp(forward[at] + backward[at] - forward[n])
    assert 0.05 < expected.max() < 0.9
    np.testing.assert_allclose(visits(search.drawn([y], None)[0], n), expected, atol=0.015)


def test_placing_moves_probability_and_adds_none():
    rng, t = np.random.default_rng(4), np.arange(600)
    y = rng.normal(size=600) * np.where(t < 300, 1, 10)
    places = placing.near(0, 310, 600, 40)
    gains = -np.abs(places - 310) / 5
    placed = gains + placing.log_factors([y], 0, 310, 600, places, gains)
    assert abs(places[placed.argmax()] - 300) <= 2
    assert logsumexp(placed) == pytest.approx(logsumexp(gains))
