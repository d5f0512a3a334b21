"""Whether a fit's changes and outliers come back each year, as those of holidays do."""

import math

import numpy as np

from dphmm._background import Holidays
from dphmm._results import Record

_YEAR = np.array([364, 365, 366, 371])
"""Days to the same date, or to the same weekday near it."""
_OTHER_LAGS = np.arange(300, 430)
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
    # At the same lags within a week, so that a weekly habit counts on both sides.
    others = _OTHER_LAGS[np.isin(_OTHER_LAGS % 7, _YEAR % 7) & ~np.isin(_OTHER_LAGS, _YEAR)]
    pairs, usual = (np.isin(days[:, None] + lags, days).sum() for lags in (_YEAR, others))
    expected = max(usual * len(_YEAR) / len(others), _FEWEST_EXPECTED)
    if pairs <= expected or pairs * math.log(pairs / expected) - (pairs - expected) < _SURE:
        return []
    return [
        "Some departures come back on the same dates each year. If they are holidays, give "
        "holidays= a country or their dates."
    ]
