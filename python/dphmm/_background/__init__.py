"""What holds throughout a series, and is taken out before its regimes are sought.

A `Background` has a `scale`, a `season` of cycles, the shape of the noise, `outliers`,
`repeats` and `idle` phases. `Working` is the series that it leaves for a model.
"""

from dphmm._background import idle, noise, outliers, repeats, rounding, season
from dphmm._background.background import NOISES, Background
from dphmm._background.cycle import Cycle
from dphmm._background.idle import Idle
from dphmm._background.outliers import Outliers
from dphmm._background.request import Request, SeasonSetting
from dphmm._background.scale import (
    SCALES,
    Scale,
    log_densities,
    normal_scores,
    rates_of_change,
    scatter,
)
from dphmm._background.season import Season
from dphmm._background.working import (
    Working,
    as_rates,
    in_data_units,
    on_data_scale,
    on_model_scale,
    seasonal_factors,
    variance_factors,
)

__all__ = [
    "NOISES",
    "SCALES",
    "Background",
    "Cycle",
    "Idle",
    "Outliers",
    "Request",
    "Scale",
    "Season",
    "SeasonSetting",
    "Working",
    "as_rates",
    "idle",
    "in_data_units",
    "log_densities",
    "noise",
    "normal_scores",
    "on_data_scale",
    "on_model_scale",
    "outliers",
    "rates_of_change",
    "repeats",
    "rounding",
    "scatter",
    "season",
    "seasonal_factors",
    "variance_factors",
]
