"""Lines that meet at the changes, as in joinpoint regression."""

import numpy as np

from dphmm._base import Floats, Integers
from dphmm._models import Likelihood
from dphmm._results.record import Record


def joined(
    record: Record, likelihood: Likelihood, drawn: Floats, starts: Integers, ends: Integers
) -> Floats:
    """The parameters of regimes, a row for each. Where the user has asked for lines that join,
    those of regimes that abut become the nearest such lines, by least squares."""
    covariates = record.series.covariates
    if covariates or not (record.background.lines_join and likelihood.traits.trend):
        return drawn
    from scipy.linalg import solveh_banded

    # A line turns at the last point before a change.
    first, last = likelihood.times(np.maximum(starts - 1, 0)), likelihood.times(ends - 1)
    last = np.where(last > first, last, first + 1)
    left, right = (drawn[:, 0] + drawn[:, 1] * times for times in (first, last))
    # The unknowns are the levels at the knots, and each regime lies between two of those.
    knots = np.arange(len(drawn)) + np.r_[0, np.cumsum(starts[1:] != ends[:-1])]
    lengths = np.maximum(ends - starts, 1)
    bands, sums = np.zeros((2, knots[-1] + 2)), np.zeros(knots[-1] + 2)
    bands[0, knots + 1] = lengths
    for knot, near, far in ((knots, left, right), (knots + 1, right, left)):
        bands[1, knot] += 2 * lengths
        sums[knot] += lengths * (2 * near + far)
    levels = solveh_banded(bands, sums)
    slopes = (levels[knots + 1] - levels[knots]) / (last - first)
    return np.column_stack([levels[knots] - slopes * first, slopes, drawn[:, 2:]])
