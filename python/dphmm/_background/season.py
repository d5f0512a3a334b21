"""The cycles of a series, and their values at each point."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from dphmm._background.cycle import Cycle
from dphmm._background.part import Chunk, Effect, History, nowhere
from dphmm._base import Document, Floats, Integers, Positions, entry, require

SURE = 7.0
"""The surprise at which a cycle counts: noise reaches it about once in a thousand series."""
_GAIN = "background/season/gain"
_LONGEST_STEADY = 2
"""Points: so few may be steady by chance."""


def regime_means(values: Floats, changepoints: Positions | Integers) -> Floats:
    """For each point."""
    starts = np.r_[0, changepoints]
    lengths = np.diff(starts, append=len(values))
    means = np.add.reduceat(values, starts) / np.maximum(lengths, 1)
    if np.isnan(means).any():
        seen = ~np.isnan(values)
        counts = np.maximum(np.add.reduceat(seen, starts, dtype=np.int64), 1)
        means = np.add.reduceat(np.where(seen, values, 0), starts) / counts
    return np.repeat(means, lengths)


@dataclass(frozen=True, eq=False)
class Season(Effect):
    cycles: tuple[Cycle, ...] = ()
    freedom: float = 0.0
    """The numbers fitted for each point that they were fitted to."""
    found: int = 0
    """How many of the cycles, counted from the last, were found from the data alone."""
    own: Floats = field(default_factory=lambda: np.zeros(0))
    """What each of the first points added to the cycles at its own time. See `left_out`."""
    absent: Integers = field(default_factory=nowhere)
    """The rows that do not have the cycles: those of a dead sensor, and see `absent_from`."""
    gain: Floats | None = None
    """The cycles' size at each fitted point, where it wanders."""

    def __bool__(self) -> bool:
        return bool(self.cycles)

    @property
    def periods(self) -> tuple[float, ...]:
        return tuple(cycle.period for cycle in self.cycles)

    def at(self, times: Floats) -> Floats:
        return self.over(Chunk(times, local=times))

    def over(self, chunk: Chunk) -> Floats:
        values = np.zeros(len(chunk.values))
        for cycle in self.cycles:
            cycle.add_to(values, chunk.local)
        values[self.absent] = 0
        return values if self.gain is None else values * self.gain

    def removed_from(self, chunk: Chunk) -> Floats:
        rest = super().removed_from(chunk)
        rest[: len(self.own)] += self.own
        return rest

    def log_mean_factor(self, rows: Integers) -> Floats:
        factor = np.prod([np.exp(cycle.table).mean() for cycle in self.cycles])
        return np.where(np.isin(rows, self.absent), 0, np.log(factor))

    def on_rows(self, rows: Integers) -> "Season":
        """For only these rows of its series."""
        return (
            replace(self, absent=np.flatnonzero(np.isin(rows, self.absent)))
            if len(self.absent)
            else self
        )

    def times(self, factor: float) -> "Season":
        cycles = tuple(Cycle(cycle.period, cycle.table * factor) for cycle in self.cycles)
        return replace(self, cycles=cycles, own=self.own * factor)

    def absent_from(self, chunk: Chunk, changepoints: Integers) -> Integers:
        """The rows of the regimes that are plainly steadier with the cycles left in.

        A shop that has closed has no weekends.
        """
        values, starts = chunk.values, np.r_[0, changepoints]
        missing = np.isnan(values)
        counts = np.add.reduceat(~missing, starts, dtype=np.int64)

        def scatter(x: Floats) -> Floats:
            errors = regime_means(x, changepoints)
            errors -= x
            errors[missing] = 0
            return np.add.reduceat(np.square(errors, out=errors), starts)

        taken_out, left_in = scatter(values - self.over(chunk)), scatter(values)
        needed = np.maximum(2, np.exp(2 * SURE / np.maximum(counts, 1)))
        absent = (taken_out > needed * left_in) & (counts > _LONGEST_STEADY)
        return np.flatnonzero(np.repeat(absent, np.diff(starts, append=len(values))))

    def left_out(self, residuals: Floats) -> "Season":
        """The season as each point would see it, had it been estimated without that point.

        Otherwise the cycles would hold a share of each point's noise. The points around a change
        would then seem to agree with wherever it was put, and its interval would be too short.
        """
        if self.freedom < 0.002:
            return self
        return replace(self, own=np.nan_to_num(residuals) * self.freedom / (1 - self.freedom))

    def cycles_named(self) -> dict[float, str]:
        return dict.fromkeys(self.periods, "" if self.gain is None else " of varying size")

    def numbers(self, n: int) -> float:
        return self.freedom * n + 3 * self.found  # a period that was sought is known to n^-1.5

    def continued(self, history: History) -> "Season":
        season = Season(self.cycles, self.freedom)
        return season if self.gain is None else season.times(float(self.gain[-1]))

    def save(self, tree: dict[str, Any], document: Document) -> None:
        self.save_as("season", tree, document)
        tree["season_freedom"] = float(self.freedom)
        if len(self.absent):
            document.put("background/season/absent", self.absent, "int64")
        if self.gain is not None:
            document.put(_GAIN, self.gain, "float64")

    def save_as(self, name: str, tree: dict[str, Any], document: Document) -> None:
        tree[name] = list(self.periods)
        for number, cycle in enumerate(self.cycles):
            document.put(f"background/{name}/{number}", cycle.table, "float64")
        if len(self.own):
            document.put(f"background/{name}/own", self.own, "float64")

    @classmethod
    def load(cls, tree: dict[str, Any], document: Document, n: int) -> "Season":
        freedom = entry(tree, "season_freedom", float)
        require(0 <= freedom <= 1, "season_freedom is out of range")
        name = "background/season/absent"
        absent = document.positions(name, 0, n) if name in document.arrays else nowhere()
        gain = document.optional_floats(_GAIN, n)
        require(gain is None or np.isfinite(gain).all(), f"{_GAIN} is out of range")
        season = cls.load_as("season", tree, document, n)
        return replace(season, freedom=freedom, absent=absent, gain=gain)

    @classmethod
    def load_as(cls, name: str, tree: dict[str, Any], document: Document, n: int) -> "Season":
        cycles, place = [], f"background/{name}"
        for number, period in enumerate(entry(tree, name, list)):
            table = document.array(f"{place}/{number}", "float64", None)
            require(
                isinstance(period, float) and 1 <= period < math.inf, "a period is out of range"
            )
            require(len(table) and np.isfinite(table).all(), f"{place}/{number} is out of range")
            cycles.append(Cycle(period, table))
        own = document.optional_floats(f"{place}/own", n)
        require(own is None or np.isfinite(own).all(), f"{place}/own is out of range")
        return cls(tuple(cycles), own=np.zeros(0) if own is None else own)
