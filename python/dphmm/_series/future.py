"""Labels carried on at their usual spacing. It imports pandas, so it is loaded on first use."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas import offsets

RECENT = 200
"""The labels that show the spacing."""
_DAILY = np.timedelta64(22, "h")
"""The shortest step that is a day: one on which the clock is put forward."""
_MONTHLY = np.timedelta64(25, "D")
_DAY, _MONTH = np.timedelta64(1, "D"), np.timedelta64(1, "M")
_MOSTLY = 0.75


def _commonest(values: NDArray[Any]) -> Any:
    distinct, counts = np.unique(values, return_counts=True)
    return distinct[counts.argmax()]


def _usual_gap(times: pd.Index[Any]) -> Any:
    return np.sort(times[1:] - times[:-1])[(len(times) - 1) // 2]


def of_numbers(recent: pd.Index[Any], steps: int) -> pd.Index[Any]:
    """Or of durations, or of dates that follow no calendar."""
    if recent.dtype.kind == "u" and not recent.is_monotonic_increasing:
        recent = recent.astype(np.int64)
    future: pd.Index[Any] = recent[-1] + pd.Index(_usual_gap(recent) * np.arange(1, steps + 1))
    return future


def of_periods(recent: pd.PeriodIndex, steps: int, unit: str) -> pd.PeriodIndex:
    if unit == "business day" and recent.freqstr == "D":
        return of_dates(recent.to_timestamp(), steps, unit).to_period("D")
    periods: Any = recent.array
    ordinals = periods.asi8
    gaps = np.diff(ordinals)
    if not len(gaps) or (gap := np.quantile(gaps, 0.5, method="lower")) <= 0:
        return pd.period_range(recent[-1] + 1, periods=steps)
    ahead = ordinals[-1] + gap * np.arange(1, steps + 1)
    return pd.PeriodIndex(pd.arrays.PeriodArray(ahead, dtype=periods.dtype))


def of_dates(recent: pd.DatetimeIndex, steps: int, unit: str) -> pd.DatetimeIndex:
    """`unit` is the clock's. A time that a zone skips moves on; a repeated one is the first."""
    if recent.tz is None:
        return _of_naive(recent, recent.freq, steps, unit)
    wall, utc = recent.tz_localize(None), recent.tz_convert(None)
    if not _follows_wall_clock(recent.freq, wall, utc):
        return _of_naive(utc, recent.freq, steps, unit).tz_localize("UTC").tz_convert(recent.tz)
    if _usual_gap(wall) >= _DAILY:
        # A time that did not exist was moved, and must not move those that follow.
        days = wall.normalize()
        usual = days + _commonest((wall - days).to_numpy())
        if (usual != wall).sum() <= 1 + (days[-1] - days[0]).days // 365:
            wall = pd.DatetimeIndex(usual)
    future = _of_naive(wall, recent.freq, steps, unit)
    return future.tz_localize(recent.tz, np.ones(steps, bool), nonexistent="shift_forward")


def _follows_wall_clock(frequency: Any, wall: pd.DatetimeIndex, utc: pd.DatetimeIndex) -> bool:
    """Whether the times keep their hour when the clock is put forward or back."""
    if frequency is not None:
        return isinstance(frequency, offsets.Day) or not isinstance(frequency, offsets.Tick)
    on_wall, in_utc = (np.sort((x - x.normalize()).value_counts()) for x in (wall, utc))
    if _usual_gap(utc) >= _DAILY:
        return bool(len(in_utc) > 1 or on_wall[:-1].sum() <= 1)
    return 2 * len(on_wall) <= len(in_utc) or isinstance(_inferred(wall), offsets.BusinessHour)


def _inferred(dates: pd.DatetimeIndex) -> Any:
    return pd.DatetimeIndex(dates, freq="infer").freq if len(dates) > 2 else None


def _of_naive(recent: pd.DatetimeIndex, frequency: Any, steps: int, unit: str) -> pd.DatetimeIndex:
    if (frequency := frequency or _inferred(recent)) is not None:
        return pd.date_range(recent[-1], periods=steps + 1, freq=frequency)[1:]
    if unit == "business day":
        return pd.DatetimeIndex([recent[-1] + offsets.BDay(k + 1) for k in range(steps)])
    monthly = _by_months(recent.to_numpy(), steps, surely=unit == "month")
    return pd.DatetimeIndex(of_numbers(recent, steps) if monthly is None else monthly)


def _days_in(months: NDArray[Any], day: np.timedelta64) -> NDArray[Any]:
    """A row for each rule: so far into each month, its last day, its last and first weekday."""
    first, last = months.astype("M8[D]"), (months + _MONTH).astype("M8[D]") - _DAY
    weekdays = np.busday_offset(last, 0, "backward"), np.busday_offset(first, 0, "forward")
    return np.array([last, np.minimum(first + day, last), *weekdays])


def _by_months(times: NDArray[Any], steps: int, *, surely: bool) -> NDArray[Any] | None:
    """Under the rule that most of the times follow. None unless they are months apart."""
    days, months = times.astype("M8[D]"), times.astype("M8[M]")
    gap = int(np.quantile(np.diff(months).astype(np.int64), 0.5, method="lower"))
    if gap < 1 or np.diff(days).min() < _MONTHLY:
        return None
    day = _commonest(days - months)
    shares = (_days_in(months, day) == days).mean(axis=1)
    steady = not (np.diff(days) % np.diff(days).min()).any()  # every 30 days, say, with gaps
    if (shares.max() < _MOSTLY and not surely) or (steady and shares.max() < 1):
        return None
    later = months[-1] + gap * np.arange(1, steps + 1) * _MONTH
    ahead = _days_in(later, day)[shares.argmax()]
    if ahead[0] - days[-1] < _MONTHLY // 2:  # the last was an early date for the next month
        ahead = _days_in(later + _MONTH, day)[shares.argmax()]
    return np.asarray(ahead + (times[-1] - days[-1]))
