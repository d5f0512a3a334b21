"""The tables of what the holidays and the controls add."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from dphmm._background import Controls, Holidays, Idle, as_rates
from dphmm._base import Floats, Integers
from dphmm._results.description import Description
from dphmm._results.record import Record
from dphmm._results.sizing import describe

if TYPE_CHECKING:
    import pandas as pd

_Z = 1.96


def _sizes(described: Description, effects: Floats) -> tuple[Floats, Floats]:
    """In the data's units and in percent, at the mean level. Minus infinity is a closure."""
    level = np.nanmean(as_rates(described.likelihood.series).values, keepdims=True)
    usual = described.values(level)
    closed = effects == -np.inf
    sizes = np.where(closed, 0, described.values(level, np.where(closed, 0, effects))) - usual
    return sizes, 100 * sizes / np.where(usual > 0, usual, np.nan)


def _shares(holidays: Holidays, holds: Callable[[Integers], NDArray[np.bool_]]) -> Floats:
    """(holiday, cell): how often something holds of that cell."""
    cells, numbers, offsets = holidays.around()
    counts = np.zeros(holidays.effects.shape)
    np.add.at(counts, (numbers, holds(cells).astype(int), offsets), 1)
    return np.asarray(counts[:, 1] / counts.sum(axis=1).clip(1))


def holiday_effects(record: Record) -> pd.DataFrame:
    """Those that fall within the series. Where a day is always on a weekend, that is its effect."""
    import pandas as pd

    described = describe(record.unlimited)
    holidays, series = described.background.part(Holidays), record.series
    seen = holidays.cells_of(series)[~np.isnan(series.values)]
    cells = holidays.dating.cells(holidays.dates[0])
    within = (cells >= seen[0]) & (cells <= seen[-1])
    counts = np.bincount(holidays.dates[1, within], minlength=len(holidays.names))

    shares = _shares(holidays, holidays.dating.on_weekend)
    effects, sds = (
        np.where(shares == 1, x[:, 1], x[:, 0]) for x in (holidays.effects, holidays.sds)
    )
    weekend = np.where((shares > 0) & (shares < 1), holidays.effects[:, 1], np.nan)
    closures = described.background.part(Idle).closures
    closed = _shares(holidays, lambda cells: np.isin(cells, closures.cells)) == 1
    own = holidays.around().own(len(holidays.names), holidays.reach)
    effects, weekend = (np.where(closed & own, -np.inf, x) for x in (effects, weekend))
    days = (np.arange(effects.shape[1]) - holidays.reach) * holidays.dating.width
    reached = (effects != 0) | (np.nan_to_num(weekend) != 0)
    nearest_first = np.argsort(np.abs(days), kind="stable")
    peaks = nearest_first[np.abs(effects[:, nearest_first]).argmax(axis=1)]
    at = np.arange(len(effects)), peaks
    (size, lower, upper), (percent, *_) = _sizes(
        described, effects[at] + _Z * np.array([[0], [-1], [1]]) * sds[at]
    )
    table = pd.DataFrame(
        {
            "holiday": pd.Series(holidays.names, dtype=str),
            "dates": counts,
            "first": days[reached.argmax(axis=1)] * reached.any(axis=1),
            "last": days[::-1][reached[:, ::-1].argmax(axis=1)] * reached.any(axis=1),
            "day": days[peaks],
            "size": size,
            "size_lower": lower,
            "size_upper": upper,
            "percent": percent,
            "weekend_size": _sizes(described, weekend[at])[0],
        }
    )
    order = np.argsort(-np.abs(size), kind="stable")
    return table.iloc[order[counts[order] > 0]].reset_index(drop=True)


def control_weights(record: Record) -> pd.DataFrame:
    import pandas as pd

    controls = describe(record.unlimited).background.part(Controls)
    reach = _Z * np.sqrt(np.diag(controls.covariance))
    return pd.DataFrame(
        {
            "control": pd.Series(list(record.series.controls), dtype=str),
            "weight": controls.weights,
            "weight_lower": controls.weights - reach,
            "weight_upper": controls.weights + reach,
            "logged": controls.floors > 0,
        }
    )
