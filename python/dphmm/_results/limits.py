"""Cutting the reported changes down to those that matter. The posterior stays as it is."""

import math
from dataclasses import replace

import numpy as np

from dphmm._base import Floats, Integers
from dphmm._results import sizes
from dphmm._results.record import Limits, Places, Record
from dphmm._results.regimes import INTERVAL, Regimes, first_shown
from dphmm._results.sizing import describe

_MOST_CANDIDATES = 1000
"""Every pair of them is scored."""
_GRID = 200
_WEAKEST = 0.1
"""The share of the changes that one round of merging may remove."""


class _Scores:
    """The log posterior of regimes, with all that they share at its median."""

    def __init__(self, record: Record) -> None:
        if record.background.of_shapes:
            self._core, self._shared = record.tempered().core, np.zeros(0)
        else:
            self._core, self._shared = record.likelihood().core, record.typical
        self._alpha, self._beta = (float(np.median(x)) for x in (record.alpha, record.beta))
        self._n, self._shortest = len(record.series), record.options.min_length

    def __call__(self, starts: Integers, ends: Integers) -> Floats:
        from scipy.special import betaln

        starts, ends = np.broadcast_arrays(starts, ends)
        lengths = betaln(self._alpha + (ends - starts - 1), self._beta + (ends < self._n))
        scores = (
            self._core.log_marginals(starts, ends, self._shared)
            + lengths
            - betaln(self._alpha, self._beta)
        )
        return np.where(ends - starts >= self._shortest, scores, -np.inf)


def weakest(worth: Floats, eligible: int) -> Integers:
    """Among the `eligible` lowest, those that are lower than both their neighbours."""
    ranks = np.argsort(np.argsort(worth, kind="stable"))
    around = np.r_[len(ranks), ranks, len(ranks)]
    return np.flatnonzero((ranks < eligible) & (ranks < around[:-2]) & (ranks < around[2:]))


def _merged(score: _Scores, edges: Integers, most: int) -> Integers:
    while (excess := len(edges) - 2 - most) > 0:
        parts = score(edges[:-1], edges[1:])
        worth = parts[:-1] + parts[1:] - score(edges[:-2], edges[2:])
        edges = np.delete(edges, 1 + weakest(worth, min(excess, math.ceil(_WEAKEST * len(worth)))))
    return edges


def _best_subset(score: _Scores, nodes: Integers, most: int) -> Integers:
    """By dynamic programming, a change at a time."""
    starts, ends = np.triu_indices(len(nodes), 1)
    table = np.full((len(nodes), len(nodes)), -np.inf)
    table[ends, starts] = score(nodes[starts], nodes[ends])
    best, steps, totals = table[:, 0], [], [table[-1, 0]]
    for _ in range(most):
        paths = table + best
        steps.append(paths.argmax(axis=1))
        best = paths[np.arange(len(nodes)), steps[-1]]
        totals.append(best[-1])
    chosen = [len(nodes) - 1]
    for step in reversed(steps[: int(np.argmax(totals))]):
        chosen.append(step[chosen[-1]])
    return np.asarray(nodes[[0, *reversed(chosen)]])


def _at_most(record: Record, changepoints: Integers, most: int) -> Integers:
    """The best changes need not be among those reported: a few lines through many bends are not."""
    n, score = len(record.series), _Scores(record)
    edges = _merged(score, np.r_[0, changepoints, n], max(most, _MOST_CANDIDATES - _GRID))
    if most >= _MOST_CANDIDATES - _GRID:
        return edges[1:-1]
    if record.background.of_shapes:  # each is on its point already, which these scores are not
        return _best_subset(score, edges, most)[1:-1]
    grid = np.linspace(0, n, _GRID).astype(np.int64)
    edges = _best_subset(score, np.union1d(edges, grid), most)
    for i in np.flatnonzero(~np.isin(edges[1:-1], changepoints)) + 1:
        reach = n // _GRID + 1
        cuts = np.arange(
            max(edges[i - 1] + 1, edges[i] - reach), min(edges[i + 1], edges[i] + reach + 1)
        )
        edges[i] = cuts[
            (score(edges[i - 1 : i], cuts) + score(cuts, edges[i + 1 : i + 2])).argmax()
        ]
    return edges[1:-1]


def _located(record: Record, changepoints: Integers) -> Places:
    """A change inside the interval of one that was reported is that one, and keeps its figures."""
    old = record.places
    nearest = np.minimum(np.searchsorted(old.upper, changepoints), len(old.upper) - 1)
    exact = np.minimum(np.searchsorted(old.changepoints, changepoints), len(old.upper) - 1)
    nearest = np.where(old.changepoints[exact] == changepoints, exact, nearest)
    probability, lower, upper = old.probability[nearest], old.lower[nearest], old.upper[nearest]
    new = np.flatnonzero((changepoints < lower) | (changepoints > upper))
    if len(new):
        regimes = Regimes.of(record, 2000)
        regime, found = regimes.nearest(changepoints)
        # It stands for the changes around it, so its interval reaches as far as those.
        for i in new:
            matches = np.r_[changepoints[i], regimes.starts[regime[found[:, i], i]]]
            low, high = np.quantile(matches, INTERVAL, method="inverted_cdf")
            lower[i], upper[i] = min(low, changepoints[i]), max(high, changepoints[i])
            probability[i] = found[:, i].mean()
    return Places(changepoints, probability, lower, upper)


def applied(record: Record, limits: Limits) -> Record:
    """Starts from all the changes, whatever limits the record had."""
    whole = limited = record.unlimited
    if not limits:
        return whole
    while len(places := limited.changepoints):
        ratios = np.full(len(places), np.inf)
        if limits.min_size:
            measured = sizes.of_changes(describe(limited), sizes.draws_for(whole))
            ratios = limits.shortfall(measured.size, measured.before)
        if small := int((ratios < 1).sum()):
            places = np.delete(places, weakest(ratios, small))
        elif limits.max_changes is not None and len(places) > limits.max_changes:
            places = first_shown(whole, _at_most(whole, places, limits.max_changes))
        else:
            break
        limited = whole.reporting(_located(whole, places), whole.places)
    return replace(limited, limits=limits)
