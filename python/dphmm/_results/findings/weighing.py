"""Which moves are soon undone, and how large each finding is on the plot."""

from dataclasses import replace

import numpy as np

from dphmm._base import Floats
from dphmm._results.findings.pieces import VISIBLE
from dphmm._results.findings.rows import Findings
from dphmm._series import Series

_SOON = 1 / 3
"""An episode's length, over that of the stretches before and after it."""
_UNDONE = 0.6
"""The smaller edge of an episode, over the larger."""
_NESTING = 3
_LOW = 0.1
"""The share of the level's range under which a brief or local move does not stand out."""


def _lasting(found: Findings) -> Floats:
    return (found.kind == "level") & ((found.form == "step") | (found.form == "ramp"))


def with_episodes(found: Findings, series: Series) -> Findings:
    """The briefest pairs go first, so that one episode can lie within another."""
    for _ in range(_NESTING):
        rows = np.flatnonzero(_lasting(found))
        if len(rows) < 2:
            break
        size, middles = found.size[rows], (found.index[rows] + found.end[rows]) / 2
        gaps = np.diff(np.concatenate([[0], middles, [len(series)]]))
        with np.errstate(all="ignore"):
            undone = -size[1:] / size[:-1]
        pairs = (
            (undone > _UNDONE)
            & (undone < 1 / _UNDONE)
            & (gaps[1:-1] <= _SOON * (gaps[:-2] + gaps[2:]))
        )
        lengths = np.concatenate([[np.inf], np.where(pairs, gaps[1:-1], np.inf), [np.inf]])
        pairs &= (lengths[1:-1] < lengths[:-2]) & (lengths[1:-1] <= lengths[2:])
        if not pairs.any():
            break
        out, back = found.take(rows[:-1][pairs]), found.take(rows[1:][pairs])
        total = (out.size / 2 - back.size / 2) * gaps[1:-1][pairs]
        if series.sizes is not None:
            sums = np.append(0, np.nancumsum(series.sizes))
            total *= (sums[back.end] - sums[out.index]) / (back.end - out.index)
        episodes = replace(
            out,
            form=np.full(len(out), "episode"),
            end=back.end,
            total=total,
            back=back.size,
            probability=np.minimum(out.probability, back.probability),
            change=np.full(len(out), -1),
        )
        rest = np.delete(np.arange(len(found)), np.append(rows[:-1][pairs], rows[1:][pairs]))
        found = Findings.joined([found.take(rest), episodes]).in_order()
    return found


def weighed(found: Findings, n: int, scale: float, noise: float, extent: float) -> Findings:
    """With their importance, and without the slivers. `noise` is a sum of squares over `scale`."""
    if not len(found):
        return found
    middles, lengths = (found.index + found.end) / 2, found.end - found.index
    bends = (found.kind == "slope") & (found.covariate < 0)
    marks = np.concatenate([[0], np.sort(middles[_lasting(found) | bends]), [n]])
    left = middles - marks[np.searchsorted(marks, found.index).clip(1) - 1]
    right = marks[np.searchsorted(marks, found.end, "right").clip(0, len(marks) - 1)] - middles
    reach = left * right / (left + right)
    # The squares that each explains, between its lasting neighbours.
    points = np.where(found.form == "episode", lengths * (1 - lengths / n), reach - lengths / 6)
    size = np.nan_to_num(np.abs(found.size) / scale)
    gains = size**2 * np.where(bends, reach**3 / 3, points)
    heights = size * np.where(bends, reach / 2, found.kind == "level")
    others = ~bends & (found.kind != "level")
    shares = found.importance[others]
    gains[others] = noise * shares / max(1 - shares.sum(), VISIBLE)
    importance = gains / max(gains.sum() + noise, 1e-300)
    listed = (importance >= min(VISIBLE, importance.max() / 10)) | (heights > _LOW * extent / scale)
    listed &= (found.form != "episode") | (lengths > 1)
    return replace(found, importance=importance, slivers=int((~listed).sum())).take(listed)
