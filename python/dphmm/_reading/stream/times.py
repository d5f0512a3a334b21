"""The times in a stream's cells, spelled as its history or its earlier lines have shown."""

from __future__ import annotations

import datetime as dt
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from dphmm._base import zones

from ..cells.calendar import split_time
from ..cells.gaps import is_missing
from ..cells.numbers import NumberStyle, split_number
from ..cells.table import Cells, as_text, is_numeric
from ..cells.times import (
    EPOCHS,
    TimeStyle,
    as_written,
    epoch_of,
    from_texts,
    shown_dayfirst,
    since_epoch,
    unpacked,
)
from ..cells.zones import in_zone
from ..errors import Convention, ReadError, quote
from ..text.typed import read_iso

_YEAR = 366 * 86_400
_DIGITS = "digits"  # in place of an epoch: 2024030113 and the like
_TYPICAL = 1.3e9  # a time in 2011, which numbers are measured against if there is no date
_FURTHEST = 9e9  # seconds from 1970 that nanoseconds can count
_MANY = 8  # distinct times, from which on the parser of long files is the quicker
_MOST_SAMPLES = 8


def packed_time(number: Any) -> Any:
    """The month or the date that a number's digits spell, or None."""
    index = unpacked(pd.Index([number]))
    return None if index.dtype.kind in "iuf" else index[0]


def _nearest_epoch(number: Any, near: float) -> tuple[str, float]:
    """What the number counts, and how many seconds that puts it from `near`."""
    distances = {
        epoch: abs(start + float(number) * length - near)
        for epoch, (start, length) in EPOCHS.items()
    }
    if isinstance(date := packed_time(number), pd.Timestamp):
        distances[_DIGITS] = abs(date.timestamp() - near)
    epoch = min(distances, key=distances.__getitem__)
    is_far = distances[epoch] > _YEAR and near != _TYPICAL
    return _DIGITS if is_far and _DIGITS in distances else epoch, distances[epoch]


class _InTurn(ReadError):
    """One of these lines may settle how the next is read, so they must be taken one by one."""


@dataclass
class Times:
    dayfirst: bool | None = None
    epoch: str | None = None
    """What a number stands for where the times are dates: one of EPOCHS, or a date's digits."""
    near: float | None = None
    """A recent date in seconds, until a number that lands near it has confirmed the epoch."""
    timezone: str | None = None
    """As it was given."""
    recent: dict[str, list[int]] = field(default_factory=dict)
    """Of `in_zone`."""
    zone: str | int | None = None
    """That of the offsets so far: a name, or the seconds east of UTC while they do not change."""
    offsets: list[list[int]] = field(default_factory=list)
    """Some instants with their offsets, which another zone would have to agree with."""

    @classmethod
    def of(cls, times: pd.Index[Any] | None, cell: str, notes: Iterable[Convention]) -> Times:
        """From the times of a history, one of their cells, and the notes on how they were read."""
        known = cls(next((note.dayfirst for note in notes if note.dayfirst is not None), None))
        if isinstance(times, pd.DatetimeIndex):
            known.follow(times)
            if split_number(cell):
                known.epoch = next((note.epoch for note in notes if note.epoch), _DIGITS)
        return known

    def follow(self, dates: pd.DatetimeIndex) -> None:
        """Go on from dates that were read elsewhere."""
        self.near = float(zones.seconds(dates).max())
        if dates.tz is not None:
            self.zone = _name(dates)
            self._note_offsets(dates)

    def read(
        self, cells: Cells, keys: list[str] | None, number: Callable[[Any], float], name: str | None
    ) -> pd.Index[Any]:
        """Raises ReadError unless all are times of one kind. For one cell it gives the cause.

        Given the field's `name`, numbers become dates if they would in a file.
        """
        codes, distinct = (None, cells) if len(cells) == 1 else pd.factorize(cells)
        index = self._as_written(distinct, number)
        if is_numeric(index):
            index = self._from_numbers(index, name, keyed=keys is not None)
        elif isinstance(index, pd.DatetimeIndex) and self.epoch is None:
            self.near = float(zones.seconds(index)[-1])
        if self.timezone is None:
            index = self._on_clock(index)
            return index if codes is None or len(index) == len(cells) else index[codes]
        if not isinstance(index, pd.DatetimeIndex):
            raise ReadError(f"its time {quote(cells[0])} is no date, which --timezone needs")
        notes: list[str] = []
        index = in_zone(
            index if codes is None else index[codes], self.timezone, notes, keys, self.recent
        )
        for note in notes:
            warnings.warn(note, stacklevel=1)
        return index

    def _as_written(self, cells: Cells, number: Callable[[Any], float]) -> pd.Index[Any]:
        if len(cells) > _MANY and (dates := read_iso(cells)) is not None:
            return dates
        texts = list(map(as_text, cells))
        if all(map(str.isdecimal, texts)) and max(map(len, texts)) < 19:
            whole: pd.Index[Any] = pd.Index(np.array(list(map(int, texts)), np.int64))
            return whole
        if split_number(texts[0]) or is_missing(texts[0]):
            if not all(map(split_number, texts)) and len(texts) > 1:
                raise _InTurn
            if split_number(texts[0]) and not all(map(str.isdecimal, texts)):
                cells = np.array(list(map(number, cells)))
            return as_written(cells, _place, _style(None), [])
        dayfirst = self.dayfirst
        if dayfirst is None:
            moments = [x for x in map(split_time, texts) if x and x.order_mark]
            dayfirst = shown_dayfirst(moments)
            # Until the order shows, dates with dots have the day first, and others are refused.
            is_open = any(
                x.day != x.part and (x.order_mark != "." or dayfirst is False) for x in moments
            )
            if is_open and len(texts) > 1:
                raise _InTurn
        index = from_texts(texts, _place, _style(dayfirst), [])
        self.dayfirst = dayfirst
        return index

    def _from_numbers(
        self, numbers: pd.Index[Any], name: str | None, *, keyed: bool
    ) -> pd.Index[Any]:
        """Without keys, it is left to the monitor to tell a date's digits from a counter."""
        epoch, near = self.epoch, self.near
        if near is None and epoch is None and (self.timezone or _are_dates(numbers, name)):
            near = _TYPICAL
        if near is not None:
            if len(numbers) > 1:
                raise _InTurn
            nearest, distance = _nearest_epoch(numbers[0], near)
            if distance <= (40 * _YEAR if near == _TYPICAL else _YEAR):
                epoch = self.epoch = nearest
                self.near = None
            epoch = epoch or (None if near == _TYPICAL else nearest)
        if epoch is None or epoch == _DIGITS:
            return unpacked(numbers) if epoch and (self.timezone or keyed) else numbers
        start, length = EPOCHS[epoch]
        if not abs(start + numbers.to_numpy() * float(length)).max() < _FURTHEST:
            raise ReadError(f"its time {numbers[0]} is too far from the others to be a date")
        dates = since_epoch(numbers.to_numpy(), epoch)
        if epoch == "day" or (self.zone is None and self.timezone is None):
            return dates
        return dates.tz_localize("UTC").tz_convert(self.timezone or self._tzinfo)

    @property
    def _tzinfo(self) -> Any:
        zone = self.zone
        return dt.timezone(dt.timedelta(seconds=zone)) if isinstance(zone, int) else zone

    def _on_clock(self, dates: pd.Index[Any]) -> pd.Index[Any]:
        """Times with offsets, in a zone that has those of all the lines so far."""
        if not isinstance(dates, pd.DatetimeIndex) or dates.tz is None:
            return dates
        if self.zone is None:
            self.zone = _name(dates)
        if self.offsets and dates.tz == self._tzinfo:  # the one offset that there has been
            self.offsets[1:] = [[int(zones.seconds(dates)[-1]), self.offsets[0][1]]]
            return dates
        local = dates.tz_convert(self._tzinfo)
        if (zones.offsets(local) != zones.offsets(dates)).any():
            new = zones.around_changes(zones.seconds(dates), zones.offsets(dates))
            if not (names := zones.having([*new, *self.offsets[::-1]])):
                warnings.warn(
                    f"no time zone has the offsets of all these lines, so cycles follow the clock "
                    f"of {local.tz}; name another with --timezone",
                    stacklevel=1,
                )
                return local
            self.zone = names[0]
            local = dates.tz_convert(self.zone)
        self._note_offsets(local)
        return local

    def _note_offsets(self, dates: pd.DatetimeIndex) -> None:
        old = np.array(self.offsets, np.int64).reshape(-1, 2)
        instants, east = (
            np.r_[old[:, 0], zones.seconds(dates)],
            np.r_[old[:, 1], zones.offsets(dates)],
        )
        self.offsets = zones.around_changes(instants, east)[-_MOST_SAMPLES:]


def _are_dates(numbers: pd.Index[Any], name: str | None) -> bool:
    """Going by the first, and that the stream goes on a little from there."""
    if name is None:
        return False
    first = float(numbers[0])
    return bool(epoch_of(name, first, 1.0001 * first)) or unpacked(numbers[:1]).dtype.kind == "M"


def _name(dates: pd.DatetimeIndex) -> str | int:
    name = getattr(dates.tz, "key", None) or getattr(dates.tz, "zone", None)
    return name or int(zones.offsets(dates[-1:])[0])


def _place(row: int) -> str:
    return "its time"


def _style(dayfirst: bool | None) -> TimeStyle:
    return TimeStyle(dayfirst, lambda: None, NumberStyle(".", ",", lambda: None))
