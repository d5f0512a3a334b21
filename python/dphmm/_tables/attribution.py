"""Which columns moved at each change, or whether it was their correlation."""

import math

import numpy as np

from dphmm import _core
from dphmm._base import Floats, Integers
from dphmm._tables.column import Column
from dphmm._tables.record import Moves

_NEAREST = 2048
"""Rows on each side of a change, enough to tell their correlations."""
_WILD = 3.0
_FEWEST = 5
_NEVER = -500.0
_SORTS = (0.8, 0.05, 0.15)
"""The prior that columns move, that their correlation moves too, and that it alone does."""
_SPREAD = 0.25
"""The prior variance of a change in a correlation, on Fisher's scale."""


def _correlations(columns: list[Floats], start: int, end: int, *, steps: bool) -> Floats:
    """(2, pair): each pair's correlation on Fisher's scale, and its variance."""
    x = np.array([values[start:end] for values in columns])
    x = np.diff(x) if steps else x
    missing = np.isnan(x)
    x[missing], known = 0, 1.0 - missing
    counts = np.maximum(known.sum(axis=1, keepdims=True), 1)
    for _ in range(2):
        x = (x - x.sum(axis=1, keepdims=True) / counts) * known
        sds = np.sqrt((x * x).sum(axis=1, keepdims=True) / counts)
        x = np.clip(x / np.maximum(sds, 1e-150), -_WILD, _WILD)
    pairs = np.triu_indices(len(columns), 1)
    squares = (x * x) @ known.T
    correlations = (x @ x.T / np.maximum(np.sqrt(squares * squares.T), 1e-300))[pairs]
    # Neighbouring steps share a point.
    rows = (known @ known.T)[pairs] / (1.5 if steps else 1)
    variances = np.where(rows >= _FEWEST, 1 / np.maximum(rows - 3, 1), np.inf)
    return np.array([np.arctanh(np.clip(correlations, -0.999, 0.999)), variances])


def _relations(
    columns: list[Column], edges: Integers, least: float
) -> tuple[Floats, Integers, Floats]:
    """At each change, the gain of a change in some pair's correlation; the likeliest; its size."""
    steps = not all(column.is_flat for column in columns)
    pairs = np.column_stack(np.triu_indices(len(columns), 1))
    values = [column.values for column in columns]
    gains, likeliest, sizes = [], [], []
    for start, at, end in zip(edges, edges[1:], edges[2:], strict=False):
        left = _correlations(values, max(start, at - _NEAREST), at, steps=steps)
        right = _correlations(values, at, min(end, at + _NEAREST), steps=steps)
        variances = left[1] + right[1]
        squares = (right[0] - left[0]) ** 2 / variances / (1 + variances / _SPREAD)
        each = (squares - np.log1p(_SPREAD / variances)) / 2
        best = int(np.where(np.isfinite(variances), each, -np.inf).argmax())
        gain = np.logaddexp.reduce(each) - math.log(len(each))
        gains.append(gain if gain > least and np.isfinite(variances[best]) else _NEVER)
        likeliest.append(pairs[best])
        (before, after), doubts = np.tanh([left[0, best], right[0, best]]), (left[1], right[1])
        spread = sum(
            (1 - r * r) ** 2 * v[best] for r, v in zip((before, after), doubts, strict=True)
        )
        sizes.append([before, after, min(math.sqrt(spread), 1)])
    return np.array(gains), np.array(likeliest), np.array(sizes)


def moves(columns: list[Column], edges: Integers, draws: Integers, least: float | None) -> Moves:
    """`draws` has a row of the changes for each draw.

    A correlation can move too, if it gains the `least` nats.
    """
    count, width = len(edges) - 2, len(columns) + 1
    found = Moves(
        np.zeros((count, width)),
        np.zeros((count, width)),
        np.zeros((count, 2), np.int64),
        np.zeros((count, 3)),
    )
    places = [j for j, column in enumerate(columns) if column.varies]
    if not count or not places:
        return found
    gains = np.stack([_core.gains(columns[j].core, draws) for j in places], axis=-1)
    found.gain[:, places] = gains.mean(axis=0)
    # Without a cell on one side, a column gains nothing, and shows nothing.
    unseen = np.abs(gains) < 1e-9
    moved, together = _core.moved(np.where(unseen, _NEVER, gains))
    moved[unseen] = 0
    if least is not None and len(places) > 1:
        gain, pairs, found.correlation[:] = _relations([columns[j] for j in places], edges, least)
        found.pair[:], found.gain[:, -1] = np.array(places)[pairs], gain
        logs = np.log(_SORTS)[:, None, None] + [together, together + gain, 0 * together + gain]
        own, both, relation = np.exp(logs - np.logaddexp.reduce(logs))
        moved *= (own + both)[..., None]
        found.probability[:, -1] = (both + relation).mean(axis=0)
    found.probability[:, places] = moved.mean(axis=0)
    np.clip(found.probability, 0, 1, out=found.probability)
    return found
