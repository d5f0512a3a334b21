"""How large a finding surely is, in terms that compare across series."""

import numpy as np

from dphmm._background import as_rates
from dphmm._base import Floats
from dphmm._results.findings import Findings
from dphmm._results.record import Record
from dphmm._results.screening.points import last_decimal
from dphmm._series import Series

_SAMPLE = 1000


def _rounding(series: Series, values: Floats) -> float:
    """The last decimal that is written. Counts of events, which range down to 0, are exact."""
    if series.sizes is not None or (values.min() == 0 and values.max() > 1):
        return 0.0
    return last_decimal(values)


def relative_sizes(record: Record, found: Findings) -> Floats:
    """The near end of each size's interval, less the rounding, over the higher of the two levels.

    A change of slope counts by where it has led, and any but a level's is over the usual value.
    """
    sizes = np.zeros(len(found))
    for place in np.unique(found.column[found.column >= 0]).tolist():
        series, rows = record.channels[place].series, found.column == place
        values, own = as_rates(series).values[-_SAMPLE:], found.take(rows)
        if not len(values := values[~np.isnan(values)]):
            continue
        sure = np.maximum(own.size_lower, -own.size_upper)
        if series.categories:
            sizes[rows] = sure.clip(0) / np.maximum(own.before, own.after)
            continue
        sure = np.where(own.bends, sure * (len(series) - own.index), sure)
        sure = np.where(own.kind == "dynamics", 0, sure - _rounding(series, values))
        levels = np.maximum(np.abs(own.before), np.abs(own.after))
        usual = np.maximum(np.median(np.abs(values)), np.maximum(levels, sure))
        with np.errstate(all="ignore"):
            sizes[rows] = np.nan_to_num(sure / np.where(own.kind == "level", levels, usual)).clip(0)
    return sizes
