"""A fit's background, taken out of each new point with no look ahead."""

import math
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from dphmm._background import Background, Scale, scatter, seasonal_factors, variance_factors
from dphmm._base import Floats
from dphmm._watching.points import Points
from dphmm._watching.ranks import Ranks

Prepared: TypeAlias = tuple[Floats, Floats | None, Floats | None, Floats | None]
"""What the core takes: values, sizes, gaps and covariates."""

LARGEST = 1e50
MOST_COUNTED = 1e12


class Carry(NamedTuple):
    """What the next point needs of those before it."""

    local: float = -1.0
    """The last point's time on the wall clock, in steps."""
    since: float = 0.0
    """The steps since the last value."""
    last: float = math.nan
    before_last: float = math.nan
    stay: float = 0.0
    """For how many points the last value has stood."""


def _running(start: float, steps: Floats) -> Floats:
    """Summed one by one, so that the rounding does not depend on where a call begins."""
    return np.concatenate([[start], steps]).cumsum()[1:]


@dataclass(frozen=True, eq=False)
class Preparation:
    background: Background
    """Without its outliers and repeats, which were the history's."""
    gaussian: bool
    held: bool = False
    """A reading that repeats the last, or lies in line with the last two, is missing."""
    grain: float = 0.0
    """What the values are rounded to. Noise of that width keeps ties from passing for silence."""
    floor: float = 0.0
    """On the log scale, the line goes straight on below this, so that 0 is merely low."""
    ranks: Ranks | None = None
    typical_size: float = 1.0
    centres: tuple[float, ...] = (0.0,)
    units: tuple[float, ...] = (1.0,)
    """Of the values on their scale, and of each covariate."""
    rounding: bool = False
    """A value that is no count becomes one of the nearest, by a dither that keeps the mean."""
    longest_hold: int | None = None
    """A value that has stood for more points than this is a reading again."""

    @property
    def forgetful(self) -> bool:
        """A value is prepared without those before it, and is never left out."""
        return not (self.held or self.background.differenced or self.background.idle)

    def _jitter(self, first: int, count: int) -> Floats | None:
        if not self.grain or self.ranks is not None:
            return None
        return self.grain * scatter(np.arange(first, first + count))

    def ahead(
        self, carry: Carry, first: int, count: int
    ) -> list[tuple[Carry, float, float, float]]:
        """For points a step apart with no further inputs: the carry, jitter, cycles and size."""
        found, local = self.background, _running(carry.local, np.ones(count))
        cycles, jitter, sizes = found.season.at(local), self._jitter(first, count), None
        if not self.gaussian and found.season:
            sizes = seasonal_factors(cycles)
        elif self.gaussian and found.spread:
            sizes = variance_factors(None, 0.0, found.spread.at(local))
        return list(
            zip(
                [Carry(time, *carry[1:]) for time in local.tolist()]
                if found.season or found.spread
                else [carry] * count,
                [0.0] * count if jitter is None else jitter.tolist(),
                cycles.tolist(),
                [1.0] * count if sizes is None else sizes.tolist(),
                strict=True,
            )
        )

    def counted(self, values: Floats) -> Floats:
        """In the history's steps. A value between two of them keeps its fraction."""
        if (scale := self.background.scale) == Scale():
            return values
        return np.asarray(np.round((values + scale.offset) / scale.unit, 4))

    def scaled(self, values: Floats, first: int) -> Floats:
        if self.ranks is not None:
            return self.ranks.scores(values, np.arange(first, first + len(values)))
        if self.background.scale.name == "linear":
            return self.counted(values)
        values = values + self.background.scale.offset
        return np.log(np.maximum(values, self.floor)) + np.minimum(values / self.floor - 1, 0)

    def unscaled(self, working: Floats, cycles: float = 0.0) -> Floats:
        """In the data's units, for each unit of exposure or trial."""
        values = self.centres[0] + self.units[0] * working + cycles
        if self.ranks is not None:
            return self.ranks.undone(values)
        if self.background.scale.name == "linear":
            return self.background.scale.from_counts(values)
        below = np.minimum(values - math.log(self.floor), 0)
        above = np.exp(np.minimum(values - below, 700))
        return np.asarray(above * (1 + below) - self.background.scale.offset)

    def reached(self, carry: Carry, rates: Floats, cycles: float) -> Floats:
        """The values that rates of change lead to from the last one, as `unscaled` takes them."""
        rates = self.centres[0] + self.units[0] * rates + cycles
        values = self.scaled(np.array([carry.last]), 0) + rates * carry.since
        return (values - self.centres[0]) / self.units[0]

    def _remembering(
        self, values: Floats, gaps: Floats, carry: Carry
    ) -> tuple[Floats, Floats, Floats, Carry]:
        """The values less the held ones; the one before each, and the steps since; the carry."""
        rows = np.flatnonzero(~np.isnan(values))
        seen = np.concatenate([[carry.before_last, carry.last], values[rows]])
        values, before, steps = values.copy(), np.full(len(values), np.nan), np.ones(len(values))
        before[rows] = seen[1:-1]
        stay = carry.stay
        if self.held:
            moves, places = np.diff(seen), np.arange(1.0, len(rows) + 1)
            stood = places - np.maximum.accumulate(np.where(moves[1:] == 0, -stay, places - 1))
            stay = float(stood[-1]) if len(rows) else stay
            repeated = (moves[1:] == 0) & (stood <= (self.longest_hold or math.inf))
            straight = np.abs(np.diff(moves)) <= 1e-7 * np.abs(moves[1:])
            values[rows[repeated | (straight & (moves[1:] != 0) & (not self.grain))]] = np.nan
        # In 1024ths of a step, whose sums are exact.
        times = _running(carry.since, np.rint(gaps * 1024) / 1024)
        steps[rows] = np.maximum(np.diff(times[rows], prepend=0), 0.01)
        since = times[-1] - (times[rows[-1]] if len(rows) else 0)
        return (
            values,
            before,
            steps,
            Carry(carry.local, float(since), float(seen[-1]), float(seen[-2]), stay),
        )

    def __call__(
        self, points: Points, gaps: tuple[Floats, Floats] | None, first: int, carry: Carry
    ) -> tuple[Prepared, Carry]:
        found, (values, _, sizes, covariates) = self.background, points
        real, wall = gaps or (np.ones(len(values)),) * 2
        local = _running(carry.local, wall)
        carry = carry._replace(local=float(local[-1]))
        with np.errstate(all="ignore"):
            if self.gaussian and sizes is not None:
                values = values / np.where(sizes > 0, sizes, np.nan)
            if self.held or found.differenced:
                values, before, steps, carry = self._remembering(values, real, carry)
            if found.idle:
                values = np.where(found.idle.at(local), np.nan, values)
            if not self.gaussian:
                values = self.counted(values)
                if self.rounding:
                    values = values.clip(0, MOST_COUNTED)
                    dither = scatter(np.arange(first, first + len(values))) + 0.5
                    values = np.floor(values) + (values % 1 > dither)
                if found.season:
                    sizes = seasonal_factors(found.season.at(local)) * (
                        1 if sizes is None else sizes
                    )
                return (values, sizes, None, None), carry
            if (jitter := self._jitter(first, len(values))) is not None:
                values = values + jitter
            values, past = self.scaled(values, first), np.array([self.typical_size])
            if found.differenced:
                values, sizes = (values - self.scaled(before, first)) / steps, steps
            if found.season:
                values = values - found.season.at(local)
            spread = found.spread.at(local) if found.spread else None
            factors = variance_factors(sizes, found.sampling, spread, past)
            values = ((values - self.centres[0]) / self.units[0]).clip(-LARGEST, LARGEST)
            if covariates is not None:
                covariates = ((covariates - self.centres[1:]) / self.units[1:]).clip(
                    -LARGEST, LARGEST
                )
        return (values, factors, real if gaps and found.spaced else None, covariates), carry
