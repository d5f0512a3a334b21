"""Where exactly each change lies, which windows can tell only to within part of their width.

Each side gets an autoregression, run towards the change so that no lag crosses it. How well the
two predict the points near the change then moves its probability among those points.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dphmm._base import Floats, Integers

_LAGS = 12
_MOST_FITTED = 1024
"""Points on each side."""
_FEWEST_FITTED = 4 * _LAGS
_FREEDOM = 4.0
"""Of the errors, which are taken as Student's t."""
_RIDGE = 1e-6
_BATCH = 16
"""Points, over which the correlation of their evidence is allowed for."""
_DECISIVE = 20.0
"""The nats by which a place may be ruled out, beyond what the windows say."""


def _log_densities(y: Floats, own: slice) -> Floats:
    """Of each point after the first lags, under the autoregression of the `own` points."""

    def rows(x: Floats) -> tuple[Floats, Floats]:
        lagged = sliding_window_view(x - y[own].mean(), _LAGS + 1)
        return lagged[:, :-1], lagged[:, -1]

    lags, values = rows(y[own])
    products = lags.T @ lags
    ridge = _RIDGE * (np.trace(products) + 1) * np.eye(_LAGS)
    weights = np.linalg.solve(products + ridge, lags.T @ values)
    scale = np.abs(values - lags @ weights).mean() * len(values) / (len(values) - _LAGS) + _RIDGE
    lags, values = rows(y)
    squares = ((values - lags @ weights) / scale) ** 2
    return np.asarray(-(_FREEDOM + 1) / 2 * np.log1p(squares / _FREEDOM) - np.log(scale))


def _power(ratios: Floats) -> float:
    """What gives them a variance of twice their mean, as true log likelihood ratios have."""
    sums = np.convolve(ratios - ratios.mean(), np.ones(_BATCH), "valid")
    return float(np.clip(2 * ratios.mean() / (np.mean(sums**2) / _BATCH + _RIDGE), 0, 1))


def _evidence(y: Floats, at: int, near: Integers) -> Floats:
    """For a change at each of the places `near`, given the values of the two regimes."""
    doubt = (near[-1] - near[0]) // 4
    left, right = slice(0, at - doubt), slice(0, len(y) - at - doubt)
    if min(left.stop, right.stop) < _FEWEST_FITTED:
        return np.zeros(len(near))
    # From here on, entry 0 is the point after the first lags.
    forward, backward = _log_densities(y, left), _log_densities(y[::-1], right)[::-1]
    ratios = forward[:-_LAGS] - backward[_LAGS:]
    sides = ratios[: at - doubt - _LAGS], -ratios[at + doubt - _LAGS :]
    power = min(map(_power, sides))
    return np.asarray(power * np.r_[0, ratios.cumsum()][near - _LAGS])


def near(start: int, at: int, end: int, reach: int) -> Integers:
    """The places among which a change may be moved."""
    return np.arange(at - min(reach, (at - start) // 3), at + min(reach, (end - at) // 3) + 1)


def _summing_as(logs: Floats, others: Floats) -> Floats:
    return np.asarray(logs + np.logaddexp.reduce(others) - np.logaddexp.reduce(logs))


def log_factors(
    columns: Sequence[Floats], start: int, at: int, end: int, places: Integers, gains: Floats
) -> Floats:
    """For a change at each of the places, where the windows give these `gains`.

    They leave the sum over the places as it was.
    """
    start, end = max(start, places[0] - _MOST_FITTED), min(end, places[-1] + _MOST_FITTED)
    evidence = np.sum([_evidence(y[start:end], at - start, places - start) for y in columns], 0)
    best = int((gains + evidence).argmax())
    factors = np.maximum(evidence - evidence[best], gains[best] - gains.max() - _DECISIVE)
    # No place sinks below those at the rim, or a search from outside would be held there.
    rim = gains[[0, -1]]
    floor = np.interp(places, places[[0, best, -1]], [rim[0], rim.max(), rim[1]])
    moved = np.maximum(_summing_as(gains + factors, gains), np.minimum(gains, floor))
    return _summing_as(moved, gains) - gains
