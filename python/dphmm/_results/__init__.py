"""The record of a fit, and the numbers that follow from it: tables, curve, forecast, comparison."""

from dphmm._results.compare import compare
from dphmm._results.fitted import curves
from dphmm._results.posterior import Posterior
from dphmm._results.record import Record
from dphmm._results.regimes import INTERVAL, Regimes

__all__ = ["INTERVAL", "Posterior", "Record", "Regimes", "compare", "curves"]
