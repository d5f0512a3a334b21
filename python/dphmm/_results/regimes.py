"""Draws of the regimes' parameters, made on demand from the draws of the partition."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from dphmm import _core
from dphmm._background import in_data_units
from dphmm._base import Floats, Integers
from dphmm._models import Likelihood
from dphmm._results.description import Description
from dphmm._results.joining import joined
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
        n = len(record.data)
        chains, draws = record.alpha.shape
        most = min(most, max(100, 4_000_000 // (len(record.changepoints) + 1)))
        picks = np.linspace(0, chains * draws - 1, min(most, chains * draws)).astype(np.int64)
        chain, draw = np.divmod(picks, draws)
        starts, ends, offsets = _core.regimes_of(record.boundaries, record.offsets, chain, draw, n)
        return cls(picks, starts, ends, offsets, record.hyperparameters.at(picks))

    @property
    def draws(self) -> int:
        return len(self.picks)

    def holding(self, positions: Integers) -> Integers:
        """(draw, position): the regime that holds each of the sorted positions."""
        return _core.holding(self.ends, self.offsets, positions)

    def nearest(self, places: Integers) -> tuple[Integers, NDArray[np.bool_]]:
        """(draw, place): the regime whose start is nearest to each, and whether it is its match.

        A match is a change that is no nearer to another of the sorted places.
        """
        return _core.nearest(self.ends, self.offsets, places)

    def matched(self, places: Integers) -> Integers:
        """(draw, edge): the partition with these changes, each moved to its match if it has one."""
        return _core.matched(self.ends, self.offsets, places)

    def parameters(self, record: Record, likelihood: Likelihood) -> Floats:
        """A row for each regime, in working units."""
        core = likelihood.core
        seed = record.options.seed + 1
        drawn = core.draw_regimes(self.starts, self.ends, self.offsets, self.hyperparameters, seed)
        return joined(record, likelihood, drawn, self.starts, self.ends)


def draw_between(
    described: Description, starts: Integers, ends: Integers, shared: Floats, stream: int
) -> Floats:
    """(draw, regime, parameter), for regimes given as (draw, regime)."""
    offsets = np.arange(len(starts) + 1) * starts.shape[1]
    seed = described.record.options.seed + stream
    drawn = described.likelihood.core.draw_regimes(
        starts.ravel(), ends.ravel(), offsets, shared, seed
    )
    drawn = joined(described.record, described.likelihood, drawn, starts.ravel(), ends.ravel())
    return drawn.reshape(*starts.shape, -1)


def summaries(described: Description) -> Floats:
    """(regime, parameter, 4): mean, SD and interval.

    In each draw a reported regime is stood for by the regime that holds its middle, so the doubt
    about the boundaries is included.
    """
    record = described.fitted
    regimes = Regimes.of(described.record, 20_000)
    edges = np.r_[0, record.changepoints, len(record.series)]
    if record.before_limits is None:
        drawn = regimes.parameters(described.record, described.likelihood)
        chosen = drawn[regimes.holding((edges[:-1] + edges[1:]) // 2)]
    else:  # the draws still have the changes that were left out
        moved = regimes.matched(record.changepoints)
        chosen = draw_between(described, moved[:, :-1], moved[:, 1:], regimes.hyperparameters, 1)
    draws, factors = described.parameters(chosen, regimes.hyperparameters, edges)
    count = len(record.parameter_names)
    draws = np.moveaxis(draws[..., :count], 0, -1).copy()
    draws.sort()
    # Squares of a variance can overflow where the variance does not.
    scale = np.maximum(np.abs(draws[..., [0, -1]]).max(axis=-1), 1e-300)
    spread = (draws / scale[..., None]).std(axis=-1) * scale
    share, below = np.modf(np.array(INTERVAL) * (regimes.draws - 1))
    low, high = (draws[..., rows.astype(int)] for rows in (below, below + (share > 0)))
    table = np.dstack([draws.mean(axis=-1), spread, low + share * (high - low)])
    return in_data_units(table, factors[:count, None])


def centred(record: Record) -> Record:
    """Reports each change at the median of its draws.

    Where two lines meet, the posterior is flat for as long as they stay within the noise of each
    other, so its mode could be anywhere there.
    """
    if not len(record.changepoints):
        return record
    moved = np.sort(Regimes.of(record, 1000).matched(record.changepoints)[:, 1:-1], axis=0)
    medians = np.clip(moved[len(moved) // 2], record.lower, record.upper)
    unseen = np.isnan(record.series.values[medians]) | np.isin(medians, record.background.outliers)
    medians = np.where(unseen, record.changepoints, medians)
    if np.diff(np.r_[0, medians, len(record.series)]).min() < record.options.min_length:
        return record
    return replace(record, changepoints=medians)


def between_repeats(record: Record) -> Record:
    """Points that share a label are one measurement, so a change near its edge goes to it."""
    clock, changes = record.series.time.clock, record.changepoints
    if (elapsed := clock.elapsed) is None or not clock.has_repeats:
        return record
    first, end = (np.searchsorted(elapsed, elapsed[changes], side) for side in ("left", "right"))
    moved = np.where(changes - first <= end - changes, first, end)
    moved = np.where((moved >= record.lower - 2) & (moved <= record.upper + 2), moved, changes)
    if np.diff(np.r_[0, moved, len(elapsed)]).min() < record.options.min_length:
        return record
    lower, upper = np.minimum(record.lower, moved), np.maximum(record.upper, moved)
    return replace(record, changepoints=moved, lower=lower, upper=upper)


def first_shown(record: Record, changepoints: Integers) -> Integers:
    """Moves a change that lies where a mask hides it to the first point that shows it."""
    background, values = record.background, record.series.values
    if not len(blind := background.blind(record.series)):
        return changepoints
    shows = np.ones(len(values) + 1, bool)
    shows[blind] = False
    if shows[changepoints].all():
        return changepoints
    shown = np.flatnonzero(shows)
    moved: Integers = shown[np.searchsorted(shown, changepoints)]
    apart = np.diff(np.r_[0, moved, len(values)]).min() >= record.options.min_length
    return moved if apart else changepoints


def where_seen(record: Record) -> Record:
    moved = first_shown(record, record.changepoints)
    if moved is record.changepoints:
        return record
    return replace(record, changepoints=moved, upper=np.maximum(record.upper, moved))
