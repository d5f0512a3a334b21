"""What holds throughout a series, and is taken out before its regimes are sought.

A `Background` has a scale, a noise, and any masks and effects. `part` says what each of those must
do. `Working` is the series that they leave for a model.
"""

from dphmm._background import idle, outliers, repeats, rounding, season_search
from dphmm._background.background import (
    KINDS,
    SCALES,
    SHAPE,
    Background,
    as_rates,
    cycle_name,
    rate_factors,
)
from dphmm._background.cycle import Cycle
from dphmm._background.idle import Idle
from dphmm._background.jumps import Jumps
from dphmm._background.noise import NOISES, SHARED_SHAPE, Noise, smoothed
from dphmm._background.outliers import Outliers
from dphmm._background.part import Carry, Chunk, nowhere
from dphmm._background.ranks import Rank, log_densities, normal_scores, scatter
from dphmm._background.regression import stepwise
from dphmm._background.regression.closures import Closures
from dphmm._background.regression.controls import Controls, Uncontrolled
from dphmm._background.regression.holidays import Holidays
from dphmm._background.repeats import Held
from dphmm._background.request import Request, SeasonSetting
from dphmm._background.scale import Linear, Log, RateOfChange, Scale
from dphmm._background.season import Season, regime_means
from dphmm._background.working import Working, in_data_units, on_data_scale, on_model_scale

__all__ = [
    "KINDS",
    "NOISES",
    "SCALES",
    "SHAPE",
    "SHARED_SHAPE",
    "Background",
    "Carry",
    "Chunk",
    "Closures",
    "Controls",
    "Cycle",
    "Held",
    "Holidays",
    "Idle",
    "Jumps",
    "Linear",
    "Log",
    "Noise",
    "Outliers",
    "Rank",
    "RateOfChange",
    "Request",
    "Scale",
    "Season",
    "SeasonSetting",
    "Uncontrolled",
    "Working",
    "as_rates",
    "cycle_name",
    "idle",
    "in_data_units",
    "log_densities",
    "normal_scores",
    "nowhere",
    "on_data_scale",
    "on_model_scale",
    "outliers",
    "rate_factors",
    "regime_means",
    "repeats",
    "rounding",
    "scatter",
    "season_search",
    "smoothed",
    "stepwise",
]
