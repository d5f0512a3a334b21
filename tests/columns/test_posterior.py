"""Both models of several columns against enumeration, with missing cells."""

import itertools

import numpy as np
import pytest
from scipy import special, stats

import dphmm
from dphmm import _core
from dphmm._sampling import Options, sample_of
from dphmm._tables.covariance import Prior
from support import enumeration, harness

ALPHA, BETA = 3.0, 1.5
Y = np.array(
    [
        [0.3, -0.8, 0.1, 0.5, 0.2, 1.6, 2.1, np.nan, 1.2, 1.9],
        [0.1, -0.2, np.nan, 0.9, -0.3, 0.4, np.nan, 1.0, -0.6, 0.2],
        [-0.4, 0.9, 0.2, 7.1, 6.3, 7.2, 6.4, 7.9, 5.1, 4.4],
    ]
).T
N, D = Y.shape
ROWS = _core.Rows(Y)
PRIOR = Prior(np.array([[1, 0.3, 0], [0.3, 0.8, -0.2], [0, -0.2, 2.0]]), 3.0, 0.2)


def subsets(count, top=1):
    """Each set of movers, with its log prior."""
    for movers in itertools.product([False, True], repeat=count):
        odds = (2.0 * count) ** np.linspace(-1, top, 5)
        if any(movers):
            sparse = odds ** sum(movers) / ((1 + odds) ** count - 1)
            yield movers, np.log(sparse.mean())


def sitting_out(marginals, histories):
    def marginal(start, end):
        both = []
        for own, (firsts, since) in zip(marginals, histories, strict=True):
            begin = max([0, *(b for a, b in zip(firsts, since, strict=True) if a <= start)])
            both.append((own(begin, end) - own(begin, start), own(start, end)))
        return special.logsumexp(
            [
                prior + sum(pair[moves] for pair, moves in zip(both, movers, strict=True))
                for movers, prior in subsets(len(marginals))
            ]
        )

    return marginal


def normals(y):
    return [enumeration.normal(x, 1.0, 1.0, 9.0) for x in y.T]


def cores(y):
    return [_core.normal(x.copy(), 1.0, 1.0, 9.0) for x in y.T]


def wishart(y, prior, shared=None):
    """Each complete row's Student t, given those before it. `shared` restarts only the mean."""
    complete = ~np.isnan(y).any(axis=1)
    centre = y[complete].mean(axis=0)

    def marginal(start, end):
        mean, weight, total = centre, prior.mean_weight, 0.0
        freedom, scale = prior.covariance_weight, prior.covariance_weight * prior.covariance
        for t in range(start, end):
            if t in (shared or ()):
                mean, weight = centre, prior.mean_weight
            if complete[t]:
                shape = scale * (weight + 1) / (weight * freedom)
                total += stats.multivariate_t.logpdf(y[t], mean, shape, freedom)
                scale = scale + np.outer(y[t] - mean, y[t] - mean) * weight / (weight + 1)
                mean, weight, freedom = mean + (y[t] - mean) / (weight + 1), weight + 1, freedom + 1
        return total

    return marginal


def shifts():
    core, histories = _core.together(cores(Y), Options().to_core())
    assert any(firsts for firsts, _ in histories)
    return core, sitting_out(normals(Y), histories)


def covariance():
    return PRIOR.model(ROWS), wishart(Y, PRIOR)


def covariance_and_incomplete_rows():
    rest = np.where(np.isnan(Y).any(axis=1, keepdims=True), Y, np.nan)
    core, histories = _core.together([PRIOR.model(ROWS), *cores(rest)], Options().to_core())
    return core, sitting_out([wishart(Y, PRIOR), *normals(rest)], histories)


@pytest.mark.parametrize("build", [shifts, covariance, covariance_and_incomplete_rows])
@pytest.mark.parametrize("min_length", [1, 2])
def test_both_methods_match_enumeration(build, min_length):
    core, marginal = build()
    exact = enumeration.enumerate_posterior(N, marginal, ALPHA, BETA, min_length=min_length)
    options = {"alpha": ALPHA, "beta": BETA, "min_length": min_length, "seed": 1}
    summed, _ = sample_of(core, Options("exact", **options), None)
    np.testing.assert_allclose(summed.exact_change, exact.change_probability, atol=1e-9)
    assert summed.log_evidence == pytest.approx(exact.log_evidence, abs=1e-8)
    drawn, _ = sample_of(core, Options(draws=5000, **options), None)
    starts = np.zeros((4, 5000, N), bool)
    for chain, boundaries in enumerate(drawn.boundaries):
        starts[chain, np.repeat(np.arange(5000), np.diff(drawn.offsets[chain])), boundaries] = True
    harness.assert_samples(starts, exact)


def test_fit_matches_enumeration():
    _, marginal = shifts()
    exact = enumeration.enumerate_posterior(N, marginal, ALPHA, BETA)
    model = dphmm.Normal(1.0, 1.0, 9.0)
    fit = harness.fit_quietly(Y, model, alpha=ALPHA, beta=BETA, draws=5000, rng=2)
    harness.assert_samples(harness.indicators(fit), exact)


@pytest.mark.parametrize("at", [2, 6])
def test_with_one_change_a_column_that_stays_has_one_mean(at):
    y = Y[:, :2]
    core, histories = _core.together(cores(y), Options().to_core())
    assert not any(firsts for firsts, _ in histories)
    ways = [(own(0, N), own(0, at) + own(at, N)) for own in normals(y)]
    full, logs = (
        {movers: p + ways[0][movers[0]] + ways[1][movers[1]] for movers, p in subsets(2, top)}
        for top in (1, 0)
    )
    expected = special.logsumexp(list(full.values()))
    assert core.log_marginal([at], np.zeros(0)) == pytest.approx(expected, abs=1e-9)
    total = special.logsumexp(list(logs.values()))
    gains = np.stack([_core.gains(member, [[at]]) for member in cores(y)], axis=-1)
    expected = [sum(np.exp(v - total) for movers, v in logs.items() if movers[j]) for j in (0, 1)]
    np.testing.assert_allclose(_core.moved(gains)[0].ravel(), expected, atol=1e-9)


@pytest.mark.parametrize("count", [1, 40, 1000])
@pytest.mark.parametrize("gains", [(-2.0, 1.0), (-300.0, -250.0), (-5.0, 4000.0), (900.0, 900.0)])
def test_the_sum_over_movers_keeps_its_digits(count, gains):
    """All members but one have the first gain, so subsets can be counted."""
    most, one = gains
    others, terms = np.arange(count), []
    ways = -np.log(count) - special.betaln(others + 1, count - others) + others * most
    for odds in (2.0 * count) ** np.linspace(-1, 0, 5):
        every = count * np.log1p(odds)
        logs = ways + others * np.log(odds) - every - np.log(-np.expm1(-every))
        terms += [*logs[1:], *(logs + np.log(odds) + one)]
    moved, together = _core.moved(np.array([[[most] * (count - 1) + [one]]]))
    assert together.item() == pytest.approx(special.logsumexp(terms) - np.log(5), rel=1e-9)
    assert 1 - 1e-9 <= moved.sum() <= count


def test_one_covariance_for_all_regimes():
    expected = wishart(Y, PRIOR, shared=[3, 8])(0, N) - PRIOR.cost(np.array([7]))
    assert PRIOR.log_marginal_if_shared(ROWS, np.array([3, 8])) == pytest.approx(expected)


def test_draws_of_means_and_covariance():
    count, rows = 40_000, Y[~np.isnan(Y).any(axis=1)]
    core = Prior(PRIOR.covariance, 9.0, 0.2).model(ROWS)
    draws = core.draw_regimes([0] * count, [N] * count, [0, count], core.hyperparameters, 3)
    expected = (9 * PRIOR.covariance + np.cov(rows.T) * (len(rows) - 1)) / (9 + len(rows) - 2)
    errors = draws[:, :D] - rows.mean(axis=0)
    lower = np.tril_indices(D)
    spread = errors[:, lower[0]] * errors[:, lower[1]] * (len(rows) + 0.2)
    for values, mean in ((errors, 0), (draws[:, D:], expected[lower]), (spread, expected[lower])):
        assert (np.abs(values.mean(axis=0) - mean) < 5 * values.std(axis=0) / count**0.5).all()
