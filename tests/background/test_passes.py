"""The core's passes for a cycle, against their definitions."""

import numpy as np
import pytest

from dphmm import _core
from dphmm._background.cycle import estimate
from dphmm._background.spectrum import Stretch

RNG = np.random.default_rng(0)
VALUES = RNG.normal(size=60) + np.arange(60) / 10
CLOCKS = {
    "even": np.arange(60.0),
    "uneven": np.cumsum(RNG.exponential(size=60)) - 20,
    "out of order": RNG.permutation(60) * 0.9,
    "a long gap": np.arange(60.0) + 1e9 * (np.arange(60) >= 25),
}


def slow_part(times, period):
    offsets = times - times.min()
    blocks = np.minimum(offsets // period, max((offsets.max() + 1) // period - 1, 0))
    at, means = ([x[blocks == b].mean() for b in np.unique(blocks)] for x in (offsets, VALUES))
    if len(at) == 1:
        return means[0]
    left = np.clip(np.searchsorted(at, offsets) - 1, 0, len(at) - 2)
    return np.take(means, left) + (np.diff(means) / np.diff(at))[left] * (
        offsets - np.take(at, left)
    )


@pytest.mark.parametrize("times", CLOCKS.values(), ids=CLOCKS)
@pytest.mark.parametrize(("period", "bins"), [(4, 4), (7.5, 8), (8, 32), (40, 10)])
def test_the_means_by_phase_are_of_what_the_slow_part_leaves(times, period, bins):
    sums, counts = _core.fold(VALUES - slow_part(times, period), times, period, bins)
    filled = np.flatnonzero(counts > 1e-6)
    weights = 1 / np.maximum(counts[filled], counts[filled].mean() / 2)
    expected = np.interp(np.arange(bins), filled, sums[filled] * weights, period=bins)
    means, variance = _core.phase_means(VALUES, times, period, bins)
    np.testing.assert_allclose(means, expected, atol=1e-6)
    assert variance == pytest.approx(weights**2 @ counts[filled] / len(filled) ** 2)


@pytest.mark.parametrize("clock", ["even", "uneven", "out of order"])
@pytest.mark.parametrize("width", [1, 2.5, 200])
def test_slots_hold_the_values_less_their_line_and_fade_at_each_end(clock, width):
    times = CLOCKS[clock]
    rest = VALUES - np.polyval(np.polyfit(times, VALUES, 1), times)
    np.testing.assert_allclose(_core.without_line(VALUES, times), rest, atol=1e-12)
    slots = np.rint((times - times.min()) / width).astype(int)
    middles = (np.arange(slots.max() + 1) + 0.5) / (slots.max() + 1)
    taper = np.sin(np.pi / 2 * np.minimum(10 * np.minimum(middles, 1 - middles), 1)) ** 2
    sums, energy = _core.tapered_slots(VALUES, times, width)
    np.testing.assert_allclose(sums, np.bincount(slots, rest) * taper, atol=1e-12)
    assert energy == pytest.approx((taper[slots] ** 2).sum())


def test_the_floor_is_the_mean_of_the_neighbours_that_are_left():
    power = RNG.exponential(size=400)
    own = power[::2]
    floor, count = _core.power_floor(power, 2, np.array([0, 10.2, 100, 500]), 0, np.array([12.0]))
    assert count.tolist() == [4, 10, 49, 25]
    totals = [own[1:5].sum(), own[5:16].sum(), own[76:125].sum(), own[175:].sum()]
    np.testing.assert_allclose(floor * count, totals)
    floor, _ = _core.power_floor(power, 2, np.array([10.0]), 1, None)
    assert floor[0] == pytest.approx(np.r_[own[5:9], own[12:16]].mean())


def test_a_comb_goes_where_its_harmonics_are_and_stays_without_any():
    ratios = np.ones(200)
    assert _core.best_comb(ratios, 20, 4, 8) == 20
    ratios[[22, 45, 68, 90]], ratios[18] = 10, 25
    assert _core.best_comb(ratios, 20, 4, 8) == 22.5
    assert round(_core.best_comb(ratios, 20, 4, 1)) == 18


@pytest.mark.parametrize("times", [np.zeros(0), np.zeros(3), np.r_[np.arange(59.0), np.nan]])
def test_times_that_do_not_suit_the_values_are_refused(times):
    for call in (
        lambda: _core.phase_means(VALUES, times, 4, 4),
        lambda: _core.tapered_slots(VALUES, times, 1),
    ):
        with pytest.raises(ValueError, match="time"):
            call()


@pytest.mark.parametrize("n", [328, 335, 336])
def test_a_whole_period_that_comes_round_almost_twice_keeps_a_bin_for_each_step(n):
    times = np.arange(float(n))
    shape = np.random.default_rng(0).normal(0, 100, 168)
    found = estimate(Stretch(np.resize(shape, n), times), 168.0).cycle
    np.testing.assert_allclose(found.at(times[:168]), shape - shape.mean(), atol=5)
