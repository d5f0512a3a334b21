"""What is taken out of a series before its regimes are sought: outliers, scale and units."""

from dphmm._background import outliers
from dphmm._background.outliers import Outliers
from dphmm._background.working import Working, in_data_units, on_data_scale

__all__ = ["Outliers", "Working", "in_data_units", "on_data_scale", "outliers"]
