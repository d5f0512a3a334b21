"""Places that are not reported, but where a change is still fairly probable."""

import numpy as np

from dphmm._background import as_rates
from dphmm._base import Integers
from dphmm._results import fitted, sizes
from dphmm._results.description import Description
from dphmm._results.record import Places, Record
from dphmm._results.regimes import INTERVAL, Regimes, first_shown
from dphmm._results.sizes import Sizes

LEAST = 0.2
_REACH = 0.05
"""A place takes in this share of its regime on each side, and at least 3 points."""
_RECENT = 200


def _unclaimed(record: Record, regimes: Regimes) -> Integers:
    """The regimes whose starts are changes, but not the match of a reported one."""
    free = regimes.starts > 0
    if len(record.changepoints):
        regime, found = regimes.nearest(record.changepoints)
        margin = np.maximum(record.upper - record.lower, 2)
        at = regimes.starts[regime]
        free[regime[found & (at >= record.lower - margin) & (at <= record.upper + margin)]] = False
    return np.flatnonzero(free)


def _clusters(record: Record, regimes: Regimes) -> list[Integers]:
    """For each place, the regime that starts nearest to it in each draw that has one near."""
    free = _unclaimed(record, regimes)
    free = free[np.argsort(regimes.starts[free], kind="stable")]
    at, draw = regimes.starts[free], np.searchsorted(regimes.offsets, free, side="right") - 1
    places, times = np.unique(at, return_counts=True)
    edges = np.r_[0, record.changepoints, len(record.series)]
    regime = np.searchsorted(edges, places, side="right") - 1
    reach = np.maximum(3, _REACH * np.diff(edges)[regime])
    firsts, lasts = (
        np.searchsorted(at, places - reach),
        np.searchsorted(at, places + reach, "right"),
    )
    hopeful = np.flatnonzero((lasts - firsts >= LEAST * regimes.draws) & (places != edges[regime]))
    taken, covered, clusters = np.zeros(len(at), bool), np.zeros(len(at), bool), []
    # The commonest places first, each with all that is left around it.
    for i in hopeful[np.argsort(-times[hopeful], kind="stable")]:
        if covered[np.searchsorted(at, places[i])]:
            continue
        near = firsts[i] + np.flatnonzero(~taken[firsts[i] : lasts[i]])
        near = near[np.argsort(np.abs(at[near] - places[i]), kind="stable")]
        _, nearest = np.unique(draw[near], return_index=True)
        covered[near] = True
        if len(nearest) >= LEAST * regimes.draws:
            taken[near] = True
            clusters.append(free[near[np.sort(nearest)]])
    return sorted(clusters, key=lambda cluster: regimes.starts[cluster[0]])


def _from_draws(described: Description, regimes: Regimes) -> tuple[Places, Sizes]:
    record = described.record
    if not (clusters := _clusters(record, regimes)):
        return Places(
            record.changepoints[:0], np.zeros(0), record.lower[:0], record.upper[:0]
        ), Sizes.none()
    at = regimes.starts[[cluster[0] for cluster in clusters]]
    ordered = [np.sort(regimes.starts[cluster]) for cluster in clusters]
    lower, upper = np.array([[x[int(share * len(x))] for x in ordered] for share in INTERVAL])
    probability = np.array([len(cluster) for cluster in clusters]) / regimes.draws
    # Its size is that in the draws that have it, between their own regimes.
    rng = np.random.default_rng(record.options.seed)
    later = np.column_stack(
        [np.resize(rng.permutation(cluster), regimes.draws) for cluster in clusters]
    )
    starts, moved, ends = regimes.starts[later - 1], regimes.starts[later], regimes.ends[later]
    first, last = np.sort([starts, ends], axis=1)[:, regimes.draws // 2]
    gained = sizes.gains(described, np.minimum(first, at - 1), at, np.maximum(last, at + 1))
    importance = gained / sizes.variation(described)
    measured = sizes.measure(described, starts, moved, ends, regimes, importance)
    at = first_shown(record, at)
    return Places(at, probability, np.minimum(lower, at), np.maximum(upper, at)), measured


def newest(record: Record) -> int | None:
    """The last point, if it alone is far from its regime: an outlier, or the start of a new one."""
    start = max(len(record.series) - _RECENT, *record.unlimited.changepoints[-1:], 0)
    values = as_rates(record.series.take(slice(start, None))).values / 4
    rows = np.flatnonzero(~np.isnan(values))
    if len(rows) < 2 or record.series.categories or record.background.of_shapes:
        return None
    last, earlier = values[rows[-1]], values[rows[:-1]]
    beyond = max(last - earlier.max(), earlier.min() - last) > np.ptp(earlier) and len(rows) > 10
    return (
        int(start + rows[-1])
        if beyond or start + rows[-1] in record.background.outliers[-1:]
        else None
    )


def _newest(described: Description, at: int) -> tuple[Places, Sizes]:
    """Which it is follows from how often each has happened so far (Laplace's rule)."""
    record = described.fitted.unlimited
    changes, wild = len(record.changepoints), int((record.background.outliers < at).sum())
    mean, level = fitted.curves(record, per_unit=True)
    values = as_rates(record.series).values
    errors = np.abs(
        as_rates(record.series.without(record.background.outliers)).values - mean[:, 0]
    )[max(0, at - _RECENT) : at]
    reach = np.nanquantile(errors, 0.95) if not np.isnan(errors).all() else 0.0
    before, size = level[at : at + 1, 0], values[at : at + 1] - mean[at, 0]
    with np.errstate(all="ignore"):
        gained = np.clip(np.nan_to_num(2 * (size / reach) ** 2, nan=1), 1, 1e300)
    percent = sizes.percent_of(size, before, (before > reach) & (before + size >= 0))
    share = gained / (gained + sizes.variation(described))
    place = np.array([at])
    return (
        Places(place, np.array([(changes + 1) / (changes + wild + 2)]), place, place),
        Sizes.of(
            np.array(["level"]),
            before,
            before + size,
            size,
            size - reach,
            size + reach,
            percent,
            share,
        ),
    )


def find(described: Description, regimes: Regimes, at: int | None) -> tuple[Places, Sizes]:
    """With the `newest` point, if that is given."""
    places, measured = _from_draws(described, regimes)
    if at is None or at in places.changepoints:
        return places, measured
    last, size = _newest(described, at)
    order = np.argsort(np.r_[places.changepoints, at])
    return (
        Places._make(np.r_[a, b][order] for a, b in zip(places, last, strict=True)),
        Sizes._make(column[order] for column in Sizes.joined([measured, size])),
    )
