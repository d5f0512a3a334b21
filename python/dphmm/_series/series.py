"""A series with its times and further inputs."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from dphmm import _core
from dphmm._base import Floats, Integers
from dphmm._series.time import TimeAxis


@dataclass(frozen=True, eq=False)
class ModelNoise:
    """What a background tells a model about the noise. The core's `Noise` explains the numbers."""

    persistence: float = 0.0
    wander: float = 0.0
    sd: float | None = None
    """Its typical size, from which the model's default variance follows."""
    shared: bool = False
    """Every regime has that SD, even under a model that would give each its own."""
    times: Floats | None = None
    factors: Floats | None = None

    @property
    def is_even(self) -> bool:
        return self.factors is None

    def to_core(self) -> tuple[float, float, Floats | None, Floats | None]:
        return self.persistence, self.wander, self.times, self.factors


@dataclass(frozen=True, eq=False)
class Series:
    values: Floats
    magnitude: float
    """The largest absolute value."""
    time: TimeAxis
    exposure: Floats | None = None
    trials: Floats | None = None
    covariates: dict[str, Floats] = field(default_factory=dict)
    name: str | None = None
    source: str | None = None
    """The reader's account of the file."""
    noise: ModelNoise = ModelNoise()
    controls: dict[str, Floats] = field(default_factory=dict)
    """They are the background's, and no model sees them."""
    categories: tuple[str, ...] = ()
    """If there are any, each value is a position among them."""

    @classmethod
    def of(cls, values: Floats) -> Series:
        """Values that need no check, with nothing beside them."""
        return cls(values, _core.magnitude(values), TimeAxis(len(values)))

    def __len__(self) -> int:
        return len(self.values)

    @property
    def inputs(self) -> list[str]:
        """The names of the further arguments that a model takes, of those given."""
        given = [name for name in ("exposure", "trials") if getattr(self, name) is not None]
        return given + ["covariates"] * bool(self.covariates)

    @property
    def sizes(self) -> Floats | None:
        """The exposure or the trials."""
        return self.trials if self.exposure is None else self.exposure

    def take(self, rows: Integers | slice) -> Series:
        values = self.values[rows]
        return Series(
            values,
            _core.magnitude(values),
            TimeAxis(len(values)),
            exposure=None if self.exposure is None else self.exposure[rows],
            trials=None if self.trials is None else self.trials[rows],
            covariates={name: column[rows] for name, column in self.covariates.items()},
            controls={name: column[rows] for name, column in self.controls.items()},
            categories=self.categories,
        )

    def stand_in(self, n: int) -> Series:
        """Made-up data that any model takes, with the same further inputs."""
        rng = np.random.default_rng(0)
        return Series(
            rng.integers(2, size=n).astype(np.float64),
            magnitude=1.0,
            time=TimeAxis(n),
            exposure=None if self.exposure is None else np.ones(n),
            trials=None if self.trials is None else np.ones(n),
            covariates={name: rng.normal(size=n) for name in self.covariates},
            controls={name: rng.normal(size=n) for name in self.controls},
            categories=("a", "b") if self.categories else (),
        )

    def scored_rows(self, lags: int = 0) -> Integers:
        """The rows that have a value, all further inputs and all lags."""
        known = ~np.isnan(self.values)
        usable = known.copy()
        for column in (*self.covariates.values(), self.exposure, self.trials):
            if column is not None:
                usable &= ~np.isnan(column)
        for lag in range(1, lags + 1):
            usable[:lag] = False
            usable[lag:] &= known[:-lag]
        return np.flatnonzero(usable)

    def without(self, positions: Integers) -> Series:
        """The series with these points missing."""
        if not len(positions):
            return self
        values = self.values.copy()
        values[positions] = np.nan
        return self.with_values(values)

    def with_values(self, values: Floats) -> Series:
        return replace(self, values=values, magnitude=_core.magnitude(values))

    def in_working_units(self) -> tuple[Series, Floats]:
        """The series with squares that fit in a double, and the unit of y and of each covariate.

        Units are powers of two, and 1 for all but extreme data.
        """
        values, unit = _rescale(self.values, self.magnitude)
        if values is self.values and not self.covariates:
            return self, np.array([unit])
        columns = {name: _rescale(x, _core.magnitude(x)) for name, x in self.covariates.items()}
        covariates = {name: x for name, (x, _) in columns.items()}
        units = np.array([unit, *(unit for _, unit in columns.values())])
        return replace(
            self, values=values, magnitude=self.magnitude / unit, covariates=covariates
        ), units


def _rescale(values: Floats, magnitude: float) -> tuple[Floats, float]:
    if magnitude == 0:
        return values, 1.0
    if 1e-30 < magnitude < 1e30 and _core.noise_sd(values) > 1e-70 * magnitude:
        return values, 1.0
    unit = math.ldexp(1.0, math.frexp(magnitude)[1] - 1)
    with np.errstate(under="ignore"):
        scaled = values / unit
    scaled[np.abs(scaled) < 1e-54] = 0
    return scaled, unit
