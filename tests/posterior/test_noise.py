"""The core's passes over correlated noise and over cycles, against dense matrices."""

import itertools

import numpy as np
import pytest
from scipy import linalg, optimize, signal, stats

from dphmm import _core
from support import enumeration as oracle
from support import grid

Y = grid.case("normal", missing=True).y
FACTORS = 1 + grid.CYCLE
NOISES = {
    "correlated": (0.6, 0.4, grid.EVEN, grid.ONES),
    "correlated, uneven": (0.9, 0.99, grid.UNEVEN, FACTORS),
    "drifting, uneven": (1.0, 0.3, grid.UNEVEN, FACTORS),
    "white": (0.0, 0.0, grid.EVEN, FACTORS),
}
every_noise = pytest.mark.parametrize("noise", NOISES.values(), ids=NOISES)
level_or_trend = pytest.mark.parametrize("trend", [False, True])


def regimes(y, noise, changepoints):
    """Each one's rows, which of them are observed, and its noise."""
    for start, end in itertools.pairwise([0, *changepoints, len(y)]):
        rows = np.arange(start, end)
        yield rows, ~np.isnan(y[rows]), (*noise[:2], noise[2][rows], noise[3][rows])


@every_noise
@level_or_trend
@pytest.mark.parametrize("shared", [True, False])
def test_draws_follow_the_conjugate_posterior(noise, trend, shared):
    width, count, shape, typical = 1 + trend, 20_000, 2, 0.75
    mean, spread = np.array([1, 0.1])[:width], np.array([2, 0.2])[:width]
    variance = typical if shared else _core.Prior.inverse_gamma(shape, shape * typical)
    model = _core.in_noise(Y, noise, trend, variance, mean, spread)
    starts, ends = np.full(count, 3), np.full(count, 11)
    drawn = model.draw_regimes(starts, ends, [0, count], model.hyperparameters, 0)

    _, (rows, seen, own), _ = regimes(Y, noise, [3, 11])
    middle = own[2][[0, -1]].mean()
    design = np.vander(own[2][seen] - middle, width, increasing=True)
    errors = Y[rows][seen] - design @ mean
    inverse = np.linalg.inv(oracle.noise_covariance(*own)[np.ix_(seen, seen)])
    precision = design.T @ inverse @ design + np.diag(typical / spread)
    shift = np.linalg.solve(precision, design.T @ inverse @ errors)
    squares = errors @ inverse @ errors - shift @ precision @ shift

    drawn[:, 0] += trend * drawn[:, 1] * middle
    scores = (drawn[:, :-1] - mean - shift) @ np.linalg.cholesky(precision) / drawn[:, -1:] ** 0.5
    for score in (*scores.T, scores.sum(axis=1) / np.sqrt(width)):
        assert stats.kstest(score, "norm").pvalue > 1e-4
    if shared:
        assert (drawn[:, -1] == typical).all()
    else:
        exact = stats.invgamma(shape + seen.sum() / 2, scale=shape * typical + squares / 2)
        assert stats.kstest(drawn[:, -1], exact.cdf).pvalue > 1e-4


def restricted(y, noise, changepoints, trend):
    """The best variance, and the restricted log likelihood there."""
    squares = freedom = log_determinant = 0
    for rows, seen, own in regimes(y, noise, changepoints):
        if seen.any():
            root = np.linalg.cholesky(oracle.noise_covariance(*own)[np.ix_(seen, seen)])
            design = np.vander(own[2][seen], min(1 + trend, seen.sum()))
            design, values = (
                linalg.solve_triangular(root, x, lower=True) for x in (design, y[rows][seen])
            )
            squares += ((values - design @ np.linalg.lstsq(design, values, None)[0]) ** 2).sum()
            freedom += len(values) - design.shape[1]
            log_determinant += 2 * np.log(root.diagonal()).sum()
            log_determinant += np.linalg.slogdet(design.T @ design)[1]
    return squares / freedom, -(freedom * np.log(squares / freedom) + log_determinant) / 2


@every_noise
@level_or_trend
@pytest.mark.parametrize("changepoints", [[], [1, 2, 6]])
def test_the_restricted_likelihood(noise, trend, changepoints):
    found = _core.fit_noise(Y, noise, changepoints, trend, None)
    assert found[2:] == pytest.approx(restricted(Y, noise, changepoints, trend), abs=1e-9)


@pytest.mark.parametrize(("persistence", "wander"), [(0.5, 0.9), (0.9, 0.3), (1, 0.02), (1, 0.7)])
@pytest.mark.parametrize("seed", range(3))
def test_the_search_for_the_shape_reaches_the_top(persistence, wander, seed):
    shocks, white = np.random.default_rng(seed).standard_normal((2, 2000))
    y = signal.lfilter([wander**0.5], [1, -persistence], shocks) + (1 - wander) ** 0.5 * white
    y[1000:] += 50
    drifts = persistence == 1
    found = _core.fit_noise(y, (0, 0, None, None), [1000], False, np.inf if drifts else 100)

    def loss(shape):
        return -_core.fit_noise(y, (*shape, None, None), [1000], False, None)[-1]

    bounds = [(1, 1) if drifts else (0, 0.99), (0, 0.9999)]
    top = optimize.minimize(loss, [persistence, wander], bounds=bounds)
    assert found[-1] == pytest.approx(-loss(found[:2]), abs=1e-9)
    assert found[-1] > -top.fun - 0.5  # within one standard error
    assert found[2] == pytest.approx(1, rel=0.15)


@every_noise
@pytest.mark.parametrize("changepoints", [[], [1, 2, 6]])
def test_the_path_is_that_of_a_dense_smoother(noise, changepoints):
    path = np.array(_core.trace_noise(Y, noise, changepoints))
    for rows, seen, own in regimes(Y, noise, changepoints):
        wander = oracle.wander_covariance(*own)
        total = oracle.noise_covariance(*own)[np.ix_(seen, seen)]
        weights = wander[:, seen] @ np.linalg.inv(total)
        innovations = np.full(len(rows), np.nan)
        innovations[seen] = np.linalg.solve(np.linalg.cholesky(total), Y[rows][seen])
        expected = innovations, weights @ Y[rows][seen], np.diag(wander - weights @ wander[seen])
        np.testing.assert_allclose(path[:, rows], expected, atol=1e-10)


@pytest.mark.parametrize(("period", "bins"), [(5, 5), (3.7, 8), (20, 4), (2, 1)])
@pytest.mark.parametrize("clock", [None, grid.UNEVEN - 5])
def test_a_cycle_is_interpolated_and_folding_is_the_transpose(period, bins, clock):
    times, knots = grid.EVEN if clock is None else clock, np.arange(bins) * period / bins
    weights = np.array([np.interp(times, knots, row, period=period) for row in np.eye(bins)])
    table, values = np.cos(np.arange(bins)), Y.copy()
    _core.add_cycle(values, clock, period, table)
    np.testing.assert_allclose(values, Y + table @ weights, atol=1e-12)
    expected = weights @ np.nan_to_num(Y), weights @ ~np.isnan(Y)
    np.testing.assert_allclose(_core.fold(Y, clock, period, bins), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("persistence", "wander"), [(0, 0), (0.7, 0.5), (0.99, 0.9999), (1, 1e-4), (1, 0.9)]
)
@pytest.mark.parametrize("slope", [None, 1000])
def test_late_short_regimes_of_a_long_series_keep_their_digits(persistence, wander, slope):
    n, trend = 1_000_000, slope is not None
    shocks, white = np.random.default_rng(0).standard_normal((2, n))
    times = np.arange(n, dtype=float)
    y = signal.lfilter([wander**0.5], [1, -persistence], shocks) + (1 - wander) ** 0.5 * white
    y += 1e6 + (slope or 0) * times
    mean, spread = ([y[-5], slope], [1e6, 1]) if trend else ([y[-50]], [100])
    model = _core.in_noise(y, (persistence, wander, None, None), trend, 1.0, mean, spread)
    dense = oracle.in_noise(y, (persistence, wander, times, np.ones(n)), 1.0, mean, spread)
    for lengths in [(1, 1), (2, 3), (5, 40), (40, 2)]:
        start, cut = n - sum(lengths), n - lengths[1]
        split, whole = (
            model.log_marginal(cuts, model.hyperparameters) for cuts in ([start, cut], [start])
        )
        expected = dense(start, cut) + dense(cut, n) - dense(start, n)
        assert split - whole == pytest.approx(expected, abs=0.01)
