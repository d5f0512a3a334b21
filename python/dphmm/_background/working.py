"""The series as the core sees it: outliers missing, on the model's scale, in safe units."""

import math
from dataclasses import dataclass, replace

import numpy as np

from dphmm._background.background import Background
from dphmm._background.scale import Scale, rates_of_change
from dphmm._base import Floats, amended
from dphmm._models import Model, traits
from dphmm._series import Noise, Series

_LEAST_FACTOR = 0.01
"""A season may bring a rate this far down. At 0, one event would be impossible."""
_LEAST_SPREAD = 0.5
"""Nor may a quiet phase outweigh the rest: a change need not show in it."""


def on_model_scale(series: Series, model: Model) -> Series:
    if not traits(model).logarithmic:
        return series
    if (low := series.values <= -1).any():
        raise ValueError(f"log=True needs y above -1, and it is not at index {low.argmax()}")
    return series.with_values(np.log1p(series.values))


def as_rates(series: Series) -> Series:
    """Counts for each unit of exposure or trial. Where there was none, they are missing."""
    if (sizes := series.sizes) is None:
        return series
    rates = series.values / np.where(sizes > 0, sizes, np.nan)
    return replace(series, exposure=None, trials=None).with_values(rates)


def variance_factors(
    sizes: Floats | None, sampling: float, spread: Floats | None, past: Floats | None = None
) -> Floats | None:
    """On each point's variance, from its exposure or trials and from the cycles in the SD.

    A size as typical as those of the `past`, or by default of these, has the factor 1.
    """
    factors = None if spread is None else np.maximum(1 + spread, _LEAST_SPREAD) ** 2
    if sizes is None or not sampling:
        return factors
    inverse = 1 / np.where(sizes > 0, sizes, np.nan)
    typical = np.nanmean(inverse if past is None else 1 / past[past > 0])
    own = 1 - sampling + sampling * np.nan_to_num(inverse / typical, nan=1)
    return np.asarray(np.clip(own if factors is None else own * factors, 1e-4, 1e4))


def seasonal_factors(relative: Floats) -> Floats:
    return np.maximum(1 + relative, _LEAST_FACTOR)


def _sd_if_constant(working: Floats, given: Series, scale: Scale, unit: float) -> float | None:
    """The core gives a constant an SD of its own size, or 1. That can reach far beyond the data."""
    if any(np.fmin.reduce(x) != np.fmax.reduce(x) for x in (working[:100], working)):
        return None
    size = float(np.fmax.reduce(np.abs(working))) or given.magnitude / unit
    return 1e-3 * (1 if scale.name == "log" else min(size, 1e100))


@dataclass(frozen=True, eq=False)
class Working:
    series: Series
    units: Floats
    """Of y, and of each covariate."""

    @classmethod
    def of(cls, series: Series, model: Model, background: Background) -> "Working":
        given, season = series, background.season
        series = series.without(background.outliers).without(background.repeats)
        series = series.without(background.idle.positions(series.time))
        if not traits(model).gaussian:
            if background.scale != Scale():
                series = series.with_values(background.scale.counts(series.values))
            if season:
                factors = seasonal_factors(season.over(series.time))
                series = replace(
                    series, exposure=factors * (1 if given.exposure is None else given.exposure)
                )
            return cls(series, np.ones(1))
        series, sizes = on_model_scale(as_rates(series), model), given.sizes
        if season or background.differenced or background.scale.name != "linear":
            values, clock = background.scale(series.values), series.time.clock
            if background.differenced:
                whole = background.scale(given.without(background.repeats).values)
                values, sizes = rates_of_change(whole, clock.elapsed)
                values[background.outliers] = np.nan
            series = series.with_values(season.removed_from(values, clock))
        series, units = series.in_working_units()
        spread = background.spread.over(series.time) if background.spread else None
        if (sd := background.sd) is not None:  # without its outliers, the units may be far smaller
            sd = min(max(sd / float(units[0]), 1e-100), 1e100)
        elif background.scale.name == "log" or len(background.outliers):
            sd = _sd_if_constant(series.values, given, background.scale, float(units[0]))
        noise = Noise(
            background.persistence,
            background.wander,
            sd,
            background.shared,
            series.time.clock.elapsed if background.spaced else None,
            variance_factors(sizes, background.sampling, spread),
        )
        return cls(amended(series, noise=noise), units)

    def log_jacobian(self, given: Series, model: Model, background: Background) -> float:
        """What turns the core's log likelihood into that of the data. Ranks have none."""
        kind, scale, unit = traits(model), background.scale, float(self.units[0])
        logged = kind.logarithmic or scale.name == "log"
        if not kind.gaussian or (unit == 1 and not logged and given.sizes is None):
            return 0.0
        rows = self.series.scored_rows(kind.lags)
        total = -len(rows) * math.log(unit)
        if logged:
            values = as_rates(given).values[rows]
            total -= float((np.log1p(values) if kind.logarithmic else scale(values)).sum())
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
