"""What is left of a series under one partition."""

import numpy as np

from dphmm import _core
from dphmm._models import Model
from dphmm._series import Series
from dphmm._types import Floats, Integers, Positions

_DRAWS = 16


def expected(
    model: Model,
    series: Series,
    core: _core.Model,
    changepoints: Integers | Positions,
    shared: Floats,
    rows: Integers,
) -> tuple[Floats, Floats]:
    """The mean and variance of y at the sorted rows, at each regime's average parameters."""
    edges = np.concatenate([[0], changepoints, [len(series)]])
    regime = np.searchsorted(edges, rows, side="right") - 1
    edges = edges[regime[0] : regime[-1] + 2]
    starts, ends = np.repeat(edges[:-1], _DRAWS), np.repeat(edges[1:], _DRAWS)
    draws = core.draw_regimes(starts, ends, [0, len(starts)], shared, 0)
    parameters = draws.reshape(len(edges) - 1, _DRAWS, -1).mean(axis=1)[regime - regime[0]]
    design = model._design(series, rows)
    sizes = model._size(series)
    size = np.ones(len(rows)) if sizes is None else sizes[rows]
    mean = size * (design * parameters[:, : design.shape[1]]).sum(axis=1)
    return mean, model._variance(mean, size, parameters, shared)
