"""Paths after an automatic fit. It gives the scale, the effects, the outliers and the changes.

The fit's own paths hold one noise to be true, so over many points they are too narrow. Here what
the effects leave is a sum of components, whose presence and sizes are averaged over.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from dphmm._background import Chunk, Controls, Idle, Season, as_rates, regime_means
from dphmm._base import Floats, Integers, cached_property
from dphmm._effect import components
from dphmm._effect.averaging import Blocks, block_starts
from dphmm._effect.components import Component
from dphmm._results import Future

_SPANS, _HISTORY = 16, (4096, 65536)
"""The history that is read is so many times as long as the span, within these bounds."""
_MOST_CHANGES = 30
_LIFETIMES = 1.5 * 4.0 ** np.arange(8)
"""Of the memories, in steps. A sum of several stands for a long memory."""
_FORGOTTEN = 6
"""The history lasts at least so many of a memory's lifetimes."""
_HARMONICS = 24
_VAGUE = 10.0
"""The prior SD of a coefficient, in the series' own."""
_RESIZED = 0.5
"""The prior SD of a factor on what the controls add."""
_SLOW = 5
"""Points, whose mean is the slow part of that."""
_DRIFTS, _SLOPED, _CURVED = 0.3, 0.3, 0.1
"""Prior probabilities."""


@dataclass(frozen=True, eq=False)
class _Line:
    """The latest part of the history and then the span, as one run of points.

    Its regressors are scaled so that their coefficients have a prior SD of 1.
    """

    future: Future

    @cached_property
    def _scaled(self) -> Floats:
        """All of the history on the scale, without the effects."""
        described = self.future.described
        series, background = described.record.series, described.background
        steady = background.having(replace(background.season, gain=None))
        series = series.without(background.part(Idle).positions_in(series))
        values = background.under(described.record.model).scale(as_rates(series).values)
        return values - steady.effects_over(Chunk.of(series))

    @cached_property
    def rows(self) -> Integers:
        """Those of the history."""
        record = self.future.described.record
        rows = record.series.scored_rows()
        rows = rows[~np.isnan(self._scaled[rows])]
        rows = rows[-np.clip(_SPANS * len(self.future), *_HISTORY) :]
        first = np.r_[0, record.changepoints][-_MOST_CHANGES - 1 :][0]
        return np.asarray(rows[rows >= min(first, rows[-_MOST_CHANGES:][0])])

    def __len__(self) -> int:
        return len(self.rows)

    def _joined(self, past: Floats | None, later: Floats) -> Floats:
        return np.concatenate([self.rows if past is None else past[self.rows], later])

    @cached_property
    def changes(self) -> Integers:
        changes = np.unique(np.searchsorted(self.rows, self.future.described.record.changepoints))
        return changes[(changes > 0) & (changes < len(self))]

    @cached_property
    def gaps(self) -> Floats:
        past = self.future.described.record.series.time.clock.elapsed
        return np.concatenate([[1.0], np.diff(self._joined(past, self.future.elapsed))])

    @cached_property
    def local(self) -> Floats:
        return self._joined(self.future.described.record.series.time.clock.local, self.future.local)

    @cached_property
    def values(self) -> tuple[Floats, Floats]:
        """With a line drawn through the outliers, and what those had beyond it."""
        values = self._scaled[self.rows]
        wild = np.isin(self.rows, self.future.described.background.outliers)
        if wild.all():
            return values, np.zeros(len(self))
        tame = np.interp(self.rows, self.rows[~wild], values[~wild])
        return tame, values - tame

    @cached_property
    def spread(self) -> Floats:
        """The noise's SD, up to a factor: by regime, by phase and by size."""
        described = self.future.described
        noise = replace(described.background.noise, weights=None)
        factors = noise.factors(Chunk.of(described.record.series))
        variance = described.path.variance
        past = variance if factors is None else variance * factors
        spread = np.sqrt(self._joined(past, variance[-1] * self.future.factors))
        return np.asarray(spread / np.sqrt(np.mean(spread[: len(self)] ** 2))).clip(1e-4)

    @cached_property
    def shocks(self) -> Floats:
        """The fit's errors, standardised. They give the white noise its skew and tails."""
        described = self.future.described
        errors = described.errors[self.rows] / self.spread[: len(self)]
        errors = errors[~np.isnan(errors)]
        return errors - errors.mean() if len(errors) else np.zeros(1)

    @property
    def season(self) -> Season:
        """At its average size, unless the last regime lacks it."""
        cycles = self.future.described.background.season.cycles
        return Season(cycles) if self.future.background.season else Season()

    @cached_property
    def cycle(self) -> Floats:
        return self.season.at(self.local)

    def components(self) -> Iterator[Component]:
        gaps, n = self.gaps, len(self)
        for lifetime in _LIFETIMES[
            : np.searchsorted(_LIFETIMES, max(gaps[:n].sum() / _FORGOTTEN, 2))
        ]:
            yield components.memory(gaps, lifetime, self.spread)
        rows = np.arange(len(gaps))
        yield replace(components.walk(gaps, np.ones(len(gaps))), chance=_DRIFTS)
        yield replace(components.slope(gaps, 1.0 * (rows == 0)), chance=_SLOPED)
        yield replace(components.slope(gaps, np.sqrt(gaps)), chance=_CURVED)
        if self.cycle.any():
            yield components.walk(gaps, self.cycle / np.abs(self.cycle).max())
        if len(self.changes):
            changed = np.isin(rows, self.changes).astype(np.float64)
            rate = (len(self.changes) - 1) / n  # one change is no habit
            yield components.steps(changed, rate)
            yield components.slope(gaps, changed, rate)

    def of_controls(self, unit: float) -> Iterator[Floats]:
        """What they add may be larger or smaller in the long run than from point to point.

        A control's own noise pulls its fitted weight towards 0, and the slow moves that the weight
        then misses would pass for a drift.
        """
        if (weights := self.future.background.part(Controls).weights).any():
            added = self._joined(*(design @ weights / unit for design in self.future.designs()))
            slow = np.convolve(np.pad(added, _SLOW // 2, "edge"), np.ones(_SLOW) / _SLOW, "valid")
            yield from (_RESIZED * slow, _RESIZED * (added - slow))

    def of_cycles(self, unit: float, widest: float) -> Iterator[Floats]:
        """The harmonics that blocks can show. Seen a few times, they hold some of the noise."""
        for cycle in self.season.cycles:
            sizes = 2 * np.abs(np.fft.rfft(cycle.table / unit, norm="forward"))
            orders = np.flatnonzero(sizes[1:] > 1e-9 * sizes.max())[:_HARMONICS] + 1
            for order in orders[cycle.period / orders >= 2 * widest]:
                angles = 2 * np.pi * order * self.local / cycle.period
                yield from min(sizes[order], _VAGUE) * np.array([np.cos(angles), np.sin(angles)])

    def of_covariates(self) -> Iterator[Floats]:
        """Their weights start afresh at each change."""
        later = np.r_[0, self.changes]
        covariates = self.future.described.record.series.covariates.values()
        for past, ahead in zip(covariates, self.future.covariates.T, strict=True):
            column = self._joined(past, ahead) - past[self.rows].mean()
            column = _VAGUE * column / (np.abs(column[: len(self)]).max() or 1)
            yield from (column * (np.arange(len(column)) >= first) for first in later)


def _means(n: int, changes: Integers) -> Floats:
    """(point, block). No block spans a change."""
    starts = np.union1d(block_starts(n), changes)
    member = np.searchsorted(starts, np.arange(n), side="right") - 1
    means = np.zeros((n, len(starts)), order="F")
    means[np.arange(n), member] = 1 / np.bincount(member)[member]
    return means


def simulated(future: Future, count: int, rng: np.random.Generator) -> Floats:
    """(point, path), in the data's units."""
    line, described = _Line(future), future.described
    n, (values, excess) = len(line), line.values
    largest = np.abs(values).max() or 1.0
    centre, unit = largest * np.mean(values / largest), largest * np.std(values / largest)
    unit = max(unit, 1e-9 * largest)
    values = (values - centre) / unit
    noise = max(np.mean(np.diff(values - regime_means(values, line.changes)) ** 2) / 2, 1e-8)

    means, parts = _means(n, line.changes), list(line.components())
    widest = (line.gaps[:n] @ (means > 0)).max()
    terms = *line.of_controls(unit), *line.of_cycles(unit, widest), *line.of_covariates()
    regressors = np.column_stack([np.full(len(line.gaps), _VAGUE), *terms])
    blocks = Blocks.of(means, line.spread[:n], parts, regressors[:n])
    (past, ahead), errors = future.designs(), future.weight_errors(count, rng) / unit
    observed = (values @ means)[:, None] - means.T @ past[line.rows] @ errors
    draws = blocks.draws(blocks.variances(values, noise, rng), observed, rng)

    shocks = line.shocks / (line.shocks.std() or 1)
    paths = draws.white * line.spread[n:, None] * rng.choice(shocks, (len(future), count))
    paths += regressors[n:] @ draws.coefficients + ahead @ errors
    for part, states, sizes in zip(parts, draws.states, draws.sizes, strict=True):
        paths += part.after(n, states, sizes, rng)
    paths = centre + unit * paths
    paths += excess[(rng.integers(n, size=count) + np.arange(len(future))[:, None]) % n]
    paths += future.background.having(line.season).effects_over(future.chunk)[:, None]
    return future.sized(described.background.under(described.record.model).scale.inverse(paths))
