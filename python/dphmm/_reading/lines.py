"""The lines of a stream, each read by itself as it comes."""

import csv
import json
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from .gaps import is_missing
from .numerals import split_number


class Columns(NamedTuple):
    """Names, or positions from 0 as text. They apply where the lines name their fields."""

    value: str | None
    time: str | None
    further: Sequence[str]


class Line(NamedTuple):
    time: Any
    value: float
    further: list[float]


def _cells(text: str) -> list[str]:
    separator = next((mark for mark in "\t;," if mark in text), None)
    if separator is None:
        words = text.split()
        dated = len(words) > 2 and ":" in words[1]  # a date, a space, and the time of day
        return [" ".join(words[:2]), *words[2:]] if dated else words
    return [cell.strip() for cell in next(csv.reader([text], delimiter=separator))]


class Lines:
    """A line is `[time] value [further ...]`, unless a header or JSON's keys name the fields."""

    def __init__(
        self,
        columns: Columns,
        *,
        dayfirst: bool | None,
        decimal: str | None,
        missing: Sequence[str],
    ) -> None:
        self._columns, self._dayfirst, self._decimal, self._missing = (
            columns,
            dayfirst,
            decimal,
            missing,
        )
        self._names: list[str] | None = None
        self._begun = False

    def read(self, text: str) -> Line | None:
        """None for a blank line, a comment or the header. Raises ValueError."""
        text = text.strip().removeprefix("\ufeff")
        if not text or text.startswith("#"):
            return None
        names = self._names
        if text.startswith("{"):
            record = json.loads(text)
            names, cells = list(record), ["" if x is None else str(x) for x in record.values()]
        elif self._decimal == "," and split_number(text):
            cells = [text]
        else:
            cells = _cells(text)
        begun, self._begun = self._begun, True
        if cells == self._names or not (
            begun or any(split_number(x) or is_missing(x) for x in cells)
        ):
            self._names = cells
            return None
        time, value, further = self._pick(cells, names)
        when = None if time is None else self._time(time)
        return Line(when, self._number(value), [self._number(cell) for cell in further])

    def _pick(self, cells: list[str], names: list[str] | None) -> tuple[str | None, str, list[str]]:
        value, time, further = self._columns
        rest = dict(enumerate(cells))
        picked: dict[str | None, str] = {}
        if names is not None and len(names) != len(cells):
            raise ValueError(f"it has {len(cells)} fields, and the header has {len(names)}")
        for name in filter(None, (value, time, *further)):
            if name in (names or ()) or name.isdecimal():
                place = names.index(name) if names and name in names else int(name)
                if place not in rest:
                    raise ValueError(f"it has no field {name}")
                picked[name] = rest.pop(place)
            elif names is not None:
                raise ValueError(f"it has no field {name!r}, only {', '.join(map(repr, names))}")
        unnamed = [name for name in (value, *further) if name not in picked]
        left = list(rest.values())
        when = picked.get(time)
        if when is None and len(left) > len(unnamed) and (unnamed or len(left) == 1):
            when = left.pop(0)
        if unnamed and len(left) != len(unnamed):
            wanted = ", ".join(["an optional time", "a value", *further])
            raise ValueError(f"it has {len(cells)} fields, not {wanted}: give --column and --time")
        fields = dict(zip(unnamed, left, strict=False)) | picked
        return when, fields[value], [fields[name] for name in further]

    def _number(self, cell: str) -> float:
        if is_missing(cell) or cell in self._missing:
            return math.nan
        number = split_number(cell)
        if number is None or (self._decimal and self._decimal not in number.marks):
            raise ValueError(f"{cell!r:.60} is not a number")
        return number.under(self._decimal or ("." if "." in number.marks else ","))

    def _time(self, cell: str) -> Any:
        import numpy as np

        from .numbers import NumberStyle
        from .times import TimeStyle, parse_times

        style = TimeStyle(
            self._dayfirst, lambda: None, NumberStyle(self._decimal, ",", lambda: None)
        )
        return parse_times(np.array([cell], object), lambda _: "its time", style, [])[0]
