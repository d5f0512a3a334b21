"""A whole series as the core sees it: taken forward, and in safe units."""

import math
from dataclasses import dataclass, replace

import numpy as np

from dphmm._background.background import Background, as_rates
from dphmm._background.part import Carry, Chunk
from dphmm._background.scale import Linear, Log
from dphmm._base import Floats, amended
from dphmm._models import Model, traits
from dphmm._series import ModelNoise, Series


def on_model_scale(series: Series, model: Model) -> Series:
    if not traits(model).logarithmic:
        return series
    if (low := series.values <= -1).any():
        raise ValueError(f"log=True needs y above -1, and it is not at index {low.argmax()}")
    return series.with_values(np.log1p(series.values))


def _sd_if_constant(working: Floats, magnitude: float, *, logged: bool) -> float | None:
    """The core gives a constant an SD of its own size, or 1. That can reach far beyond the data."""
    if any(np.fmin.reduce(x) != np.fmax.reduce(x) for x in (working[:100], working)):
        return None
    size = float(np.fmax.reduce(np.abs(working))) or magnitude
    return 1e-3 * (1 if logged else min(size, 1e100))


@dataclass(frozen=True, eq=False)
class Working:
    series: Series
    units: Floats
    """Of y, and of each covariate."""

    @classmethod
    def of(cls, given: Series, model: Model, background: Background) -> "Working":
        gaussian, series = traits(model).gaussian, on_model_scale(given, model)
        timed = background.spaced or bool(background.periods or background.effects)
        chunk = Chunk.of(series, timed=timed)
        values, weights, _ = background.forward(chunk, Carry(), gaussian=gaussian)
        if values is not series.values:
            series = series.with_values(values)
        if not gaussian:
            return cls(
                replace(series, exposure=weights) if background.effects else series, np.ones(1)
            )
        working = cls.under_normal_noise(
            series, chunk.elapsed if background.spaced else None, weights
        )
        series, unit, noise = working.series, float(working.units[0]), background.noise
        logged = background.scale.name == Log.name
        if noise.sd is None and (logged or len(background.outliers)):
            sd = _sd_if_constant(series.values, given.magnitude / unit, logged=logged)
            noise, unit = replace(noise, sd=sd), 1.0
        return cls(noise.on(series, unit), working.units)

    @classmethod
    def under_normal_noise(
        cls, forwarded: Series, times: Floats | None, factors: Floats | None
    ) -> "Working":
        series, units = forwarded.in_working_units()
        noise = ModelNoise(times=times, factors=factors)
        return cls(amended(series, exposure=None, trials=None, noise=noise), units)

    def log_jacobian(self, given: Series, model: Model, background: Background) -> float:
        """What turns the core's log likelihood into that of the data. Ranks have none."""
        kind, unit = traits(model), float(self.units[0])
        scale = background.under(model).scale.for_sizes()
        if not kind.gaussian or (unit == 1 and scale == Linear() and given.sizes is None):
            return 0.0
        rows = self.series.scored_rows(kind.lags)
        total = float(scale.log_jacobians(scale(as_rates(given).values[rows])).sum())
        total -= len(rows) * math.log(unit)
        return total if given.sizes is None else total - float(np.log(given.sizes[rows]).sum())


def in_data_units(values: Floats, factors: Floats | float) -> Floats:
    """A variance of data beyond 1e154 is infinite, and of data below 1e-162 is zero."""
    with np.errstate(all="ignore"):
        return np.where(values == 0, 0.0, values * factors)


def on_data_scale(values: Floats, model: Model, unit: float) -> Floats:
    """Takes values of y back from the core."""
    if unit != 1:
        values = in_data_units(values, unit)
    return np.expm1(np.minimum(values, 700)) if traits(model).logarithmic else values
