"""From a fit to its findings: the level's moves, and the changes that those leave untold."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from dphmm._base import Floats, Integers
from dphmm._results.description import Description
from dphmm._results.findings import episodes, moves, weighing
from dphmm._results.findings.level import FEWEST, NEAR, Level
from dphmm._results.findings.moves import Move
from dphmm._results.findings.path import beyond_noise
from dphmm._results.findings.rows import Findings
from dphmm._results.findings.runs import cancel
from dphmm._results.record import Record
from dphmm._results.sizes import percent_of

_NEAR_BEND = 0.1
"""The share of the series by which two accounts of one bend may differ."""


def _in_data_units(described: Description, level: Level, found: list[Move]) -> Findings:
    form, index, end, before, after, early, late, log_odds = map(np.array, zip(*found, strict=True))
    # The estimate, and the ends of its interval, towards which each side goes by its own variance.
    reach = np.array([[0], [-1.96], [1.96]]) / np.sqrt(early + late)
    sides = np.array([before - reach * early, after + reach * late]) + level.centre
    is_episode = form == "episode"
    rows = np.array([index - 1, np.where(is_episode, index, end)]).clip(0, level.rows[-1] - 1)
    sides = described.within_range(described.means(sides, rows[:, None].repeat(3, axis=1)))
    if not (described.fitted.series.values < 0).any():
        sides = sides.clip(0, np.inf if described.fitted.series.trials is None else 1)
    (before, highest, lowest), (after, _, _) = sides
    size, lower, upper = sides[1] - sides[0]
    has_percent = (lowest > highest.clip(0) / 2) & (after >= 0)
    return Findings.of(
        len(found),
        form=form,
        index=index,
        end=end,
        before=before,
        after=after,
        size=size,
        size_lower=lower,
        size_upper=upper,
        percent=percent_of(size, before, has_percent),
        total=np.where(is_episode, size * (end - index), np.nan),
        probability=1 / (1 + np.exp(-log_odds)),
        back=np.where(is_episode, -size, np.nan),
    )


def _tellers(fitted: Record, own: Findings, in_drift: NDArray[np.bool_]) -> Integers:
    """For each of the fit's changes, the nearest move that its interval reaches, or -1.

    A drift takes only those that no other move does, and that are `in_drift`.
    """
    reach = NEAR + (own.end - own.index) // 4 * (own.form != "episode")
    firsts = np.searchsorted(np.maximum.accumulate(fitted.upper), own.index - reach)
    lasts = np.searchsorted(fitted.lower, own.end + reach, "right")
    counts = np.maximum(lasts - firsts, 0)
    # Every pair of a move and a change within its reach.
    move = np.arange(len(own)).repeat(counts)
    change = np.arange(len(move)) - (counts.cumsum() - counts - firsts)[move]
    at, drift = fitted.changepoints[change], (own.form == "drift")[move]
    distance = np.where(drift, np.inf, np.abs(at - at.clip(own.index[move], own.end[move])))
    order = np.lexsort(((own.end - own.index)[move], distance))
    order = order[(~drift | in_drift[change])[order]]
    told, nearest = np.unique(change[order], return_index=True)
    tellers = np.full(len(in_drift), -1)
    tellers[told] = move[order[nearest]]
    return tellers


def _merged(
    described: Description, own: Findings, changes: Findings, corners: Integers
) -> Findings:
    """A move tells the fit's changes within it, but a step that is one of them keeps its figures.

    Where the fit has bends at all the slow path's `corners`, either those or its drifts can tell
    it. The bends do if there is just one, or if the fit was of a rate of change.
    """
    fitted, levels, coefficients = described.fitted, changes.kind == "level", changes.covariate >= 0
    bends = changes.bends & (_tellers(fitted, own, levels) < 0)
    apart = np.abs(corners[:, None] - changes.index[bends]) / len(fitted.series)
    by_bends = (apart < _NEAR_BEND).any(axis=1).all() and (bends.sum() == 1 or not described.jumps)
    if by_bends and len(corners):
        own = own.take(own.form != "drift")

    tellers = _tellers(fitted, own, levels | (bends & (not by_bends)))
    told, probability = tellers >= 0, own.probability.copy()
    np.maximum.at(probability, tellers[told], changes.probability[told])
    at_step = np.append(own.form == "step", False)[tellers]
    # Neither a change of spread or dynamics nor a bend stands in for a step of the level.
    alike = cancel(changes.size, -np.append(own.size, np.nan)[tellers])
    same = at_step & ((levels & alike) | coefficients)
    own = replace(own, probability=probability).take(~np.isin(np.arange(len(own)), tellers[same]))
    return Findings.joined([own, changes.take(~told | same | coefficients)]).in_order()


def _moves(level: Level, *, trend: bool) -> tuple[list[Move], Floats, Integers]:
    """With the path that they tell, and the rows at which its slow part turns."""
    path = beyond_noise(level)
    found, quick_sum = moves.quick(path)
    told, corners = quick_sum + path.heights[0], level.rows[:0]
    if level.wanders or len(found) < np.count_nonzero(path.rises):
        slow = moves.slow_path(path, quick_sum)
        found += moves.drifts(level, slow, found, trend=trend)
        told, corners = quick_sum + slow.values, level.rows[slow.knots[1:-1]]
    return moves.brief(path, told) + found, told, corners


@np.errstate(all="ignore")  # at the ends of the range of doubles
def read(described: Description, changes: Findings) -> Findings:
    """`changes` are the fit's own, as steps."""
    series = described.fitted.series
    if not described.fitted.background.lets_change("level"):
        return weighing.for_series(changes, series)
    level = Level.of(described, changes.index[~changes.bends])
    if len(level) < FEWEST:
        return weighing.for_series(changes, series)

    own, told, corners = _moves(level, trend=described.likelihood.traits.trend)
    found = changes
    if own:
        # The path's figures agree with each other, so its moves are paired before the fit's join.
        rows = episodes.paired(_in_data_units(described, level, own).in_order(), len(series))
        found = _merged(described, rows, changes, corners)
    if not len(found):
        return found
    found = episodes.paired(found, len(series))
    if len(level.spikes[0]):
        found = episodes.with_spikes(found, *level.spikes)
    values, path = (described.values(x + level.centre) for x in (level.values, told))
    if level.runs:
        starts, ends, means, _ = map(np.array, zip(*sorted(level.runs), strict=True))
        beside = path[np.searchsorted(level.rows, starts) - 1]
        excesses = (described.values(means + level.centre) - beside) * (ends - starts)
        found = episodes.as_held(found, starts, excesses)
    found = replace(found, scatter=float(np.std(level.values - told)))
    return weighing.for_series(weighing.weighed(found, values, path, level), series)
