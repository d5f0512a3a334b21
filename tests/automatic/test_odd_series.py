"""What must hold on any series, however short, constant, spiky, tied or long."""

import numpy as np
import pytest

from support import odd
from support.harness import fit_quietly

MANY = 3
each_generator = pytest.mark.parametrize("generator", odd.GENERATORS, ids=lambda g: g.__name__)


def fit(y, **options):
    return fit_quietly(y, chains=2, draws=100, rng=0, **options)


def levels(result):
    changes = result.changes[result.changes["kind"] == "level"]
    first = result.segments.columns[4]
    means = result.segments["average" if first == "intercept" else first]
    return np.r_[result.fitted()["level"], changes["before"], changes["after"], means]


@each_generator
@pytest.mark.parametrize("n", [5, 8, 40, 300])
def test_levels_lie_within_the_data(generator, n):
    for seed in range(4):
        y = odd.draw(generator, seed, n)
        # Five 0s or 1s may come from a share that is a little away from them.
        slack = y.std() if np.ptp(y) else 0.15 * (y[0] or 1)
        for series in (y, np.r_[y, 3 * y[::-1]]):
            found = levels(fit(series))
            assert series.min() - slack <= found.min(), seed
            assert found.max() <= series.max() + 3 * slack, seed


@each_generator
@pytest.mark.parametrize("n", [8, 40, 1000])
def test_a_factor_or_more_of_the_same_does_not_bring_many_changes(generator, n):
    quiet = [s for s in range(2) if not len(fit(odd.draw(generator, s, n)).changepoints)]
    assert quiet
    for seed in quiet:
        y = odd.draw(generator, seed, n)
        for series in (500 * y, 0.37 * y, odd.draw(generator, seed, 20 * n)):
            assert len(fit(series).changepoints) < MANY, seed


@pytest.mark.parametrize("scale", [None, "log"])
def test_one_dropout_leaves_the_level(scale):
    y = np.full(40, 17_000)
    y[20] = 1
    result = fit(y, scale=scale)
    np.testing.assert_allclose(result.fitted()["level"], 17_000, rtol=0.01)
    np.testing.assert_allclose(result.forecast(1), 17_000, rtol=0.01)


def test_the_mean_of_two_modes_on_logs_is_their_average():
    y = odd.two_modes(np.random.default_rng(0), 400, 0.5)
    result = fit(y, model="normal", scale="log", min_length=50)
    assert result.segments["mean"].item() == pytest.approx(y.mean(), rel=0.1)


def test_ordinary_points_of_a_short_series_are_no_outliers():
    series = np.random.default_rng(0).normal(10, 1, (150, 8))
    assert sum(len(fit(y).outliers) > 0 for y in series) <= 2
    spiked = series[:30] + 15 * (np.arange(8) == 4)
    assert sum(fit(y).outliers.tolist() == [4] for y in spiked) >= 18


def test_prices_in_cents_are_no_counts():
    cents = np.array([999, 999, 1999, 999, 999, 1999, 999, 999, 4999, 999, 999, 999, 1999, 999])
    assert not any(len(fit(factor * cents).changepoints) for factor in (0.01, 1, 10))
