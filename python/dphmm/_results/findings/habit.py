"""Sudden jumps that recur, as in bursts or a sawtooth. Findings tell a few of them at most."""

from typing import NamedTuple

import numpy as np

from dphmm._base import Floats, Integers
from dphmm._results.findings.level import NEAR
from dphmm._results.findings.rows import Findings

_SUDDEN = 4.0
"""A jump over the mean move between neighbours, or over the values' grain if that is larger."""
_MANY = 8
"""Jumps: the fewest that are a habit."""
_UNTOLD = 0.25
"""The least share of them that no finding tells."""


class Habit(NamedTuple):
    """Jumps of one direction."""

    rows: Integers
    sizes: Floats


@np.errstate(all="ignore")  # at the ends of the range of doubles
def habit(values: Floats, found: Findings) -> Habit | None:
    """If many are untold, and jumps make up most of the squared moves between neighbours."""
    rows = np.flatnonzero(np.isfinite(values))
    values = values[rows]
    moves = np.diff(values)
    lengths = np.abs(moves)
    if np.count_nonzero(moves) < _MANY:
        return None
    sudden = lengths > _SUDDEN * max(lengths.mean(), lengths[lengths > 0].min())
    if sudden.sum() < _MANY:
        return None
    # The few largest may not make the case for the rest.
    squares = (lengths / np.partition(lengths[sudden], -_MANY)[-_MANY]).clip(0, 1) ** 2
    if not squares[sudden].sum() > 2 * squares[~sudden].sum():
        return None
    # In a loud stretch the moves around them are large too.
    around = (np.flatnonzero(sudden)[:, None] + np.arange(-_MANY, _MANY + 1)).clip(
        0, len(moves) - 1
    )
    if np.median(np.median(lengths[around], axis=1) / lengths[sudden]) > 1 / (2 * _SUDDEN):
        return None
    # A sawtooth jumps one way. Bursts jump both ways, but on one side of the usual level.
    sides = np.sign(values[1:][sudden] - moves[sudden] / 2 - np.median(values))
    heading = 1 if (2 * np.sign(moves[sudden]) + sides) @ squares[sudden] >= 0 else -1
    flights = np.diff(sudden & (heading * moves > 0), prepend=False, append=False)
    starts, ends = np.flatnonzero(flights).reshape(-1, 2).T
    edges = np.sort(np.append(found.index, found.end))
    earlier, through = np.searchsorted(edges, [rows[starts + 1] - NEAR, rows[ends] + NEAR + 1])
    if len(starts) < _MANY or np.mean(earlier == through) < _UNTOLD:
        return None
    return Habit(rows[starts + 1], values[ends] - values[starts])
