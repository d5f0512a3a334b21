"""What a user gives as `holidays`, as names with their dates."""

import datetime as dt
import re
import warnings
from collections.abc import Iterable, Mapping
from copy import copy
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from dphmm._base import foreign

Named: TypeAlias = tuple[tuple[str, tuple[str, ...]], ...]
"""Each name with its dates, as in 2024-12-25."""

_FORMS = 'a country such as "US" or "US-CA", a list of dates, or a dict of a name to its dates'
_CODE = re.compile(r"([A-Za-z]{2,3})(?:[-_/](\w.*))?")
_YEAR_FIRST = re.compile(r"\d{4}([-/.]\d\d?[-/.]\d\d?|\d{4})\b|\d{4}-\d\d-\d\dT")
_REMARKS = re.compile(r" \(estimated\)|, estimated| \([^)]*\d{4}[^)]*\)")
"""In a name, that its date is a guess or stands for another: these differ from year to year."""
_MOVES = 36
"""Days by which a holiday, such as Easter, can move from one year to the next."""
_WEEKEND = (5, 6)
_EVERY_YEAR = range(1950, 2101)


class Calendar(NamedTuple):
    countries: tuple[str, ...] = ()
    """Codes, whose dates depend on the years of the series."""
    holidays: Named = ()
    weekend: tuple[int, ...] = _WEEKEND
    """Monday is 0."""


def _joined(calendars: list[Calendar]) -> Calendar:
    dates: dict[str, set[str]] = {}
    for calendar in calendars:
        for name, days in calendar.holidays:
            dates.setdefault(name, set()).update(days)
    return Calendar(
        tuple(code for calendar in calendars for code in calendar.countries),
        tuple((name, tuple(sorted(days))) for name, days in dates.items()),
        next((x.weekend for x in calendars if x.weekend != _WEEKEND), _WEEKEND),
    )


def _is_date(given: Any) -> bool:
    if isinstance(given, str):
        return bool(_YEAR_FIRST.match(given))
    return isinstance(given, dt.date | np.datetime64) or hasattr(given, "to_timestamp")


def _day(given: Any) -> str:
    """A time with a zone counts by its own clock."""
    import pandas as pd

    try:
        day = pd.Timestamp(str(given) if isinstance(given, pd.Period | str) else given)
        if _is_date(given) and not pd.isna(day):
            return day.date().isoformat()
    except (ValueError, TypeError, OverflowError):
        pass
    raise ValueError(f"holidays: {given!r:.40} is not a date such as '2024-12-25'")


def _days(given: Any) -> tuple[str, ...]:
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    return tuple(sorted(set(map(_day, given if several else [given]))))


def _by_name(pairs: Iterable[tuple[Any, Any]]) -> Named:
    """From pairs of a name and a date."""
    dates: dict[str, list[Any]] = {}
    for name, day in pairs:
        dates.setdefault(str(name), []).append(day)
    return tuple((name, _days(days)) for name, days in dates.items())


def _by_recurrence(days: tuple[str, ...]) -> Named:
    """Each date joins one of a year before: on the same date, else the same weekday, else near.

    A holiday goes by its first date.
    """
    numbers, pairs = np.array(days, "M8[D]").astype(np.int64), []
    firsts, ends = np.searchsorted(numbers, [numbers + 365 - _MOVES, numbers + 365 + _MOVES])
    for i, day in enumerate(days):
        for j in range(firsts[i], ends[i]):
            gap = int(numbers[j] - numbers[i])
            pairs.append((day[4:] != days[j][4:], gap % 7 != 0, abs(gap - 365), i, j))
    previous: dict[int, int] = {}
    followed = set()
    for *_, i, j in sorted(pairs):
        if i not in followed and j not in previous:
            previous[j] = i
            followed.add(i)
    names: list[str] = []
    for j, day in enumerate(days):
        names.append(names[previous[j]] if j in previous else day)
    return _by_name(zip(names, days, strict=True))


def _listed(official: Any) -> Named:
    """Of an object of the `holidays` package."""
    dates: dict[str, list[str]] = {}
    for day in sorted(official):
        for name in official.get_list(day):
            dates.setdefault(_REMARKS.sub("", name), []).append(day.isoformat())
    return tuple((name, tuple(days)) for name, days in dates.items())


def _expanded(official: Any, years: range) -> Calendar:
    with warnings.catch_warnings():  # of the years for which it lacks some of the holidays
        warnings.simplefilter("ignore")
        for year in years:
            official.get(dt.date(year, 1, 1))
    return Calendar((), _listed(official), tuple(sorted(official.weekend)))


def _official(code: str) -> Any:
    if not (match := _CODE.fullmatch(code)):
        raise ValueError(f"holidays takes {_FORMS}, not {code!r:.60}")
    try:
        import holidays
    except ImportError:
        raise ImportError(foreign.missing_extra("a country", "holidays", "holidays")) from None
    country, region = match[1].upper(), match[2]
    try:
        whole = holidays.country_holidays(country, language="en_US")
    except NotImplementedError:
        raise ValueError(
            f"holidays: no country has the code {match[1]!r}; give its ISO 3166 code, such as "
            '"US" or "DE", or a list of dates'
        ) from None
    regions = {name.upper(): name for name in (*whole.subdivisions, *whole.subdivisions_aliases)}
    if region and region.upper() not in regions:
        known = ", ".join(whole.subdivisions) or "none"
        raise ValueError(f"holidays: {country} has no subdivision {region!r}; it has {known}")
    subdivision = region and regions[region.upper()]
    return holidays.country_holidays(country, subdivision, language="en_US")


def _of_country(code: str, years: range) -> Calendar:
    return _expanded(_official(code), years)


@lru_cache(maxsize=16)
def in_years(calendar: Calendar, years: range) -> Calendar:
    """With the dates of its countries in place of their codes."""
    official = [_of_country(code, years) for code in calendar.countries]
    return _joined([*official, calendar._replace(countries=())])


def _is_calendar(given: Any) -> bool:
    """As against one date, good or bad."""
    if isinstance(given, str):
        return given[:1].isalpha()
    return isinstance(given, Iterable) and not isinstance(given, bytes)


def _named(given: Any) -> Named:
    if hasattr(given, "columns"):
        if not {"holiday", "ds"} <= set(given.columns):
            raise ValueError('a table of holidays needs the columns "holiday" and "ds"')
        return _by_name(zip(given["holiday"], given["ds"], strict=True))
    if all(_is_date(key) and isinstance(x, str) and not _is_date(x) for key, x in given.items()):
        return _by_name((name, day) for day, name in given.items())
    return _by_name((name, day) for name, days in given.items() for day in _days(days))


def checked(given: Any) -> Calendar:
    """A list may mix dates with any of the other forms."""
    if foreign.is_instance(given, "holidays", "HolidayBase"):
        return _expanded(copy(given), _EVERY_YEAR)
    if isinstance(given, Mapping) or hasattr(given, "columns"):
        return Calendar(holidays=_named(given))
    if isinstance(given, str) and _is_calendar(given):
        in_years(Calendar((given,)), range(0))  # to refuse an unknown one now
        return Calendar((given,))
    if not (_is_date(given) or isinstance(given, Iterable)):
        raise TypeError(f"holidays takes {_FORMS}, not {given!r:.60}")
    items = list(given) if _is_calendar(given) else [given]
    dates = _by_recurrence(_days([item for item in items if not _is_calendar(item)]))
    return _joined([*map(checked, filter(_is_calendar, items)), Calendar(holidays=dates)])
