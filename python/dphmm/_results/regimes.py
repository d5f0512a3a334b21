"""Draws of the regimes' parameters, made on demand from the draws of the partition."""

from dataclasses import dataclass

import numpy as np

from dphmm._background import in_data_units
from dphmm._base import Floats, Integers
from dphmm._models import Likelihood
from dphmm._results.description import Description
from dphmm._results.record import Record

INTERVAL = (0.025, 0.975)


@dataclass(frozen=True, eq=False)
class Regimes:
    """The regimes of some of the draws, one draw after another."""

    picks: Integers
    """Which draws, counted through all chains."""
    starts: Integers
    ends: Integers
    offsets: Integers
    hyperparameters: Floats

    @classmethod
    def of(cls, record: Record, most: int) -> "Regimes":
        """From at most `most` draws, evenly spread, and fewer where each has very many regimes."""
        n = len(record.series)
        chains, draws = record.alpha.shape
        most = min(most, max(100, 4_000_000 // (len(record.changepoints) + 1)))
        picks = np.linspace(0, chains * draws - 1, min(most, chains * draws)).astype(np.int64)
        chain, draw = np.divmod(picks, draws)
        firsts, lasts = record.offsets[chain, draw], record.offsets[chain, draw + 1]
        inner = np.concatenate(
            [record.boundaries[c][a:b] for c, a, b in zip(chain, firsts, lasts, strict=True)]
        ).astype(np.int64)
        passed = np.cumsum(lasts - firsts)
        starts = np.insert(inner, passed - (lasts - firsts), 0)
        offsets = np.r_[0, passed + np.arange(1, len(picks) + 1)]
        return cls(
            picks, starts, np.insert(inner, passed, n), offsets, record.hyperparameters[chain, draw]
        )

    @property
    def draws(self) -> int:
        return len(self.picks)

    def holding(self, positions: Integers) -> Integers:
        """(draw, position): the regime that holds each of the sorted positions."""
        return np.array(
            [
                first + np.searchsorted(self.ends[first:last], positions, side="right")
                for first, last in zip(self.offsets[:-1], self.offsets[1:], strict=True)
            ]
        )

    def parameters(self, record: Record, likelihood: Likelihood) -> Floats:
        """A row for each regime, in working units."""
        core = likelihood.core
        seed = record.options.seed + 1
        return core.draw_regimes(self.starts, self.ends, self.offsets, self.hyperparameters, seed)


def summaries(record: Record) -> Floats:
    """(regime, parameter, 4): mean, SD and interval.

    In each draw a reported regime is stood for by the regime that holds its middle, so the doubt
    about the boundaries is included.
    """
    described = Description(record)
    regimes = Regimes.of(described.record, 20_000)
    edges = np.r_[0, record.changepoints, len(record.series)]
    drawn = regimes.parameters(described.record, described.likelihood)
    chosen = drawn[regimes.holding((edges[:-1] + edges[1:]) // 2)]
    draws, factors = described.parameters(chosen, regimes.hyperparameters, edges)
    count = len(record.parameter_names)
    draws = draws[..., :count]
    # Squares of a variance can overflow where the variance does not.
    scale = np.maximum(np.abs(draws).max(axis=0), 1e-300)
    spread = (draws / scale).std(axis=0) * scale
    table = np.stack([draws.mean(axis=0), spread, *np.quantile(draws, INTERVAL, axis=0)], axis=-1)
    return in_data_units(table, factors[:count, None])
