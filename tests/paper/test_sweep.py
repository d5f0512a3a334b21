"""One sweep of method "boundary" against section 4.2 of the paper, written out on state labels."""

import math
import random
from collections import Counter
from itertools import pairwise

import pytest
from scipy import stats

import dphmm

ALPHA, BETA = 0.7, 1.6
VARIANCE, PRIOR_VARIANCE = 1.0, 2.0
Y = [0.3, -0.8, 0.9, 0.1, 1.4, -0.2, 0.6]
SWEEPS = 5000


def self_transitions(states, label):
    return sum(a == b == label for a, b in pairwise(states))


def draw_mean(values, rng):
    precision = len(values) / VARIANCE + 1 / PRIOR_VARIANCE
    return rng.gauss(sum(values) / VARIANCE / precision, precision**-0.5)


def choices(s, t, alpha):
    """The labels that point t may take, each with the weight of its transitions."""

    def stay(count):
        return (count + alpha) / (count + alpha + BETA)

    def leave(count):
        return BETA / (count + alpha + BETA)

    if t == 0:
        if s[0] == s[1]:
            return {}
        return {s[0]: stay(0) * leave(0), s[1]: leave(0) * stay(self_transitions(s[1:], s[1]))}
    before = self_transitions(s[:t], s[t - 1])
    if t == len(s) - 1:
        return {} if s[t] == s[t - 1] else {s[t - 1]: stay(before), s[t]: leave(before)}
    if s[t - 1] == s[t + 1]:
        return {}
    after = self_transitions(s[t + 1 :], s[t + 1])
    return {s[t - 1]: stay(before) * leave(before + 1), s[t + 1]: leave(before) * stay(after)}


def paper_sweep(y, regimes, alpha, rng):
    n = len(y)
    s = [math.ceil(t * regimes / n) for t in range(1, n + 1)]
    means = {i: draw_mean([y[t] for t in range(n) if s[t] == i], rng) for i in sorted(set(s))}
    for t in range(n):
        if options := choices(s, t, alpha):
            weights = [
                weight * math.exp(-((y[t] - means[label]) ** 2) / (2 * VARIANCE))
                for label, weight in options.items()
            ]
            s[t] = rng.choices(list(options), weights)[0]
    return tuple(t for t in range(1, n) if s[t] != s[t - 1])


def agreement(n, regimes, alpha=ALPHA):
    """The p-value of both samplers leaving the same distribution of partitions."""
    fit = dphmm.fit(
        Y[:n],
        dphmm.Normal(VARIANCE, 0.0, PRIOR_VARIANCE),
        method="boundary",
        alpha=ALPHA,
        beta=BETA,
        initial_regimes=regimes,
        chains=SWEEPS,
        draws=1,
        warmup=0,
        threads=1,
        rng=0,
    )
    ours = Counter(tuple(fit.partition(chain, 0).tolist()) for chain in range(SWEEPS))
    rng = random.Random(0)
    theirs = Counter(paper_sweep(Y[:n], regimes, alpha, rng) for _ in range(SWEEPS))
    cells = [(ours[key], theirs[key]) for key in ours | theirs]
    table = [cell for cell in cells if sum(cell) >= 20]
    if rare := [cell for cell in cells if sum(cell) < 20]:
        table.append(tuple(map(sum, zip(*rare, strict=True))))
    return stats.chi2_contingency(table).pvalue


@pytest.mark.parametrize(
    ("n", "regimes"),
    [
        pytest.param(2, 2, id="both points are end points"),
        pytest.param(3, 2, id="the first point is alone"),
        pytest.param(4, 2, id="the boundary can reach either end"),
        pytest.param(7, 2, id="one boundary"),
        pytest.param(7, 3, id="a middle regime can be emptied"),
        pytest.param(6, 4, id="lone points between pairs"),
        pytest.param(5, 5, id="every point is alone"),
    ],
)
def test_a_sweep_follows_the_papers_rules(n, regimes):
    assert agreement(n, regimes) > 1e-4


def test_the_comparison_notices_other_rules():
    assert agreement(7, 2, alpha=3 * ALPHA) < 1e-6
