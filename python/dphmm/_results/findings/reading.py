"""From a fit to its findings: the level's moves, and the changes that those leave untold."""

from dataclasses import replace

import numpy as np

from dphmm._base import Integers
from dphmm._results.description import Description
from dphmm._results.findings import edges, pieces, quick, slow, weighing
from dphmm._results.findings.level import FEWEST, NEAR, Level
from dphmm._results.findings.quick import Move
from dphmm._results.findings.rows import Findings
from dphmm._results.sizes import percent_of

_SLIGHT = 0.25
"""A bend's size over the slope that follows it."""


def _in_data_units(described: Description, level: Level, moves: list[Move]) -> Findings:
    form, index, end, before, after, doubts, odds, at = map(np.array, zip(*moves, strict=True))
    reach, bends = 1.96 * np.sqrt(doubts.sum(axis=1)), ~np.isnan(at)
    # The estimate, and the ends of its interval, towards which each side goes by its own doubt.
    signs, share = np.array([[0], [-1], [1]]), doubts[:, 0] / doubts.sum(axis=1)
    sides = np.array([before - signs * reach * share, after + signs * reach * (1 - share)])
    rows = np.array([index - 1, np.where(form == "episode", index, end)]).clip(
        0, level.rows[-1] - 1
    )
    levels = np.where(bends, at, sides) + level.centre
    levels = described.within_range(described.means(levels, rows[:, None].repeat(3, axis=1)))
    if not (described.fitted.series.values < 0).any():
        levels = levels.clip(0)
    sides = np.where(bends, sides * described.slope_at(levels), levels)
    (before, after), (size, lower, upper) = sides[:, 0], sides[1] - sides[0]
    clear = np.where(
        bends, np.sign(sides[0, 1]) == np.sign(sides[0, 2]), sides[0, 2] > sides[0, 1].clip(0) / 2
    )
    growths = np.where(bends, described.growth(sides[:, 0], levels[:, 0]), np.nan)
    return Findings.of(
        len(moves),
        form=form,
        kind=np.where(bends, "slope", "level"),
        index=index,
        end=end,
        before=before,
        after=after,
        size=size,
        size_lower=lower,
        size_upper=upper,
        percent=percent_of(size, before, clear & (np.sign(before) != -np.sign(after))),
        total=np.where(form == "episode", size * (end - index), np.nan),
        probability=1 / (1 + np.exp(-odds.clip(-50, 50))),
        back=np.where(form == "episode", -size, np.nan),
        growth_before=growths[0],
        growth_after=growths[1],
    )


def _merged(described: Description, own: Findings, changes: Findings, steps: Integers) -> Findings:
    """A step that the fit has too keeps the fit's figures. A longer move tells the changes in it.

    That is, but for those at the rows where the simplified level `steps`.
    """
    fitted, n = described.fitted, len(described.fitted.series)
    stairs = not (described.likelihood.traits.trend or described.drifts)
    bends, levels = changes.bends, changes.kind == "level"
    coefficients = changes.covariate >= 0
    other = ~coefficients & ~(levels & np.isin(changes.index, steps))
    # On a rate of change, the bends are the story, and no drift tells them.
    gradual = (bends & described.jumps) | (levels & stairs & other)
    reach = NEAR + (own.end - own.index) // 4 * (own.form != "episode") + own.bends * (n // 20)
    firsts = np.searchsorted(np.maximum.accumulate(fitted.upper), own.index - reach).tolist()
    lasts = np.searchsorted(fitted.lower, own.end + reach, "right").tolist()
    told, kept = np.zeros(len(changes), bool), np.ones(len(own), bool)
    probability = own.probability.copy()
    for i, (form, kind) in enumerate(zip(own.form.tolist(), own.kind.tolist(), strict=True)):
        near = np.arange(firsts[i], lasts[i])
        near = near[~told[near]]
        if form == "step":
            kept[i] = not ((changes.kind[near] == kind) | coefficients[near]).any()
            if kind == "level" and bends[near].sum() == 1:  # the slope changed there too
                near = near[~bends[near]]
        elif form == "drift" and bends[near].sum() == 1 and not 0 < own.index[i] < own.end[i] < n:
            # With one bend and an open end, it is what that bend led to, unless the bend is slight.
            (bend,), near = near[bends[near]], near[~bends[near]]
            kept[i] = abs(changes.size[bend]) < _SLIGHT * abs(changes.after[bend])
        if kept[i]:
            near = near[(gradual if form == "drift" or kind == "slope" else other)[near]]
            told[near], probability[i] = True, changes.probability[near].max(initial=probability[i])
    own = replace(own, probability=probability).take(kept)
    return Findings.joined([own, changes.take(~told)]).in_order()


@np.errstate(all="ignore")  # at the ends of the range of doubles
def read(described: Description, changes: Findings) -> Findings:
    """`changes` are the fit's own, as steps."""
    level, series = Level.of(described, changes.index[~changes.bends]), described.fitted.series
    if len(level) < FEWEST or not described.fitted.background.lets_change("level"):
        return weighing.for_series(changes, series)
    rests = edges.rests_of(pieces.simplified(level))
    # Beside a brief episode, the fit's regimes need not be the levels on either side.
    episodes, known = quick.set_aside(rests), changes.index[changes.kind == "level"]
    for episode in episodes:
        known = known[(known < episode.start - NEAR) | (known > episode.end + NEAR)]
    moves, is_quick = quick.between(rests, known)
    moves = episodes + moves
    moves += slow.along(rests, is_quick, trend=described.likelihood.traits.trend)
    found, a, b = changes, rests.ends[:-1], rests.starts[1:]
    if moves:
        own = _in_data_units(described, level, moves)
        own = own.take(~own.bends | described.fitted.background.lets_change("slope"))
        found = _merged(
            described, own, changes, np.intersect1d(level.rows[a[is_quick & (a == b)]], known)
        )
    if not len(found):
        return found
    found = weighing.with_episodes(found, len(series))
    values, path = (described.values(x + level.centre) for x in (level.values, rests.path))
    return weighing.for_series(weighing.weighed(found, values, path, level), series)
