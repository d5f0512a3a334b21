"""The time zone behind offsets from UTC, whose wall clock a daily cycle follows."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas as pd

# Of the zones that share their rules, these are tried first.
_USUAL = (
    *("Europe/Berlin", "Europe/London", "Europe/Athens", "America/New_York", "America/Chicago"),
    *("America/Denver", "America/Los_Angeles", "Australia/Sydney", "Pacific/Auckland"),
)
_EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)
_MOST_CHANGES = 400  # more are those of several places, taking turns


def _ticks(dates: pd.DatetimeIndex) -> NDArray[np.datetime64]:
    return dates.to_numpy(f"M8[{dates.unit}]")


def seconds(dates: pd.DatetimeIndex) -> NDArray[np.int64]:
    """Since 1970, in UTC if there is a zone."""
    return _ticks(dates).astype("M8[s]").view(np.int64)


def offsets(dates: pd.DatetimeIndex) -> NDArray[np.int64]:
    """In seconds east of UTC."""
    return seconds(dates.tz_localize(None)) - seconds(dates)


def around_changes(instants: NDArray[Any], east: NDArray[Any]) -> list[list[int]]:
    """The first and the last instant, and those beside a change of offset, each with its offset."""
    order = np.argsort(instants, kind="stable")
    changes = np.flatnonzero(np.diff(east[order]))
    rows = order[np.unique(np.r_[0, changes, changes + 1, len(order) - 1])]
    return [[int(instants[row]), int(east[row])] for row in rows[: 2 * _MOST_CHANGES + 1]]


@cache
def _zones() -> dict[str, ZoneInfo]:
    names = available_timezones()
    places = sorted(name for name in names if "/" in name and not name.startswith("Etc/"))
    return {name: ZoneInfo(name) for name in (*_USUAL, *places) if name in names}


def having(samples: Sequence[Sequence[int]]) -> list[str]:
    """The names of the zones that have these offsets at these instants."""
    zones = _zones() if len(samples) <= 2 * _MOST_CHANGES else {}
    for instant, offset in samples:
        moment, east = _EPOCH + dt.timedelta(seconds=instant), dt.timedelta(seconds=offset)
        if not dt.MINYEAR < moment.year < dt.MAXYEAR:
            return []
        zones = {name: x for name, x in zones.items() if moment.astimezone(x).utcoffset() == east}
    return list(zones)


def on_local_clock(utc: pd.DatetimeIndex, east: NDArray[Any]) -> pd.DatetimeIndex:
    """The instants in a zone that has these offsets, in seconds. They stay in UTC if none has."""
    if (east == east[0]).all():
        return utc.tz_convert(dt.timezone(dt.timedelta(seconds=int(east[0]))))
    known = ~np.isnat(_ticks(utc))
    for name in having(around_changes(seconds(utc)[known], east[known])):
        local = utc.tz_convert(name)
        if (offsets(local) == east)[known].all():
            return local
    return utc
