"""From a fit to its findings: the level's moves, and the changes that those leave untold."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from dphmm._base import Floats, Integers
from dphmm._results.description import Description
from dphmm._results.findings import edges, moves, pieces, weighing
from dphmm._results.findings.level import Level, outlier_runs
from dphmm._results.findings.rows import Findings
from dphmm._results.sizes import percent_of

_NEAR = 2
"""Points by which two accounts of one edge may differ."""


def _in_data_units(described: Description, level: Level, found: list[moves.Move]) -> Findings:
    if not found:
        return Findings.of()
    form, kind, start, end, before, after, doubt, odds, at = map(np.array, zip(*found, strict=True))
    index, end, bends = level.rows[start], level.rows[end], kind == "slope"
    reach, rows = 1.96 * np.sqrt(doubt), np.minimum(end, level.rows[-1] - 1)
    # On a curved scale the doubt tells most where the level is higher.
    half = reach / 2
    levels = np.array([before, after, before + half, after - half, before - half, after + half])
    rows = np.array([np.maximum(index - 1, 0), rows] * 3)
    levels = described.means(np.where(bends, at, levels) + level.centre, rows)
    slopes = np.array([before, after, before, after - reach, before, after + reach])
    levels = np.where(bends, slopes * described.slope_at(levels[0]), described.within_range(levels))
    size, lower, upper = levels[1::2] - levels[::2]
    clear = np.where(bends, np.abs(before) > reach, (levels[4] > 0) & (levels[2] < 2 * levels[4]))
    return Findings.of(
        len(found),
        form=form,
        kind=kind,
        index=index,
        end=end,
        before=levels[0],
        after=levels[1],
        size=size,
        size_lower=lower,
        size_upper=upper,
        percent=percent_of(size, levels[0], clear & (np.sign(levels[0]) != -np.sign(levels[1]))),
        probability=1 / (1 + np.exp(-odds.clip(-50, 50))),
    )


def _covering(starts: Integers, ends: Integers, lower: Integers, upper: Integers) -> Integers:
    """For each interval, the first of some spans in order that it touches, or -1."""
    first = np.searchsorted(np.maximum.accumulate(ends), lower)
    return np.where(np.append(starts, np.inf)[first] <= upper, first, -1)


def _merged(described: Description, own: Findings, changes: Findings) -> Findings:
    """A step that the fit has too keeps the fit's figures. A longer move tells all that is in it."""
    fitted, told = described.fitted, np.zeros(len(changes), bool)
    plain = changes.covariate < 0
    stairs = not (described.likelihood.traits.trend or described.drifts)
    kept, probability = np.ones(len(own), bool), own.probability.copy()
    for i, (form, kind, index, end) in enumerate(
        zip(own.form, own.kind, own.index, own.end, strict=True)
    ):
        reach = _NEAR + (end - index) // 4 + (kind == "slope") * len(fitted.series) // 20
        first = np.searchsorted(fitted.upper, index - reach)
        near = np.arange(first, np.searchsorted(fitted.lower, end + reach, "right"))
        if form == "drift":
            near = near[
                (changes.kind[near] == "level") & stairs
                | (changes.kind[near] == "slope") & (index > 0) & (end < len(fitted.series))
            ]
        elif kind == "slope":
            near = near[(changes.kind[near] == "slope") | (changes.kind[near] == "level") & stairs]
        if form == "step" and ((changes.kind[near] == kind) | ~plain[near]).any():
            kept[i] = False
            continue
        told[near] = plain[near]
        probability[i] = changes.probability[near].max(initial=probability[i])
    return Findings.joined(
        [replace(own, probability=probability).take(kept), changes.take(~told)]
    ).in_order()


def read(described: Description, changes: Findings) -> Findings:
    """`changes` are the fit's own, as steps."""
    level = Level.of(described, changes.index[(changes.kind != "slope") | (changes.covariate >= 0)])
    if len(level) < 8 or not level.squares > 0:
        return changes
    rests = edges.rests_of(pieces.simplified(level))
    wander = described.wander_rate
    sure = _covering(level.sure, level.sure, rests.ends[:-1] - _NEAR, rests.starts[1:] + _NEAR) >= 0
    quick, is_quick = moves.quick(rests, wander, sure)
    own = _in_data_units(described, level, quick + moves.slow(rests, is_quick, wander))
    found = _merged(described, own, changes)
    values, path = (described.values(x + level.centre) for x in (level.values, rests.path))
    scale = float(np.abs(values - path[0]).max()) or 1.0
    noise = float(level.weights @ ((values - path) / scale) ** 2)
    found = weighing.with_episodes(found, described.fitted.series)
    return weighing.weighed(found, len(described.fitted.series), scale, noise, float(np.ptp(path)))
