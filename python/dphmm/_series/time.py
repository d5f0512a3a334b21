"""The time axis: its labels, their order and spacing, and those that come next."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from dphmm._base import Floats, Integers, cached_property, foreign, zones
from dphmm._series.clock import Clock, of_dates, of_numbers, with_repeats
from dphmm._series.labels import are_years, first_step_back

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """Without labels it is the positions, and needs no pandas."""

    n: int
    labels: pd.Index[Any] | None = None
    declared: bool = False
    """The labels were given as times, and are not merely an index."""

    @property
    def index(self) -> pd.Index[Any]:
        """The labels, or the positions if there are none."""
        import pandas as pd

        return pd.RangeIndex(self.n) if self.labels is None else self.labels

    @property
    def in_years(self) -> bool:
        return self.labels is not None and are_years(self.labels)

    @property
    def steps_in_a_year(self) -> float | None:
        return 1 / self.clock.step if self.in_years else self.clock.calendar.get("yearly")

    def at(self, positions: Integers) -> Any:
        if self.labels is None:
            return positions
        return self.labels.take(positions).to_flat_index().array

    def disorder(self) -> str | None:
        """What to tell the user if the labels are times out of order."""
        if self.labels is None or not (
            step := first_step_back(self.labels, declared=self.declared)
        ):
            return None
        before, after = (str(self.labels[i]).removesuffix(" 00:00:00") for i in step)
        return (
            f"time runs backwards at index {step[1]}, from {before} to {after}, "
            "and points are fitted in the order given: sort by time"
        )

    @property
    def has_clock(self) -> bool:
        """Judged on the whole series, so that a change at midnight is spelled like any other."""
        normalized = getattr(self.labels, "is_normalized", False)
        return not (normalized and getattr(self.labels, "tz", None) is None)

    def dates(self) -> pd.DatetimeIndex | None:
        """The labels as instants, if they are dates or periods of any kind."""
        if self.labels is None:
            return None
        import pandas as pd

        if isinstance(self.labels, pd.DatetimeIndex):
            return self.labels
        try:
            if isinstance(self.labels, pd.PeriodIndex):
                return self.labels.to_timestamp()
            if self.labels.dtype.kind == "M":
                return pd.DatetimeIndex(foreign.without_arrow(self.labels))
            if self.labels.inferred_type in ("date", "datetime"):
                if len({str(getattr(label, "tzinfo", None)) for label in self.labels}) > 1:
                    east = np.array([label.utcoffset().total_seconds() for label in self.labels])
                    return zones.on_local_clock(pd.to_datetime(self.labels, utc=True), east)
                return pd.DatetimeIndex(self.labels)
        except (ValueError, TypeError, OverflowError, AttributeError):
            pass  # Out of pandas' range, or only some with a zone: they still serve as labels.
        return None

    @cached_property
    def clock(self) -> Clock:
        """Labels that are neither numbers nor times, or are out of order, are a step apart."""
        if self.labels is None or self.n < 3:
            return Clock()
        import pandas as pd

        if self.labels.dtype.kind in "iuf":
            clock = of_numbers(self.labels)
        else:
            times = self.labels if isinstance(self.labels, pd.TimedeltaIndex) else self.dates()
            clock = Clock() if times is None or times.hasnans else of_dates(times)
        return clock if clock.elapsed is not None else with_repeats(clock, self.labels)

    def as_array(self) -> NDArray[Any]:
        """Numbers, durations, instants in UTC or text: the types that netCDF can store."""
        time = self.index
        if time.dtype != object and (dates := self.dates()) is not None:
            time = dates if dates.tz is None else dates.tz_convert(None)
        labels = time.to_numpy()
        return labels if labels.dtype.kind in "iufMm" else np.array(list(map(str, labels)))

    def ahead(self, steps: int) -> tuple[Floats, Floats]:
        """The elapsed and the local times of the labels that follow, on this axis' clock."""
        clock, counted = self.clock, np.arange(1.0, steps + 1)
        last = [self.n - 1 if x is None else x[-1] for x in (clock.elapsed, clock.local)]
        dates = self.dates() if clock.unit == "day" else None
        later = TimeAxis(steps, self.following(steps)).dates() if dates is not None else None
        if dates is None or later is None:
            return last[0] + counted, last[1] + counted
        day = np.timedelta64(1, "D")
        wall = (later.tz_localize(None) - dates[-1].tz_localize(None)).to_numpy() / day / clock.step
        real = (later - dates[-1]).to_numpy() / day / clock.step
        return last[0] + real, last[1] + wall

    def following(self, steps: int) -> pd.Index[Any]:
        """The labels carried on at their usual spacing, or positions where they have none."""
        import pandas as pd

        from dphmm._series import future

        time, dates = self.labels, self.dates()
        if time is None or isinstance(time, pd.MultiIndex) or time.hasnans:
            return pd.RangeIndex(self.n, self.n + steps)
        recent = time[-future.RECENT :]
        labels: pd.Index[Any]
        if isinstance(recent, pd.PeriodIndex):
            labels = future.of_periods(recent, steps, self.clock.unit)
        elif self.n > 1 and dates is not None:
            labels = future.of_dates(dates[-future.RECENT :], steps, self.clock.unit)
        elif self.n > 1 and time.dtype.kind in "miuf":
            labels = future.of_numbers(recent, steps)
        else:
            return pd.RangeIndex(self.n, self.n + steps)
        return labels.rename(time.name)
