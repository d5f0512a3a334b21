"""The series as the core sees it: outliers missing, on the model's scale, in safe units."""

import math
from dataclasses import dataclass

import numpy as np

from dphmm._base import Floats, Integers
from dphmm._models import Model, traits
from dphmm._series import Series


def on_model_scale(series: Series, model: Model) -> Series:
    if not traits(model).logarithmic:
        return series
    if (low := series.values <= -1).any():
        raise ValueError(f"log=True needs y above -1, and it is not at index {low.argmax()}")
    return series.with_values(np.log1p(series.values))


@dataclass(frozen=True, eq=False)
class Working:
    series: Series
    units: Floats
    """Of y, and of each covariate."""

    @classmethod
    def of(cls, series: Series, model: Model, outliers: Integers) -> "Working":
        series = on_model_scale(series.without(outliers), model)
        return (
            cls(*series.in_working_units()) if traits(model).gaussian else cls(series, np.ones(1))
        )

    def log_jacobian(self, model: Model) -> float:
        """What turns the core's log likelihood into that of the data as given."""
        unit = float(self.units[0])
        if unit == 1 and not traits(model).logarithmic:
            return 0.0
        values = self.series.values[self.series.scored_rows(traits(model).lags)]
        return -len(values) * math.log(unit) - traits(model).logarithmic * unit * float(
            values.sum()
        )


def in_data_units(values: Floats, factors: Floats | float) -> Floats:
    """A variance of data beyond 1e154 is infinite, and of data below 1e-162 is zero."""
    with np.errstate(all="ignore"):
        return np.where(values == 0, 0.0, values * factors)


def on_data_scale(values: Floats, model: Model, unit: float) -> Floats:
    """Takes values of y back from the core."""
    if unit != 1:
        values = in_data_units(values, unit)
    return np.expm1(np.minimum(values, 700)) if traits(model).logarithmic else values
