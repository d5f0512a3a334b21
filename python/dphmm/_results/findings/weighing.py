"""How large each finding is on the plot."""

from dataclasses import replace

import numpy as np

from dphmm._base import Floats
from dphmm._results.findings.level import Level
from dphmm._results.findings.path import VISIBLE
from dphmm._results.findings.rows import Findings
from dphmm._series import Series

_SMALL = 0.1
"""The share of the largest finding, and of the level's range, under which one is a sliver."""


def _reach(found: Findings, n: int) -> Floats:
    """For each, `left * right / (left + right)` of its distances to its lasting neighbours."""
    middles = (found.index + found.end) / 2
    marks = np.concatenate([[0], np.sort(middles[found.lasting | found.bends]), [n]])
    left = middles - marks[np.searchsorted(marks, found.index).clip(1) - 1]
    right = marks[np.searchsorted(marks, found.end, "right").clip(0, len(marks) - 1)] - middles
    return np.asarray(left * right / (left + right))


def _own_sizes(found: Findings, unit: float) -> Floats:
    """Absolute. A drift gets no credit for the steps and ramps within it."""
    size = np.nan_to_num(found.size / unit)
    sums = np.append(0, np.cumsum(size * found.lasting))
    firsts, lasts = np.searchsorted(found.index, [found.index + 1, found.end])
    return np.asarray(np.abs(size - (found.form == "drift") * (sums[lasts] - sums[firsts])))


def weighed(found: Findings, values: Floats, path: Floats, level: Level) -> Findings:
    """With their importance, and without slivers. `values` and `path` are in the data's units."""
    unit = max(np.abs(values).max(), np.nanmax(np.abs(found.size), initial=1e-300))
    n, lengths, bends = level.rows[-1], found.end - found.index, found.bends
    size, reach, episodes = _own_sizes(found, unit), _reach(found, n), found.form == "episode"

    # The squares that each explains. Other kinds keep the share of the noise that the fit gave.
    squares = size**2 * np.select(
        [bends, episodes], [reach**3 / 3, lengths * (1 - lengths / n)], reach - lengths / 6
    )
    noise = level.weights @ (values / unit - path / unit) ** 2
    others = ~bends & (found.kind != "level")
    shares = found.importance[others]
    squares[others] = noise * shares / max(1 - shares.sum(), VISIBLE)
    importance = squares / max(squares.sum() + noise, 1e-300)

    heights = size * np.where(bends, reach / 2, found.kind == "level")
    listed = importance >= min(VISIBLE, _SMALL * importance.max())
    listed |= heights > _SMALL * np.ptp(path / unit)
    spikes = episodes & (lengths == 1)
    listed &= ~spikes | spikes[listed].all()
    return replace(found, importance=importance, slivers=int((~listed).sum())).take(listed)


def for_series(found: Findings, series: Series) -> Findings:
    """An episode's total in counts and not in rates, and a dated growth as percent a year."""
    total, percent, growing = found.total, found.percent, ~np.isnan(found.growth_after)
    if series.sizes is not None:
        sums = np.append(0, np.nancumsum(series.sizes))
        total = total * (sums[found.end] - sums[found.index]) / (found.end - found.index).clip(1)
    if growing.any() and (year := series.time.steps_in_a_year):
        yearly = 100 * np.expm1(np.minimum(found.growth_after * year, 700))
        percent = np.where(growing, yearly, percent)
    return replace(found, total=total, percent=percent)
