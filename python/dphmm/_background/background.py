"""What holds throughout a series, and what a user may say about it."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from dphmm._background.idle import Idle
from dphmm._background.scale import Scale
from dphmm._background.season import Season
from dphmm._base import Integers
from dphmm._models import Model, traits
from dphmm._series import Clock

NOISES = ("white", "correlated", "drifting")


def _nowhere() -> Integers:
    return np.zeros(0, np.int64)


@dataclass(frozen=True, eq=False)
class Background:
    """By default there is none, and the model sees the series as it was given."""

    outliers: Integers = field(default_factory=_nowhere)
    repeats: Integers = field(default_factory=_nowhere)
    """Held or interpolated readings. Like outliers, they count as missing."""
    scale: Scale = field(default_factory=Scale)
    season: Season = field(default_factory=Season)
    """On that scale. For a model of counts, it is relative to the rate."""
    spread: Season = field(default_factory=Season)
    """The cycles in the noise's SD, relative to its mean."""
    persistence: float = 0.0
    wander: float = 0.0
    """With the persistence, the shape of the noise. See the core's `Noise`."""
    sd: float | None = None
    """Of the noise, on that scale. None leaves it to the model."""
    shared: bool = False
    """That SD holds in every regime."""
    tolerant: bool = False
    """That SD is the one at long range, since no model described the noise."""
    sampling: float = 0.0
    """The share of a rate's white variance that shrinks as its exposure or trials grow."""
    differenced: bool = False
    """Regimes are sought in the rate of change. Season, noise and outliers are then the rate's."""
    spaced: bool = False
    """Trend and wander follow the times, not the positions."""
    idle: Idle = field(default_factory=Idle)

    def with_outliers(self, positions: Integers) -> "Background":
        return replace(self, outliers=positions.astype(np.int64))

    @property
    def periods(self) -> list[float]:
        return sorted({*self.season.periods, *[float(self.idle.period)] * bool(self.idle)})

    @property
    def noise(self) -> str:
        if self.persistence == 1 or self.differenced:
            return "drifting"
        return "correlated" if self.wander or self.tolerant or len(self.repeats) else "white"

    def price(self, n: int, model: Model) -> float:
        """In nats, of the numbers that were fitted to n points and then held (Schwarz 1978)."""
        numbers = (self.season.freedom + self.spread.freedom) * n
        numbers += 3 * self.season.found  # a period is known to n^-1.5
        if self.wander:
            numbers += 1 if self.persistence == 1 else 2
        if self.shared and getattr(model, "variance", None) is None:
            numbers += 1
        return numbers * math.log(max(n, 1)) / 2

    def qualified(self, model: Model) -> str:
        """The name of a model under this background."""
        kind = traits(model)
        name = kind.label + " with one variance" * (kind.trend and self.shared)
        return name + " of the steps" * self.differenced

    def words(self, clock: Clock) -> list[str]:
        """Such as "weekly cycle" and "log scale"."""
        words = [
            _cycle_name(period, clock)
            + " with a part that is always 0" * (period == self.idle.period)
            for period in self.periods
        ]
        only_spread = (period for period in self.spread.periods if period not in self.periods)
        words += [f"{_cycle_name(period, clock)} in the spread" for period in only_spread]
        if self.scale.name != "linear":
            words.append(f"{self.scale.name} scale")
        elif self.scale != Scale():
            words.append(f"counted in steps of {self.scale.unit:g}")
        if self.differenced:
            words.append("judged by its rate of change")
        if len(self.repeats):
            words.append("held readings")
        if self.tolerant:
            words.append("bursty noise")
        elif self.wander:
            words.append("drifting noise" if self.persistence == 1 else "correlated noise")
        return words


def _cycle_name(period: float, clock: Clock) -> str:
    if clock.calendar:
        lengths = {"hourly": 1 / 24, "monthly": 365.2425 / 12, "quarterly": 365.2425 / 4}
        known = clock.calendar | {name: clock.steps_in(days) for name, days in lengths.items()}
        for name, steps in known.items():
            if abs(period - steps) < 0.005 * steps:
                return f"{name} cycle"
    return f"cycle of {period:,.{0 if period > 1000 else 1}f} points".replace(".0 ", " ")
