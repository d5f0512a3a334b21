"""The spellings of a year, quarter, month, date or timestamp, one cell at a time."""

import datetime as dt
import re
from functools import lru_cache
from typing import Literal, NamedTuple

_MONTH_NAMES = (
    "jan january januar jän janv janvier ene enero",
    "feb february februar févr février febrero",
    "mar march mär märz mrz mars marzo",
    "apr april avr avril abr abril",
    "may mai mayo",
    "jun june juni juin junio",
    "jul july juli juil juillet julio",
    "aug august août ago agosto",
    "sep sept september septembre septiembre",
    "oct october okt oktober octobre octubre",
    "nov november novembre noviembre",
    "dec december dez dezember déc décembre dic diciembre",
)
MONTHS = {name: i + 1 for i, names in enumerate(_MONTH_NAMES) for name in names.split()}

Kind = Literal["year", "quarter", "month", "week", "day", "date"]  # "day": of the year

_YEAR = r"(?P<year>\d{4})"
_ANY_YEAR = r"(?P<year>\d{4}|\d\d)"
_MONTH = r"(?P<month>\d\d?)"
_NAME = r"(?P<name>[a-zäéû]{3,10})\.?"
_DAY = r"(?P<day>\d\d?)"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_CLOCK = (
    r"(?:(?:[t_:]|,? +(?:at |- )?)(?P<hour>\d\d?):(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9})\d*)?)?(?: ?(?P<half>[ap]m))?)?"
    r"(?: ?(?P<zone>z|utc|gmt|(?:utc|gmt)?[-+]\d\d(?::?\d\d)?))?"
    # A name such as CST does not tell the offset, so such times stay local.
    r"(?(hour)(?: (?!gmt)[a-z]{2,3}t)?)"
)
# Python would take the fraction in 12:30.5 for one of a second.
_ISO = re.compile(
    r"\d{4}-?(?:W\d\d-?\d|(?:\d\d-?\d\d|W\d\d(?:-?\d)?)[T _:]\d\d(?::?\d\d(?::?\d\d(?:[.,]\d+)?)?)?"
    r"(?:Z|[-+]\d[\d:.]*)?)",
    re.ASCII,
)
_PACKED_CLOCK = r"(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d)?(?P<zone>z)?"
_SPELLINGS: tuple[tuple[Kind, str], ...] = (
    ("date", rf"{_YEAR}(?P<mark>[-/.]){_MONTH}(?P=mark){_DAY}{_CLOCK}"),
    ("date", rf"(?P<first>\d\d?)(?P<mark>[-/.]) ?{_MONTH}(?P=mark) ?{_ANY_YEAR}{_CLOCK}"),
    ("date", rf"{_WEEKDAY}{_DAY}\.?[- /]?{_NAME}[- /]?{_ANY_YEAR}{_CLOCK}"),
    ("date", rf"{_WEEKDAY}{_NAME} {_DAY},? {_YEAR}{_CLOCK}"),
    ("date", rf"{_YEAR}[- ]{_NAME}[- ]{_DAY}{_CLOCK}"),
    ("date", rf"{_YEAR}[m年]{_MONTH}[d月]{_DAY}日?"),
    ("date", rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)(?=[t ]){_CLOCK}"),
    ("date", rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)[t_:]{_PACKED_CLOCK}"),
    ("date", rf"{_WEEKDAY}{_NAME} +{_DAY}{_CLOCK} {_YEAR}"),
    ("day", rf"{_YEAR}-(?P<count>[0-3]\d\d){_CLOCK}"),
    ("quarter", rf"{_YEAR}[- :/]?q(?P<count>[1-4])"),
    ("quarter", rf"q(?P<count>[1-4])[- /]?{_YEAR}"),
    ("month", rf"{_YEAR}(?:[- ]?m|[-/]){_MONTH}"),
    ("month", rf"{_MONTH}[-/]{_YEAR}"),
    ("month", rf"{_NAME}[- /]?{_ANY_YEAR}"),
    ("month", rf"{_YEAR}[- /]?{_NAME}"),
    ("week", rf"{_YEAR}[- ]?w(?P<count>\d\d?)"),
    ("year", rf"(?:\d{{4}} \[)?yr{_YEAR}\]?"),
)
_PATTERNS = [(kind, re.compile(spelling, re.ASCII)) for kind, spelling in _SPELLINGS]
_BARE_YEAR = re.compile(r"(?:1\d|2[0-2])\d\d(?:\.0+)?", re.ASCII)
# Excel's rule, since it is what writes most two-digit years.
FIRST_SHORT_YEAR = 1930


class Moment(NamedTuple):
    """A cell taken apart. Its fields are not yet checked against the calendar."""

    kind: Kind
    year: int
    part: int  # the month, quarter, week or day of the year; the second field of 01/02/2024
    day: int
    nanosecond: int | None  # of the day; None if the clock shows no real time
    offset: int | None  # minutes east of UTC
    order_mark: str  # the separator of a date such as 01/02/2024, whose order is open
    short_year: bool


@lru_cache(maxsize=1 << 14)
def split_time(cell: str) -> Moment | None:
    """The parts of a time. A bare number is not one: only its column can tell."""
    text = cell.lower()
    for kind, pattern in _PATTERNS:
        if match := pattern.fullmatch(text):
            parts = {key: value for key, value in match.groupdict().items() if value}
            if "name" not in parts or parts["name"] in MONTHS:
                return _moment(kind, parts)
    # An interval goes by its start.
    start, dash, end = cell.replace("\N{EN DASH}", "-").partition(" - ")
    if dash and " - " not in end and split_time(end):
        return split_time(start)
    return _from_iso(cell.upper())


def _from_iso(text: str) -> Moment | None:
    """The rarer forms of ISO 8601, such as 2024-W01-2 and 20240102T12+0100."""
    try:
        time = dt.datetime.fromisoformat(text if _ISO.fullmatch(text) else "")
    except ValueError:
        return None
    minutes, rest = divmod(time.utcoffset() or dt.timedelta(), dt.timedelta(minutes=1))
    clock = time - time.replace(hour=0, minute=0, second=0, microsecond=0) - rest
    nanosecond = clock // dt.timedelta(microseconds=1) * 1000
    offset = None if time.tzinfo is None else minutes
    return Moment("date", time.year, time.month, time.day, nanosecond, offset, "", False)


def _moment(kind: Kind, parts: dict[str, str]) -> Moment:
    year, short = int(parts["year"]), len(parts["year"]) == 2
    return Moment(
        kind=kind,
        year=FIRST_SHORT_YEAR + (year - FIRST_SHORT_YEAR) % 100 if short else year,
        part=MONTHS.get(parts.get("name", "")) or int(parts.get("month", parts.get("count", 1))),
        day=int(parts.get("day", parts.get("first", 1))),
        nanosecond=_nanosecond(parts),
        offset=zone_offset(parts["zone"]) if "zone" in parts else None,
        order_mark=parts["mark"] if "first" in parts else "",
        short_year=short,
    )


def _nanosecond(parts: dict[str, str]) -> int | None:
    hour, minute, second = (int(parts.get(key, 0)) for key in ("hour", "minute", "second"))
    if "half" in parts:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if parts["half"] == "pm" else 0)
    # Meters and weather stations end the day at 24:00.
    if minute > 59 or second > 59 or (hour, minute, second) > (24, 0, 0):
        return None
    fraction = int(parts.get("fraction", "").ljust(9, "0"))
    return ((hour * 60 + minute) * 60 + second) * 10**9 + fraction


def zone_offset(zone: str) -> int:
    digits = re.sub(r"\D", "", zone).ljust(4, "0")
    return (-1 if "-" in zone else 1) * (int(digits[:2]) * 60 + int(digits[2:]))


def is_year(cell: str) -> bool:
    return _BARE_YEAR.fullmatch(cell) is not None
