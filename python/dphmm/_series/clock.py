"""Labels as numbers: how far apart the points are, and where each lies in the calendar."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from dphmm._base import Floats

if TYPE_CHECKING:
    import pandas as pd

_YEAR = 365.2425
_DAYS = {"daily": 1.0, "weekly": 7.0, "yearly": _YEAR}
_FEWEST_LABELS = 10
"""With fewer, a label is a year or a batch, and not one measurement."""
_JITTER = 0.25
"""Times this near to whole steps are taken to be on them."""


@dataclass(frozen=True, eq=False)
class Clock:
    """Times count typical steps from the first point. None stands for 0, 1, 2, ..."""

    elapsed: Floats | None = None
    """For trend and drift."""
    local: Floats | None = None
    """For cycles, which follow the wall clock when it is put forward or back."""
    calendar: dict[str, float] = field(default_factory=dict)
    """The steps in a day, a week and a year, where the labels tell."""
    unit: str = "step"
    """Or "day", "business day" or "month"."""
    step: float = 1.0
    """A typical step, in that unit."""

    @property
    def has_repeats(self) -> bool:
        """Whether points share their times, and those are too many to be coarse labels."""
        if self.elapsed is None:
            return False
        return bool(
            _FEWEST_LABELS <= 1 + np.count_nonzero(np.diff(self.elapsed)) < len(self.elapsed)
        )

    def first(self, count: int) -> Clock:
        elapsed, local = (x if x is None else x[:count] for x in (self.elapsed, self.local))
        return replace(self, elapsed=elapsed, local=local)

    def span(self, n: int) -> float:
        """The steps that n points take on the wall clock."""
        return float(n if self.local is None else self.local[n - 1] + 1)

    def steps_in(self, days: float) -> float:
        """Of a duration. Months and business days are counted at their average length."""
        if self.unit == "month":
            months = days * 12 / _YEAR
            whole = months > 0.5 and abs(months - round(months)) < 0.1
            steps = (round(months) if whole else months) / self.step
        else:
            steps = days * (5 / 7 if self.unit == "business day" else 1) / self.step
        return float(round(steps)) if abs(steps - round(steps)) < 1e-6 * steps else steps


def _in_steps(times: Floats, given: float | None = None) -> tuple[Floats | None, float]:
    """Times from 0 in typical steps, and that step."""
    gaps = np.diff(times)
    if (step := given) is None:
        sample = gaps[:: 1 + len(gaps) // 4096]
        step = float(
            np.quantile(sample[sample > 0] if sample.any() else gaps.max(), 0.5, method="lower")
        )
    if gaps.min() >= step * (1 - 1e-6) and gaps.max() <= step * (1 + 1e-6):
        return None, float(times[-1] / len(gaps)) if given is None else step
    whole = np.rint(gaps / step)
    if whole.any() and np.abs(gaps / step - whole).max() < _JITTER:
        step = float(times[-1] / whole.sum()) if given is None else step
        return None if (whole == 1).all() else np.r_[0, np.cumsum(whole)], step
    return times / step, step


def _ordered(times: Floats) -> bool:
    return bool(0 < times[-1] < np.inf and (times[1:] >= times[:-1]).all())


def _days(dates: Any) -> Floats:
    ticks = dates.to_numpy()
    day = np.timedelta64(1, "D") / np.array(1, f"m8[{np.datetime_data(ticks.dtype)[0]}]")
    counted = ticks.view(np.int64)
    if float(counted[-1]) - float(counted[0]) > 9e18:  # the difference would overflow
        return np.asarray((counted - float(counted[0])) / day)
    return np.asarray((counted - counted[0]) / day)


def with_repeats(clock: Clock, labels: pd.Index[Any]) -> Clock:
    """No time passes between neighbours that share a label. Cycles still follow the rows."""
    if labels.is_unique:
        return clock
    codes = labels.factorize()[0]
    steps = (codes[1:] != codes[:-1]) | (codes[1:] < 0)
    repeating = replace(clock, elapsed=np.r_[0.0, np.cumsum(steps)])
    return repeating if repeating.has_repeats else clock


def of_numbers(labels: pd.Index[Any]) -> Clock:
    values = labels.to_numpy(np.float64, na_value=np.nan)
    with np.errstate(all="ignore"):
        times = values - values[0]
    if not _ordered(times):
        return Clock()
    elapsed, step = _in_steps(times)
    return Clock(elapsed, elapsed, step=step) if elapsed is None or elapsed[-1] < 1e12 else Clock()


def of_dates(dates: pd.DatetimeIndex | pd.TimedeltaIndex) -> Clock:
    zoned: Any = dates if getattr(dates, "tz", None) is not None else None
    wall: Any = dates if zoned is None else zoned.tz_localize(None)
    days = _days(wall if zoned is None else zoned.tz_convert(None))
    if not _ordered(days):
        return Clock()
    elapsed, step = _in_steps(days)
    local, unit = elapsed, "day"
    if zoned is not None and step < 0.9:
        local, _ = _in_steps(_days(wall), step)
    elif step >= 0.9:
        days = days if zoned is None else _days(wall)
        counted, unit = _on_the_calendar(wall, days) if wall.dtype.kind == "M" else (days, unit)
        elapsed, step = _in_steps(counted)
        local = elapsed
    if elapsed is not None and elapsed[-1] >= 1e12:
        return Clock()
    clock = Clock(elapsed, local, {}, unit, step)
    return replace(clock, calendar={name: clock.steps_in(days) for name, days in _DAYS.items()})


def _on_the_calendar(wall: pd.DatetimeIndex, days: Floats) -> tuple[Floats, str]:
    """Counts months or business days, where those are what the dates step by."""
    gaps = np.diff(days)
    if gaps.min() >= 25:
        months = np.rint(days * 12 / _YEAR)
        if np.abs(days - months * _YEAR / 12).max() < 6:
            return months, "month"
    elif days[-1] >= 10 and gaps.min() >= 0.5 and np.median(gaps) < 1.5:
        whole = wall.to_numpy().astype("datetime64[D]")
        if np.is_busday(whole).all():
            return np.busday_count(whole[0], whole).astype(np.float64), "business day"
    return days, "day"
