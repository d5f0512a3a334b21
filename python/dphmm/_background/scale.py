"""The scale on which regimes are sought: the data's own, counts, logs, or their rate of change."""

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from dphmm._background.part import Carry, Chunk, History, Part
from dphmm._base import Document, Floats, Integers

_GRAINED = 4096
"""The last readings, which show their rounding."""


@dataclass(frozen=True)
class Scale(Part):
    """What it does by default, it does for the linear scale."""

    name: ClassVar[str] = "linear"
    measure: ClassVar[str] = "values"
    """What the evidence on it is the evidence of."""
    least: ClassVar[float] = -math.inf
    """The lowest value that it takes."""
    level_kind: ClassVar[str] = "level"
    """What a level on it is in the data."""
    subject: ClassVar[str] = ""
    """Words for what a model describes, if that is not the points."""

    @classmethod
    def of(cls, values: Floats) -> Self:
        return cls()

    def __call__(self, values: Floats) -> Floats:
        return values

    def of_one(self, value: float, jitter: float, index: int) -> float:
        return self(np.array([value + jitter])).item()

    def forward(self, chunk: Chunk, carry: Carry) -> tuple[Chunk, Carry]:
        values = chunk.values if chunk.jitter is None else chunk.values + chunk.jitter
        return chunk._replace(values=self(values)), carry

    def inverse(self, values: Floats) -> Floats:
        return values

    def following(self, values: Floats, carry: Carry) -> Floats:
        """The next point, if it has these values on this scale."""
        return self.inverse(values)

    def slope_at(self, levels: Floats) -> Floats | float:
        """The data's units for each of this scale's, at these levels of the data."""
        return 1.0

    def log_jacobians(self, scaled: Floats) -> Floats:
        """What turns the density of each of these into that of its value."""
        return np.zeros(len(scaled))

    def adjusted(self, values: Floats, mean: Floats, level: Floats) -> Floats:
        """The values without the effects that take the level to the mean."""
        return values - (mean - level)

    def on_rows(self, scaled: Floats, rows: Integers) -> "Scale":
        """For only these rows of a series, all of which is `scaled`."""
        return self

    def for_sizes(self) -> "Scale":
        """The nearest scale on which a change can be measured."""
        return self

    def grain(self, readings: Floats) -> float:
        distinct = np.unique(latest := readings[-_GRAINED:])
        tied = len(distinct) > 2 and 2 * len(distinct) < len(latest)
        return float(np.diff(distinct).min()) if tied else 0.0

    def words(self) -> list[str]:
        return [] if self.name == Scale.name else [f"{self.name} scale"]

    def save(self, tree: dict[str, Any], document: Document) -> None:
        tree.update(scale=self.name, offset=0.0, differenced=False)


@dataclass(frozen=True)
class Linear(Scale):
    def of_one(self, value: float, jitter: float, index: int) -> float:
        return value + jitter


@dataclass(frozen=True)
class Steps(Scale):
    """For a model of counts: the value plus the offset, over the unit."""

    offset: float = 0.0
    unit: float = 1.0

    def __call__(self, values: Floats) -> Floats:
        """A value that lies between two steps keeps its fraction."""
        return np.asarray(np.round((values + self.offset) / self.unit, 4))

    def inverse(self, values: Floats) -> Floats:
        return values * self.unit - self.offset

    def slope_at(self, levels: Floats) -> float:
        return self.unit

    def words(self) -> list[str]:
        return [f"counted in steps of {self.unit:g}"]

    def save(self, tree: dict[str, Any], document: Document) -> None:
        super().save(tree, document)
        tree.update(offset=self.offset, unit=self.unit)


@dataclass(frozen=True)
class Log(Scale):
    offset: float = 0.0
    """Added first, where there are zeros."""
    floor: float = 0.0
    """Below this the curve goes straight on, so that a new value of 0 is merely low."""

    name = "log"
    least = 0.0

    @classmethod
    def of(cls, values: Floats) -> Self:
        if (least := np.nanmin(values)) > 0:
            return cls()
        if least < 0:
            place = np.argmax(values < 0)
            raise ValueError(
                f'scale="log" needs y of 0 or more, and it is negative at index {place}'
            )
        positive = values[values > 0]
        return cls(float(positive.min()) if len(positive) else 1.0)

    def __call__(self, values: Floats) -> Floats:
        values = values + self.offset
        if not self.floor:
            return np.log(values)
        return np.log(np.maximum(values, self.floor)) + np.minimum(values / self.floor - 1, 0)

    def forward(self, chunk: Chunk, carry: Carry) -> tuple[Chunk, Carry]:
        if chunk.jitter is not None and not self.floor:  # it may take a value halfway down at most
            values = np.maximum(chunk.values + chunk.jitter, (chunk.values - self.offset) / 2)
            chunk = chunk._replace(values=values, jitter=None)
        return super().forward(chunk, carry)

    def inverse(self, values: Floats) -> Floats:
        below = np.minimum(values - math.log(self.floor), 0) if self.floor else 0
        return np.asarray(np.exp(np.minimum(values - below, 700)) * (1 + below) - self.offset)

    def slope_at(self, levels: Floats) -> Floats:
        return levels + self.offset

    def log_jacobians(self, scaled: Floats) -> Floats:
        return -scaled

    def adjusted(self, values: Floats, mean: Floats, level: Floats) -> Floats:
        return values * level / np.where(mean > 0, mean, np.nan)

    def continued(self, history: History) -> Self:
        return replace(self, floor=(float(history.readings.min()) + self.offset) / 2)

    def save(self, tree: dict[str, Any], document: Document) -> None:
        super().save(tree, document)
        tree.update(offset=self.offset, floor=self.floor)


@dataclass(frozen=True)
class RateOfChange(Scale):
    """Each value less the last one observed, for each step between them.

    Effects, noise and outliers are then the rate's. The steps take the place of an exposure.
    """

    base: Scale = Linear()

    level_kind = "slope"
    subject = " of the steps"

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.base.name

    def forward(self, chunk: Chunk, carry: Carry) -> tuple[Chunk, Carry]:
        n, rows = len(chunk.values), np.flatnonzero(~np.isnan(chunk.values))
        times = np.arange(float(n)) if chunk.elapsed is None else chunk.elapsed
        scaled = self.base.forward(chunk, carry)[0].values[rows]
        rates, steps = np.full(n, np.nan), np.ones(n)
        steps[rows] = np.maximum(np.diff(times[rows], prepend=0), 0.01)
        rates[rows] = np.diff(scaled, prepend=self.base(np.array([carry.reading]))) / steps[rows]
        steps[np.isnan(rates)] = 1
        if len(rows):
            carry = carry._replace(reading=float(chunk.values[rows[-1]]))
        carry = carry._replace(since=float(times[-1] - (times[rows[-1]] if len(rows) else 0)))
        return chunk._replace(values=rates, sizes=steps), carry

    def following(self, values: Floats, carry: Carry) -> Floats:
        return self.base.inverse(self.base(np.array([carry.reading])) + values * carry.since)

    def for_sizes(self) -> Scale:
        return self.base

    def grain(self, readings: Floats) -> float:
        return 0.0

    def words(self) -> list[str]:
        return [*self.base.words(), "judged by its rate of change"]

    def continued(self, history: History) -> Self:
        return replace(self, base=self.base.continued(history))

    def save(self, tree: dict[str, Any], document: Document) -> None:
        self.base.save(tree, document)
        tree["differenced"] = True
