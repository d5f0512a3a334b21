"""What a series of categories cannot take, and a warning where they come in runs."""

import math

import numpy as np

from dphmm._background import Request
from dphmm._base import Integers
from dphmm._choice.residuals import FAILS
from dphmm._series import Series

_LEAST_CORRELATION = 0.1


def refuse_background(series: Series, request: Request) -> None:
    if given := request.asked_for(series) + ["kinds"] * bool(request.kinds):
        raise ValueError(
            f"categories take no {given[0]}=, which is for numbers: leave it out, or fit the "
            "count of one category in each period"
        )


def complaint_of_runs(series: Series, changepoints: Integers) -> str | None:
    """Whether neighbours are alike more often than their regime's shares explain."""
    rows = series.scored_rows()
    if not len(changepoints) or len(rows) < 2:
        return None
    codes, regime = (
        series.values[rows].astype(np.int64),
        np.searchsorted(changepoints, rows, "right"),
    )
    inside = regime[1:] == regime[:-1]
    repeats, pairs = int((inside & (codes[1:] == codes[:-1])).sum()), int(inside.sum())
    # In any order of a regime's n points, with c of a category, c (c - 1) / n pairs are expected.
    cells, counts = np.unique(regime * len(series.categories) + codes, return_counts=True)
    lengths = np.bincount(regime)[cells // len(series.categories)]
    expected = float((counts * (counts - 1.0) / lengths).sum())
    excess, room = repeats - expected, pairs - expected
    sd = math.sqrt(max(expected * room / max(pairs, 1), 1))
    if excess <= max(FAILS * sd, _LEAST_CORRELATION * room):
        return None
    return (
        f'model "categorical" does not fit: the categories come in runs ({repeats / pairs:.0%} of '
        f"points repeat the last, where chance gives {expected / pairs:.0%}), so some changes may "
        "be false. Keep one point of each run, or points that are further apart than runs last."
    )
