"""Stepwise regression by generalised least squares, for holidays and controls.

Steps and outliers compete with the columns, as in indicator saturation (Castle et al. 2015), so
that a change of level is left for the model to find.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from dphmm._background.regression.precision import Precision
from dphmm._base import Floats, Integers

FEWEST = 8
"""Values, below which nothing is selected."""
_ROUNDS, _MOST_ROUNDS = 5, 20
"""Of the noise's fit: while the terms change, and while only their weights do."""
_STILL = 0.25
"""Standard errors."""
_SETTLED = 0.08
"""How near to 1 the whitened residuals' variance must be, for the noise to be left as it is."""
_MASKED = 0.7
"""A ratio of two variances, below which the larger held more than noise."""
_MEDIAN_SQUARE = 0.455
"""Of a standard normal."""
_MOST_TERMS = 160
_MOST_INDICATORS = 48
_LONGEST_RUN = 128
_MANY_CYCLES = 4
_COLLINEAR = 1e-6
"""The share of a column's norm under which the others have explained it."""


class Columns(Protocol):
    """Candidates, which need not exist as a matrix."""

    @property
    def prices(self) -> Floats:
        """The nats that each must gain."""

    def column(self, number: int) -> Floats: ...

    def products(self, values: Floats) -> Floats:
        """Of each with the values."""

    def norms(self, precision: Precision) -> Floats:
        """Of each with itself."""


@dataclass(frozen=True, eq=False)
class Matrix:
    rows: Floats
    """One for each candidate."""
    prices: Floats

    def column(self, number: int) -> Floats:
        return np.asarray(self.rows[number])

    def products(self, values: Floats) -> Floats:
        return self.rows @ values

    def norms(self, precision: Precision) -> Floats:
        return np.asarray((self.rows * precision(self.rows)).sum(axis=1))


class _Indicators:
    """An outlier at each point, and then a step at each."""

    def __init__(self, n: int) -> None:
        self._rows, self.price = np.arange(n), math.log(n) + 2
        self.prices = np.full(2 * n, self.price)

    def column(self, number: int) -> Floats:
        is_step, row = divmod(number, len(self._rows))
        return np.asarray(self._rows >= row if is_step else self._rows == row, np.float64)

    def products(self, values: Floats) -> Floats:
        return np.concatenate([values, values[::-1].cumsum()[::-1]])

    def norms(self, precision: Precision) -> Floats:
        return np.concatenate([precision.entries(self._rows, self._rows), precision.step_norms()])


class Selection(NamedTuple):
    chosen: Integers
    weights: Floats
    covariance: Floats


class _Forward:
    """The terms so far, and what each candidate would add to them."""

    def __init__(self, values: Floats, precision: Precision, families: list[Columns]) -> None:
        self._values, self._precision, self._families = values, precision, families
        self._basis = np.zeros((_MOST_TERMS, len(values)))
        """The precision times the terms, once those are orthonormal under it."""
        self._rest = precision(values)
        self._prices = np.concatenate([family.prices for family in families])
        self._norms = np.concatenate([family.norms(precision) for family in families])
        self._least_norms = _COLLINEAR * np.abs(self._norms) + 1e-100
        self._scores = self._products(self._rest)
        self.terms: list[Floats] = []
        self.weighted: list[Floats] = []
        """The precision times each."""

    def _products(self, values: Floats) -> Floats:
        return np.concatenate([family.products(values) for family in self._families])

    def profits(self) -> Floats:
        free = self._norms > self._least_norms
        return self._scores**2 / np.where(free, 2 * self._norms, np.inf) - self._prices

    def strongest_run(self, column: Floats) -> tuple[Floats, float] | None:
        """The column with only one of its brief stretches between zeros, and what that gains."""
        rows = np.flatnonzero(column != 0)
        run = np.cumsum(np.diff(rows, prepend=rows[0]) > 1)
        scores = np.bincount(run, column[rows] * self._rest[rows])
        rows = rows[run == np.abs(scores).argmax()]
        if len(scores) == 1 or len(rows) > _LONGEST_RUN:
            return None
        once, part = np.zeros(len(column)), column[rows]
        once[rows] = part
        whole = part @ self._precision.entries(rows[:, None], rows) @ part
        norm = whole - np.square(self._basis[: len(self.terms), rows] @ part).sum()
        return (once, np.abs(scores).max() ** 2 / (2 * norm)) if norm > _COLLINEAR * whole else None

    def add(self, column: Floats) -> bool:
        """Unless the terms explain it."""
        basis, whole = self._basis[: len(self.terms)], self._precision(column)
        direction = whole - (basis @ column) @ basis
        if (norm := direction @ column) <= _COLLINEAR / 2 * (whole @ column) + 1e-9:
            return False
        direction /= math.sqrt(norm)
        size, products = direction @ self._values, self._products(direction)
        self._basis[len(self.terms)] = direction
        self.terms.append(column)
        self.weighted.append(whole)
        self._rest -= size * direction
        self._scores -= size * products
        self._norms -= products**2
        return True


def _forward(
    values: Floats, precision: Precision, wanted: Columns, known: Floats
) -> tuple[_Forward, Integers]:
    """With the number of each term among the `wanted`, or -1."""
    indicators, count = _Indicators(len(values)), len(wanted.prices)
    forward = _Forward(values, precision, [wanted, indicators])
    numbers = [-1 for column in known[: _MOST_TERMS // 2] if forward.add(column)]
    while len(numbers) < min(_MOST_TERMS, len(values) // 2):
        profits = forward.profits()
        if numbers.count(-1) >= len(known) + _MOST_INDICATORS:
            profits = profits[:count]
        if profits[number := int(profits.argmax())] <= 0:
            break
        if number >= count:
            column, number = indicators.column(number - count), -1
        else:  # an accident of one year is not a holiday's effect
            column = wanted.column(number)
            once, gain = forward.strongest_run(column) or (column, -math.inf)
            if gain - indicators.price > profits[number]:
                column, number = once, -1
        if not forward.add(column):
            break
        numbers.append(number)
    return forward, np.array(numbers, np.int64)


def _pruned(gram: Floats, scores: Floats, prices: Floats) -> Integers:
    """The terms that still pay their price beside all the others."""
    kept = np.arange(len(scores))
    while len(kept):
        covariance = np.linalg.inv(gram[np.ix_(kept, kept)])
        profits = (covariance @ scores[kept]) ** 2 / (2 * np.diag(covariance)) - prices[kept]
        if profits.min() > 0:
            break
        kept = np.delete(kept, profits.argmin())
    return kept


def _round(
    values: Floats, precision: Precision, wanted: Columns, known: Floats
) -> tuple[Selection, Floats]:
    """And the residuals. Each weight is shrunk by a normal prior of its own size."""
    forward, numbers = _forward(values, precision, wanted, known)
    terms, weighted = (np.reshape(x, (-1, len(values))) for x in (forward.terms, forward.weighted))
    gram, scores = weighted @ terms.T, weighted @ values
    kept = _pruned(gram, scores, np.where(numbers < 0, -np.inf, wanted.prices[numbers]))
    gram, scores, own = gram[np.ix_(kept, kept)], scores[kept], numbers[kept] >= 0
    plain = np.linalg.solve(gram, scores)
    priors = np.diag(own / np.where(own, plain**2, 1))
    covariance = np.asarray(np.linalg.inv(gram + priors), np.float64)
    found = Selection(numbers[kept][own], (covariance @ scores)[own], covariance[np.ix_(own, own)])
    return found, (values - plain @ terms[kept]) * math.sqrt(
        len(values) / (len(values) - len(kept))
    )


def _moves(last: Selection | None, found: Selection) -> bool:
    """A weight that is too low leaves a drift, which then excuses it: that mends only slowly."""
    if last is None or not np.array_equal(np.sort(last.chosen), np.sort(found.chosen)):
        return last is None and bool(len(found.chosen))
    earlier = last.weights[np.argsort(last.chosen)]
    order = np.argsort(found.chosen)
    squares = (found.weights[order] - earlier) ** 2 / np.diag(found.covariance)[order]
    return bool(squares.max(initial=0) > _STILL**2)


def select(values: Floats, wanted: Columns, known: Floats) -> Selection:
    """Alternates with the fit of the noise. The rows of `known` are in the regression anyway.

    All must be of about unit size, and none missing.
    """
    # Many large effects pass for noise and hide each other, which a robust scale sees through.
    precision, rows = Precision(values), np.arange(len(values))
    variance = np.median(precision(values) ** 2 / precision.entries(rows, rows)) / _MEDIAN_SQUARE
    if 0 < variance < _MASKED:
        precision = Precision(values * math.sqrt(variance))
    found = None
    for turn in range(1, _MOST_ROUNDS + 1):
        last, (found, residuals) = found, _round(values, precision, wanted, known)
        whitened = residuals @ precision(residuals) / (len(values) - 1)
        if (abs(whitened - 1) < _SETTLED or turn >= _ROUNDS) and not _moves(last, found):
            break
        precision = Precision(residuals)
    assert found is not None
    return found


def without_cycles(rows: Floats, times: Floats, periods: Iterable[float]) -> Floats:
    """Each row less its mean at each phase. The season is free, so it says nothing of a weight."""
    for period in (p for p in periods if _MANY_CYCLES * p <= len(times)):
        bins = period if period.is_integer() else min(4 * period, len(times) / _MANY_CYCLES) // 1
        phases = np.rint(times / period * bins).astype(np.int64) % int(bins)
        rows = np.array([row - group_means(phases, row)[phases] for row in rows])
    return rows


def group_means(groups: Integers, values: Floats) -> Floats:
    """Of each group from 0 on. An empty one has 0."""
    return np.asarray(np.bincount(groups, values / np.bincount(groups)[groups]), np.float64)


def standardised(rows: Floats) -> tuple[Floats, Floats]:
    """Each row about its mean, and the SD by which it was divided."""
    peaks = np.maximum(np.abs(rows).max(axis=-1, keepdims=True, initial=0), 1e-300)
    rows = rows / peaks
    rows = rows - rows.mean(axis=-1, keepdims=True)
    spreads = np.sqrt((rows**2).mean(axis=-1, keepdims=True))
    return rows / np.where(spreads > 1e-13, spreads, np.inf), (peaks * spreads)[..., 0]
