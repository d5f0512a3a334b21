"""What every part of a background can do, and what it works on."""

import math
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from dphmm._base import Document, Floats, Integers
from dphmm._series import Clock, Series, TimeAxis


def nowhere() -> Integers:
    return np.zeros(0, np.int64)


class Chunk(NamedTuple):
    """Successive points: a whole series, or the next of a stream. Times count typical steps."""

    values: Floats
    sizes: Floats | None = None
    """The exposure or the trials."""
    local: Floats | None = None
    """On the wall clock, from the series' first point. None stands for 0, 1, 2, ..."""
    elapsed: Floats | None = None
    """Likewise, but from the carry's `reading` if there is one."""
    first: int = 0
    """The index of the first point."""
    jitter: Floats | None = None
    """Uniform noise as wide as the values' rounding, which keeps ties from passing for silence."""
    controls: Floats | None = None
    """(point, control)."""

    @classmethod
    def of(cls, series: Series, *, timed: bool = True) -> "Chunk":
        clock = series.time.clock if timed else Clock()
        controls = np.column_stack(list(series.controls.values())) if series.controls else None
        return cls(series.values, series.sizes, clock.local, clock.elapsed, controls=controls)

    @property
    def wall(self) -> Floats:
        return np.arange(float(len(self.values))) if self.local is None else self.local


class Carry(NamedTuple):
    """What a chunk needs of those before it. A whole series starts from the empty one."""

    local: float = -1.0
    """The last point's time on the wall clock."""
    since: float = 0.0
    """The steps since the `reading`."""
    last: float = math.nan
    before_last: float = math.nan
    stay: float = 0.0
    """For how many points the last value has stood."""
    reading: float = math.nan
    """The last value that no mask hid."""


class History(NamedTuple):
    """A fitted series, as a part needs it to go on to new points."""

    series: Series
    readings: Floats
    """Its rates, but for those that are missing, held or idle."""
    sizes: Floats | None
    """Those that its noise depended on."""
    grain: float
    """What those are rounded to, or 0."""


@dataclass(frozen=True, eq=False)
class Part:
    """Made with no arguments, a part does nothing."""

    option: ClassVar[str | None] = None
    """The argument of `fit` that gives it, where the user does so and not the choice."""

    @classmethod
    def checked(cls, given: Any) -> Any:
        """That argument in a standard form, which pickles."""
        raise NotImplementedError

    @classmethod
    def given(cls, checked: Any, time: TimeAxis) -> Self:
        raise NotImplementedError

    def words(self) -> list[str]:
        """For a summary."""
        return []

    def cycles_named(self) -> dict[float, str]:
        """Its periods, each with what to say after the cycle's name."""
        return {}

    def numbers(self, n: int) -> float:
        """How many were fitted to n points and then held, which the evidence pays for."""
        return 0

    def continued(self, history: History) -> Self:
        """As it applies to the points after those that it was fitted to."""
        return self

    def save(self, tree: dict[str, Any], document: Document) -> None:
        """Puts numbers in the background's `tree`, and arrays in the document."""
        raise NotImplementedError

    @classmethod
    def load(cls, tree: dict[str, Any], document: Document, n: int) -> Self:
        raise NotImplementedError


class Mask(Part):
    """Says which points count. The others are missing to the model."""

    unseen: ClassVar[bool] = False
    """Their values play no part in anything, and are only kept and drawn."""

    def hides(self, chunk: Chunk, carry: Carry) -> tuple[Integers, Carry]:
        raise NotImplementedError

    def positions_in(self, series: Series) -> Integers:
        return self.hides(Chunk.of(series), Carry())[0]

    def unlike_the_level(self, series: Series) -> Integers:
        """Those that a regime's average leaves out."""
        return self.positions_in(series)

    def blind(self, series: Series) -> Integers:
        """Those at which no change can show."""
        return self.positions_in(series)


@dataclass(frozen=True, eq=False)
class Listed(Mask):
    """A mask that lists its points, and so hides none that come later."""

    positions: Integers = field(default_factory=nowhere)
    array: ClassVar[str]
    """Its name in a file."""

    def __bool__(self) -> bool:
        return bool(len(self.positions))

    def hides(self, chunk: Chunk, carry: Carry) -> tuple[Integers, Carry]:
        return self.positions, carry

    def continued(self, history: History) -> Self:
        return type(self)()

    def save(self, tree: dict[str, Any], document: Document) -> None:
        document.put(self.array, self.positions, "int64")

    @classmethod
    def load(cls, tree: dict[str, Any], document: Document, n: int) -> Self:
        newer = cls.option and cls.array not in document.arrays  # than the file
        return cls() if newer else cls(document.positions(cls.array, 0, n))


class Effect(Part):
    """Adds to the level on the scale. For a model of counts, it is relative to the rate."""

    @property
    def acts(self) -> bool:
        """One that the user gave is kept, though it may have come to nothing."""
        return True

    def at(self, times: Floats) -> Floats:
        """At any times on the wall clock."""
        raise NotImplementedError

    def over(self, chunk: Chunk) -> Floats:
        return self.at(chunk.wall)

    def removed_from(self, chunk: Chunk) -> Floats:
        return chunk.values - self.over(chunk)

    def times(self, factor: float) -> Self:
        """Scaled, as from the values' units to a share of the rate."""
        raise NotImplementedError

    def log_mean_factor(self, rows: Integers) -> Floats:
        """On the log scale, what it adds to the mean in the long run, around these rows."""
        return np.zeros(rows.shape)


class Regressed(Effect):
    """An effect whose terms the user gives, and whose weights are fitted on each scale."""

    def fitted(self, series: Series, values: Floats, *, logged: bool, seasonal: bool) -> Self:
        """To the series' values on a scale, which still hold its changes and any season.

        It is `seasonal` if a season may then be fitted to what is left.
        """
        raise NotImplementedError
