"""A user's input as a checked series, with one time axis. Also series with known changes."""

from dphmm._series import spans
from dphmm._series.categories import MOST_CATEGORIES
from dphmm._series.clock import Clock
from dphmm._series.frames import wrapped
from dphmm._series.inputs import as_covariates, as_numbers, as_series, as_sizes, named_columns
from dphmm._series.labels import as_index, is_xarray, labels_of, time_dimension, time_first
from dphmm._series.pairing import FuturePairing
from dphmm._series.series import ModelNoise, Series
from dphmm._series.simulate import simulate
from dphmm._series.table import Table, as_input
from dphmm._series.time import TimeAxis

__all__ = [
    "MOST_CATEGORIES",
    "Clock",
    "FuturePairing",
    "ModelNoise",
    "Series",
    "Table",
    "TimeAxis",
    "as_covariates",
    "as_index",
    "as_input",
    "as_numbers",
    "as_series",
    "as_sizes",
    "is_xarray",
    "labels_of",
    "named_columns",
    "simulate",
    "spans",
    "time_dimension",
    "time_first",
    "wrapped",
]
