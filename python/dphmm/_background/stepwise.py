"""Stepwise regression by generalised least squares, for holidays and controls.

Steps and outliers compete with the columns, as in indicator saturation (Castle et al. 2015), so
that a change of level is left for the model to find.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from dphmm._background.precision import Precision
from dphmm._base import Floats, Integers

FEWEST = 8
"""Values, below which nothing is selected."""
_ROUNDS = 5
_MOST_TERMS = 160
_MOST_INDICATORS = 48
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

    def _products(self, values: Floats) -> Floats:
        return np.concatenate([family.products(values) for family in self._families])

    def profits(self) -> Floats:
        free = self._norms > self._least_norms
        return self._scores**2 / np.where(free, 2 * self._norms, np.inf) - self._prices

    def _direction(self, column: Floats) -> Floats:
        """Zero, for a column that the terms explain."""
        basis, whole = self._basis[: len(self.terms)], self._precision(column)
        own = whole - (basis @ column) @ basis
        norm = float(own @ column)
        explained = norm <= _COLLINEAR / 2 * abs(whole @ column)
        return np.zeros(len(own)) if explained else np.asarray(own / math.sqrt(norm))

    def gain(self, column: Floats) -> float:
        return float(self._direction(column) @ self._values) ** 2 / 2

    def strongest_run(self, column: Floats) -> Floats:
        """The column with only one of its stretches between zeros."""
        run = np.cumsum(np.diff(column != 0, prepend=False))
        shares = np.bincount(run, column * self._rest)
        return np.where(run == np.abs(shares).argmax(), column, 0)

    def add(self, column: Floats) -> bool:
        """Unless it adds nothing."""
        if not (direction := self._direction(column)).any():
            return False
        size, products = direction @ self._values, self._products(direction)
        self._basis[len(self.terms)] = direction
        self.terms.append(column)
        self._rest = self._rest - size * direction
        self._scores -= size * products
        self._norms -= products**2
        return True


def _forward(
    values: Floats, precision: Precision, wanted: Columns, known: Floats
) -> tuple[Floats, Integers]:
    """The terms as rows, and the number of each among the `wanted`, or -1."""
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
            once = forward.strongest_run(column)
            if (once != column).any() and forward.gain(once) - indicators.price > profits[number]:
                column, number = once, -1
        if not forward.add(column):
            break
        numbers.append(number)
    return np.reshape(forward.terms, (-1, len(values))), np.array(numbers, np.int64)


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
    terms, numbers = _forward(values, precision, wanted, known)
    weighted = precision(terms)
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


def select(values: Floats, wanted: Columns, known: Floats) -> Selection:
    """Alternates with the fit of the noise. The rows of `known` are in the regression anyway.

    All must be of about unit size, and none missing.
    """
    precision = Precision(values)
    for _ in range(_ROUNDS):
        found, residuals = _round(values, precision, wanted, known)
        last, precision = precision, Precision(residuals)
        if precision.log_likelihood - last.log_likelihood < len(known) + 2 + len(values) / 100:
            break
    return found


def standardised(rows: Floats) -> tuple[Floats, Floats]:
    """Each row about its mean, and the SD by which it was divided."""
    peaks = np.maximum(np.abs(rows).max(axis=-1, keepdims=True, initial=0), 1e-300)
    rows = rows / peaks
    rows = rows - rows.mean(axis=-1, keepdims=True)
    spreads = np.sqrt((rows**2).mean(axis=-1, keepdims=True))
    return rows / np.where(spreads > 1e-13, spreads, np.inf), (peaks * spreads)[..., 0]
