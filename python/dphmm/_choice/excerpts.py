"""The part of a series on which candidates are weighed."""

import numpy as np

from dphmm._base import Floats, Integers

LONGEST = 16384
"""A longer series is judged on excerpts."""
_LENGTH = 1024
_COUNT = 8


def rows_of(values: Floats) -> Integers:
    """All, or evenly spread stretches and the roughest and smoothest, as the noise may differ."""
    if len(values) <= LONGEST:
        return np.arange(len(values))
    blocks = values[: len(values) // _LENGTH * _LENGTH].reshape(-1, _LENGTH)
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.abs(blocks[:, 1::8] - blocks[:, ::8])
        pairs = (~np.isnan(steps)).sum(axis=1)
        moving = steps[steps > 0][:: 1 + len(blocks) // 16]
        if len(moving):  # one spike does not make a stretch rough
            steps = np.minimum(steps, 20 * np.median(moving))
        roughness = np.nansum(steps, axis=1) / pairs
    filled = np.flatnonzero(pairs > pairs.max() // 2)
    if not len(filled):
        return np.flatnonzero(~np.isnan(values))[:LONGEST]
    spread = filled[np.linspace(0, len(filled) - 1, _COUNT - 2).astype(int)]
    extremes = filled[[roughness[filled].argmin(), roughness[filled].argmax()]]
    return np.ravel(np.union1d(spread, extremes)[:, None] * _LENGTH + np.arange(_LENGTH))
