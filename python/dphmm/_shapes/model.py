"""The tempered model of the symbols, and its draws."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dphmm import _core
from dphmm._base import Floats, Integers, Report, cached_property
from dphmm._sampling import Options, Sample, convergence, sample_of
from dphmm._shapes import placing
from dphmm._shapes.chance import Chance, Counts
from dphmm._shapes.recurrence import filled
from dphmm._shapes.symbols import PROTOTYPES, Symbols

_NATS = 2.0
"""What one SD of a cut's gain by chance is worth."""
_MEANS, _SDS = 1.3, 2.2
"""Of that gain, in a regime's price. The prior of the lengths adds to it."""
_FIRST_PRICE = 0.7
"""The first search errs towards too many changes, as a missed one would pass for chance."""
_ROUNDS = 3
_MOST_COMPARED = 100
"""The latest shapes, of which a regime may be one."""


@dataclass(frozen=True, eq=False)
class Tempered:
    symbols: Symbols
    weights: Floats
    """What a window of each row counts as."""
    price: float
    """Of a regime, in nats."""
    log_factors: Floats | float = 0.0
    """For a regime that starts at each point."""

    @classmethod
    def of(cls, symbols: Symbols, chance: Chance, discount: float = 1.0) -> "Tempered":
        power = _NATS / chance.sd
        price = discount * power * (_MEANS * chance.mean + _SDS * chance.sd)
        return cls(symbols, power / chance.dispersion, price)

    @classmethod
    def given(cls, symbols: Symbols, changepoints: Integers) -> "Tempered":
        return cls.of(symbols, Counts.of(symbols).chance(changepoints))

    @cached_property
    def core(self) -> _core.Model:
        symbols = self.symbols
        rows = zip(symbols.rows, (symbols.widths // 2).tolist(), self.weights.tolist(), strict=True)
        prices = np.full(len(symbols), self.price) - self.log_factors
        return _core.tempered_symbols(list(rows), PROTOTYPES, prices)

    def placing(self, columns: Sequence[Floats], changepoints: Integers) -> "Tempered":
        """With what the values themselves say of where these changes lie."""
        if not len(changepoints):
            return self
        factors, edges = np.zeros(len(self.symbols)), [0, *changepoints.tolist(), len(self.symbols)]
        columns = [filled(values) for values in columns]
        for start, at, end in zip(edges, edges[1:], edges[2:], strict=False):
            places = placing.near(start, at, end, self.symbols.widest)
            gains = self.gains(np.full_like(places, start), places, np.full_like(places, end))
            factors[places] = placing.log_factors(columns, start, at, end, places, gains)
        return replace(self, log_factors=factors)

    def gains(self, starts: Integers, at: Integers, ends: Integers) -> Floats:
        """The nats by which each cut improves on the regime that it divides, after its price."""
        pairs = np.concatenate([starts, at, starts]), np.concatenate([at, ends, ends])
        first, second, whole = self.core.log_marginals(*pairs, np.zeros(0)).reshape(3, -1)
        return np.asarray(first + second - whole)

    def _counts(self, start: int, end: int) -> Floats:
        """(row, symbol): of the windows that lie within a regime."""
        rows = zip(self.symbols.rows, self.symbols.widths // 2, strict=True)
        inner = (row[start + reach : max(end - reach, 0)] for row, reach in rows)
        return np.array([np.bincount(x, minlength=PROTOTYPES)[:PROTOTYPES] for x in inner], float)

    def _fit(self, counts: Floats) -> Floats:
        """The weighted log likelihood of counts (..., row, symbol) under their own shares."""
        shares = counts.clip(1) / counts.sum(axis=-1, keepdims=True).clip(1)
        return np.asarray((counts * np.log(shares)).sum(axis=-1) @ self.weights)

    def labels(self, edges: Integers) -> Integers:
        """A number for each regime: that of an earlier one, if a cut between the two would not be
        worth its price, and otherwise the next."""
        labels: list[int] = []
        firsts: list[Floats] = []
        for start, end in pairwise(edges.tolist()):
            own, label = self._counts(start, end), len(firsts)
            if others := [j for j in range(len(firsts))[-_MOST_COMPARED:] if j != labels[-1]]:
                earlier = np.array([firsts[j] for j in others])
                apart = self._fit(earlier) + self._fit(own) - self._fit(earlier + own)
                label = others[apart.argmin()] if apart.min() < self.price else label
            firsts += [own] * (label == len(firsts))
            labels.append(label)
        return np.array(labels, np.int64)


class Search(NamedTuple):
    """Chance is measured between the changes, and they are sought under it, in turn."""

    model: Tempered
    options: Options
    changepoints: Integers

    @classmethod
    def of(cls, symbols: Symbols, given: Options) -> "Search":
        counts, found = Counts.of(symbols), None
        alpha = float(len(symbols)) if given.alpha is None else given.alpha
        options = replace(given, alpha=alpha, min_length=max(given.min_length, symbols.shortest))
        for _ in range(_ROUNDS):
            model = Tempered.of(symbols, counts.chance(found), _FIRST_PRICE if found is None else 1)
            earlier, found = found, model.core.search(options.to_core())[0].astype(np.int64)
            if earlier is not None and len(earlier) == len(found):
                break
        assert found is not None
        return cls(model, options, found)

    def drawn(
        self, columns: Sequence[Floats], progress: Report | None
    ) -> tuple[Sample, list[Warning]]:
        model = self.model.placing(columns, self.changepoints)
        sample = partial(sample_of, model.core, progress=progress)
        found, doubts = convergence.checked(*sample(self.options), rerun=sample)
        return replace(found, log_evidence=None), doubts
