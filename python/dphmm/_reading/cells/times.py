"""A column of times as a pandas index."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dphmm._base import zones

from ..errors import AS_THEY_STAND, DAYFIRST, STOP_ABOVE, BadCell, Convention, Refusal, quote
from .calendar import FIRST_SHORT_YEAR, Moment, split_time
from .gaps import is_missing
from .numbers import NumberStyle, parse_numbers, split_number
from .table import Cells, Distinct, Place, as_text, fold, is_numeric
from .zones import in_zone

SHORT_YEARS = f"Two-digit years are taken as {FIRST_SHORT_YEAR} to {FIRST_SHORT_YEAR + 99}."
_EPOCH = dt.date(1970, 1, 1).toordinal()
_DAY = 86_400 * 10**9
_MANY = 1000  # distinct times
_PLAIN_CLOCK = re.compile(r"(?:[01]?\d|2[0-3]):[0-5]\d(?::[0-5]\d)?", re.ASCII)
_EVEN = 1.15  # months differ in length by up to 31 to 28
_PACKED = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_UNIX_NAME = re.compile(
    r"|t|ts|dt|ds|x|key|day|week|month|"
    r".*(?:time|date|epoch|unix|stamp|created|utc|[ _]at$).*"
)
# From 1979 to 2049. Smaller numbers are as likely to be the time since a start.
_UNIX_SECONDS = (3e8, 2.5e9)
_UNITS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
EPOCHS = {"day": (-25_569 * 86_400, 86_400.0)} | {x: (0, 1e-3**i) for i, x in enumerate(_UNITS)}
"""What a number may count: where it starts from 1970 and its unit, both in seconds."""


class TimeStyle(NamedTuple):
    """What is known about times apart from the cells being read."""

    dayfirst: bool | None
    elsewhere: Callable[[], bool | None]  # the order that the rest of the file shows
    numbers: NumberStyle
    zone: str | None = None


def parse_times(
    cells: Cells, place: Place, style: TimeStyle, notes: list[str], name: str | None = None
) -> pd.Index[Any]:
    """A column's `name` may show that its numbers count from an epoch."""
    index = as_written(cells, place, style, notes)
    if not isinstance(cells, pd.Index):
        index = unpacked(index)
    if name is not None:
        index = _as_dates(index, name, notes, zoned=style.zone is not None)
    if style.zone is None:
        return index
    if not isinstance(index, pd.DatetimeIndex):
        cause = "is not a date, so timezone= / --timezone does not apply"
        raise Refusal(f"{place(0)}: {quote(as_text(cells[0]))} {cause}")
    notes.append(f"Times are on the clock of {style.zone}.")
    if index[0] > index[-1] and (index[1:] < index[:-1]).mean() > 0.5:  # newest first
        return in_zone(index[::-1], style.zone, notes)[::-1]
    return in_zone(index, style.zone, notes)


def as_written(cells: Cells, place: Place, style: TimeStyle, notes: list[str]) -> pd.Index[Any]:
    """Numbers stay numbers."""
    if isinstance(cells, pd.Index):
        _require_all(np.asarray(cells.array.isna()), place)
        return cells
    if is_numeric(cells):
        numbers = cells if cells.dtype.kind == "i" else _floats(cells, place, style)
        return _from_numbers(numbers, place)
    column = Distinct(cells, place)
    codes, texts = column.codes, column.texts
    _require_all(np.array([is_missing(text) for text in texts]), column.place)
    if all(text.isdecimal() and len(text) < 20 and int(text) < 2**63 for text in texts):
        # Nanosecond counts do not survive a trip through floats.
        return _from_numbers(np.array([int(text) for text in texts])[codes], place)
    if split_number(texts[0]):
        return _from_numbers(_floats(cells, place, style), place)
    index = _from_days_and_clocks(texts, style, notes)
    return (from_texts(texts, column.place, style, notes) if index is None else index)[codes]


def _from_days_and_clocks(
    texts: list[str], style: TimeStyle, notes: list[str]
) -> pd.Index[Any] | None:
    """Where each text is a date, a space and a plain clock, each of those is read only once.

    None leaves the texts to `from_texts`, which gives the same times or names the fault.
    """
    if len(texts) < _MANY or not _PLAIN_CLOCK.fullmatch(texts[0].rpartition(" ")[2]):
        return None
    parts = np.array([text.rpartition(" ") for text in texts], dtype=object)
    (of_day, days), (of_clock, clocks) = pd.factorize(parts[:, 0]), pd.factorize(parts[:, 2])
    # The last clock of an interval is that of its end.
    if not all(map(_PLAIN_CLOCK.fullmatch, clocks)) or re.search(" [-\N{EN DASH}] ", "".join(days)):
        return None
    midnights = [f"{day} 00:00" for day in days]
    dates = [moment for text in midnights if (moment := split_time(text))]
    # Whether the day comes first may follow only from the spacing, which takes the clocks too.
    if any(moment.order_mark for moment in dates) and _choose_order(dates, style) is None:
        return None
    own: list[str] = []
    try:
        index = from_texts(midnights, str, style, own)
    except Refusal:
        return None
    notes += own
    fields = np.array([[*map(int, clock.split(":")), 0][:3] for clock in clocks])
    seconds = (fields @ [3600, 60, 1]).astype("m8[s]")
    return pd.DatetimeIndex(index.to_numpy()[of_day] + seconds[of_clock])


def shown_dayfirst(moments: Iterable[Moment | None]) -> bool | None:
    """Whether the day comes first, going by the first date that can be read only one way."""
    for moment in moments:
        if moment and moment.order_mark and (moment.day > 12) != (moment.part > 12):
            return moment.day > 12
    return None


def with_offsets(local: NDArray[Any], offsets: NDArray[Any], notes: list[str]) -> pd.DatetimeIndex:
    """Local times in a zone that has their offsets (in minutes), or in UTC if there is none."""
    utc = pd.DatetimeIndex(local - offsets.astype("m8[m]")).tz_localize("UTC")
    index = zones.on_local_clock(utc, offsets.astype(np.int64) * 60)
    if index is utc:
        notes.append("No one time zone has all these offsets from UTC.")
    elif (offsets != offsets[0]).any():
        notes.append(f"The offsets from UTC change as those of {index.tz} do.")
    return index


def _require_all(missing: NDArray[np.bool_], place: Place) -> None:
    if missing.any():
        raise _unreadable(f"{place(int(missing.argmax()))}: the time is missing", "fill it in")


def _unreadable(fault: str, remedy: str = "correct it") -> Refusal:
    return BadCell(fault, remedy, AS_THEY_STAND, time=False)


def _floats(cells: Cells, place: Place, style: TimeStyle) -> NDArray[Any]:
    try:
        return parse_numbers(cells, place, style.numbers._replace(missing=()), [])
    except BadCell as error:
        raise _unreadable(error.fault) from None


def _from_numbers(numbers: NDArray[Any], place: Place) -> pd.Index[Any]:
    if numbers.dtype.kind == "f":
        _require_all(np.isnan(numbers), place)
        whole = numbers.astype(np.int64) if max(-numbers.min(), numbers.max()) <= 2**53 else None
        if whole is None or not np.array_equal(whole, numbers):
            return _plain(numbers.astype(np.float64, copy=False))
        numbers = whole
    return _plain(numbers.astype(np.int64, copy=False))


def unpacked(index: pd.Index[Any]) -> pd.Index[Any]:
    """Months or dates, if every number spells one, as 202403 and 2024030113 do."""
    if index.dtype.kind != "i":
        return index
    numbers = index.to_numpy()
    low, high = numbers.min(), numbers.max()
    if low >= 1800_01 and high <= 2200_12 and np.isin(numbers % 100, range(1, 13)).all():
        return _periods((numbers // 100 - 1970) * 12 + numbers % 100 - 1, "M")
    for digits, spelling in _PACKED.items():
        scale = 10 ** (digits - 8)
        in_range = low >= 1800_01_01 * scale and high < 2200_12_32 * scale
        if in_range and (numbers // (100 * scale) % 100 <= 12).all():
            dates = pd.to_datetime(numbers.astype(str), format=spelling, errors="coerce")
            if not dates.hasnans:
                return pd.DatetimeIndex(dates.to_numpy().astype("M8[us]"))
    return index


def _plain(numbers: NDArray[Any]) -> pd.Index[Any]:
    index: pd.Index[Any] = pd.Index(numbers, copy=False)
    return index


def _periods(ordinals: NDArray[Any], frequency: str) -> pd.PeriodIndex:
    return pd.PeriodIndex(pd.arrays.PeriodArray(ordinals, pd.PeriodDtype(frequency)))


def from_texts(texts: list[str], place: Place, style: TimeStyle, notes: list[str]) -> pd.Index[Any]:
    def fault(i: int, cause: str, remedy: str = "correct it") -> Refusal:
        return _unreadable(f"{place(i)}: {quote(texts[i])} {cause}", remedy)

    def wrong_order(i: int, cause: str, likely: bool, sure: bool = False) -> Refusal:
        message = f"{place(i)}: {quote(texts[i])} {cause}; pass {DAYFIRST}"
        return Refusal(message, sure=sure, dayfirst=likely)

    moments: list[Moment] = []
    for i, text in enumerate(texts):
        moment = split_time(text)
        if moment is None:
            remedy = f"correct it, or {STOP_ABOVE}" if i else "name another time= / --time"
            raise fault(i, "is not a date, a period or a timestamp", remedy)
        moments.append(moment)
        if moment.kind != moments[0].kind:
            raise fault(i, f"is a {moment.kind}, but {quote(texts[0])} a {moments[0].kind}")
        if (moment.offset is None) != (moments[0].offset is None):
            raise fault(i, f"and {quote(texts[0])} do not both have a time zone")
    if len(moments) > 1 and all(
        m.kind == "month" and m.part == (m.year + 1) % 100 for m in moments
    ):
        raise fault(0, "looks like a fiscal year", "write one year")
    if any(moment.short_year for moment in moments):
        notes.append(SHORT_YEARS)
    dayfirst = None
    if open_order := [i for i, moment in enumerate(moments) if moment.order_mark]:
        dayfirst = _choose_order(moments, style)
        doubtful = next((i for i in open_order if moments[i].day != moments[i].part), None)
        if dayfirst is not None:
            notes.append(Convention.of_order(dayfirst))
        elif doubtful is not None:
            by_day, by_month = _unevenness(moments, True), _unevenness(moments, False)
            dayfirst = by_day <= by_month
            if not min(by_day, by_month) < _EVEN < max(by_day, by_month):
                raise wrong_order(doubtful, "may have the day or the month first", dayfirst)
            notes.append(Convention.of_order(dayfirst, ": only so are they evenly spaced"))
    ordinals = []
    for i, moment in enumerate(moments):
        try:
            ordinals.append(_ordinal(moment, dayfirst))
        except ValueError:
            if not moment.order_mark or dayfirst is None:
                raise fault(i, "is not a real date or time") from None
            cause = f"is not a real date with the {'day' if dayfirst else 'month'} first"
            if np.isnan(other_way := _unevenness(moments, not dayfirst)):
                raise fault(i, cause) from None
            raise wrong_order(i, cause, not dayfirst, sure=other_way < _EVEN) from None
    return _index(moments, np.array(ordinals, np.int64), notes)


def _unevenness(moments: list[Moment], dayfirst: bool) -> float:
    """The longest step over the shortest, or NaN if these are not all real dates."""
    try:
        days = [_ordinal(m, dayfirst) + (m.nanosecond or 0) / _DAY for m in moments]
    except ValueError:
        return np.nan
    steps = np.diff(np.unique(days))
    return float(steps.max() / steps.min()) if len(steps) else 1.0


def _choose_order(moments: list[Moment], style: TimeStyle) -> bool | None:
    if style.dayfirst is not None:
        return style.dayfirst
    shown = shown_dayfirst(moments)
    if shown is None:
        shown = style.elsewhere()
    if shown is None and all(moment.order_mark in ("", ".") for moment in moments):
        return True  # the countries that write dates with dots put the day first
    return shown


def _ordinal(moment: Moment, dayfirst: bool | None) -> int:
    """The year, or the number of quarters, months or days since the start of 1970."""
    year, part, day = moment.year, moment.part, moment.day
    if moment.order_mark and dayfirst is False:
        part, day = day, part
    if moment.nanosecond is None or abs(moment.offset or 0) >= 24 * 60:
        raise ValueError("no such clock time")
    if moment.kind == "week":
        return dt.date.fromisocalendar(year, part, 1).toordinal() - _EPOCH
    if moment.kind == "day":
        if not 1 <= part <= dt.date(year, 12, 31).timetuple().tm_yday:
            raise ValueError("no such day")
        return dt.date(year, 1, 1).toordinal() + part - 1 - _EPOCH
    date = dt.date(year, part, day)
    if moment.kind == "date":
        return date.toordinal() - _EPOCH
    if moment.kind == "year":
        return year
    return (year - 1970) * (4 if moment.kind == "quarter" else 12) + part - 1


def _index(moments: list[Moment], ordinals: NDArray[np.int64], notes: list[str]) -> pd.Index[Any]:
    kind = moments[0].kind
    if kind == "year":
        return _plain(ordinals)
    if kind in ("quarter", "month"):
        return _periods(ordinals, "Q" if kind == "quarter" else "M")
    clock = np.array([moment.nanosecond for moment in moments], dtype=np.int64)
    # Nanoseconds span only 1677 to 2262, so they are used only where they are needed.
    if (clock % 1000).any() and np.abs(ordinals).max() < 2**63 // _DAY - 2:
        local = (ordinals * _DAY + clock).astype("M8[ns]")
    else:
        local = (ordinals * (_DAY // 1000) + clock // 1000).astype("M8[us]")
    if moments[0].offset is None:
        return pd.DatetimeIndex(local)
    return with_offsets(local, np.array([moment.offset for moment in moments]), notes)


def unix_unit(name: str, low: float, high: float) -> str | None:
    """The unit, if a column with this name and these ends holds Unix times."""
    name = fold(name)
    stated = re.search(r"[ _(\[]([mun]s)[)\]]?$", name)
    for power, unit in enumerate(_UNITS):
        first, last = low / 1000**power, high / 1000**power
        if _UNIX_SECONDS[0] < first and last < _UNIX_SECONDS[1] and last - first > 1e-3:
            return (
                unit if _UNIX_NAME.fullmatch(name) and (not stated or stated[1] == unit) else None
            )
    return None


def epoch_of(name: str, low: float, high: float) -> str | None:
    """One of EPOCHS, if a column's name and its ends both point to it."""
    if fold(name) in ("date", "datum") and low >= 10_000 and high <= 70_000:  # 1927 to 2091
        return "day"
    return unix_unit(name, low, high)


def _as_dates(index: pd.Index[Any], name: str, notes: list[str], *, zoned: bool) -> pd.Index[Any]:
    if not is_numeric(index) or abs(float(index[0])) < 10_000:
        return index
    numbers = index.to_numpy()
    if (unit := epoch_of(name, float(numbers.min()), float(numbers.max()))) is None:
        return index
    if unit == "day":
        note = "Dates are spreadsheet day numbers, counted from 1899-12-30."
        notes.append(Convention(note, epoch="day"))
        return since_epoch(numbers, "day")
    shown = "" if zoned else ", shown in UTC"
    notes.append(Convention(f"Times are Unix {_UNITS[unit]}{shown}.", epoch=unit))
    return since_epoch(numbers, unit).tz_localize("UTC" if zoned else None)


def since_epoch(numbers: NDArray[Any], epoch: str) -> pd.DatetimeIndex:
    if epoch == "day":
        seconds = np.round(numbers * 86_400.0).astype("m8[s]")
        return pd.DatetimeIndex(np.datetime64("1899-12-30", "us") + seconds)
    ticks = numbers * {"s": 10**6, "ms": 10**3}.get(epoch, 1)
    if ticks.dtype.kind == "f":
        ticks = np.round(ticks).astype(np.int64)
    return pd.DatetimeIndex(ticks.view("M8[ns]" if epoch == "ns" else "M8[us]"), copy=False)
