"""Whether a fit's changes and outliers come back each year, as those of holidays do."""

import math

import numpy as np

from dphmm._background import Holidays
from dphmm._results import Record

_YEAR = np.array([364, 365, 366, 371])
"""Days to the same date, or to the same weekday near it."""
_WEEKS = 7 * np.array([-8, -7, -6, -5, -3, -2, 2, 3, 5, 6, 7, 8])
_QUARTER = 91
"""Days by which to move those, to count the pairs that a weekly or a monthly habit would make."""
_SURE = 5.0
"""The nats by which pairs a year apart must be more than chance."""
_FEWEST_EXPECTED = 0.05


def hint(record: Record) -> list[str]:
    """A line for the summary, if so."""
    time, backgrounds = record.data.time, [channel.background for channel in record.channels]
    if time.clock.calendar.get("weekly", 0) < 1 or any(x.part(Holidays) for x in backgrounds):
        return []
    rows = np.concatenate([record.unlimited.changepoints, *(x.outliers for x in backgrounds)])
    if len(rows) < 2 or (dates := time.dates()) is None:
        return []
    days = np.unique(dates[rows].tz_localize(None).to_numpy().astype("M8[D]").astype(np.int64))
    pairs, monthly, *weekly = (
        np.isin(days[:, None] + _YEAR - shift, days).sum() for shift in (0, _QUARTER, *_WEEKS)
    )
    expected = max(monthly, float(np.mean(weekly)), _FEWEST_EXPECTED)
    if pairs <= expected or pairs * math.log(pairs / expected) - (pairs - expected) < _SURE:
        return []
    return [
        "Some departures come back on the same dates each year. If they are holidays, give "
        "holidays= a country or their dates."
    ]
