"""The record of a fit, and the numbers that follow from it: tables, sizes, curve, forecast."""

from dphmm._results.categories.posterior import CategoryPosterior
from dphmm._results.compare import compare
from dphmm._results.facts import (
    Facts,
    change_columns,
    changes_table,
    column_changes_table,
    finding_labels,
    findings_table,
    with_sizes,
)
from dphmm._results.findings import Findings
from dphmm._results.future import Future
from dphmm._results.impact import Impact
from dphmm._results.limits import applied as within_limits
from dphmm._results.limits import weakest
from dphmm._results.paths import simulated
from dphmm._results.posterior import Posterior
from dphmm._results.record import Channel, Limits, Places, Record
from dphmm._results.regimes import INTERVAL, Regimes, between_repeats, centred, where_seen
from dphmm._results.screening import relative_sizes, screened
from dphmm._results.sizes import Sizes
from dphmm._results.sizes import between as sizes_between
from dphmm._results.sizing import describe

__all__ = [
    "INTERVAL",
    "CategoryPosterior",
    "Channel",
    "Facts",
    "Findings",
    "Future",
    "Impact",
    "Limits",
    "Places",
    "Posterior",
    "Record",
    "Regimes",
    "Sizes",
    "between_repeats",
    "centred",
    "change_columns",
    "changes_table",
    "column_changes_table",
    "compare",
    "describe",
    "finding_labels",
    "findings_table",
    "relative_sizes",
    "screened",
    "simulated",
    "sizes_between",
    "weakest",
    "where_seen",
    "with_sizes",
    "within_limits",
]
