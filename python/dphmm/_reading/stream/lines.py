"""The lines of a stream, each read as it comes."""

import copy
import csv
import json
import math
import warnings
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..cells.calendar import split_time
from ..cells.gaps import is_missing
from ..cells.kinds import is_time_name
from ..cells.numbers import NumberStyle, split_number
from ..cells.times import TimeStyle, as_written, unpacked
from ..options import Options
from .conventions import Conventions


def packed_time(number: Any) -> Any:
    """The month or the date that a number's digits spell, or None."""
    index = unpacked(pd.Index([number]))
    return None if index.dtype.kind in "iuf" else index[0]


class Line(NamedTuple):
    number: int
    time: Any  # a number is left as it is, since one line cannot show what it stands for
    value: float
    further: dict[str, float]


class _Exact(str):
    """A number of JSON's, whose spelling is not in doubt."""


def _cells(text: str) -> list[str]:
    separator = next((mark for mark in "\t;," if mark in text), None)
    if separator is None:
        words = text.split()
        dated = len(words) > 2 and ":" in words[1]  # a date, a space, and the time of day
        return [" ".join(words[:2]), *words[2:]] if dated else words
    try:
        return [cell.strip() for cell in next(csv.reader([text], delimiter=separator))]
    except csv.Error:
        raise ValueError("it has a field that is too long") from None


def _record(text: str) -> tuple[list[str], list[str]]:
    try:
        record = json.loads(text, parse_float=_Exact)
        cells = ["" if x is None else x if isinstance(x, str) else str(x) for x in record.values()]
    except RecursionError:
        raise ValueError("it is nested too deeply") from None
    return list(record), cells


def _time_among(rest: dict[int, str], names: list[str] | None) -> int | None:
    """A date, then a field with a time's name, then a number that leads the line."""
    if names is None:
        return next(iter(rest))
    dated = (place for place, cell in rest.items() if split_time(cell))
    named = (place for place in rest if is_time_name(names[place]))
    return next(chain(dated, named), 0 if split_number(rest.get(0, "")) else None)


class Lines:
    """A line is `[time] value [further ...]`, unless a header or JSON's keys name the fields."""

    def __init__(self, options: Options, known: Conventions) -> None:
        """Names and positions apply where the lines name their fields. `known` is added to."""
        self._options, self._known, self._decimal = options, known, options.decimal
        self._value = options.columns[0] if options.columns else None
        self._asked = [str(name) for name in (self._value, options.time, *options.extras) if name]
        if options.decimal is not None:
            known.decimal, known.grouped = options.decimal, True
        if options.dayfirst is not None:
            known.dayfirst = options.dayfirst
        self._header: list[str] | None = None
        self._sure = False
        """No other line can be the header any more."""

    def read(self, number: int, text: str) -> Line | None:
        """None for a blank line, a comment or the header. Raises ValueError."""
        text = text.strip().removeprefix("\ufeff")
        if not text or text.startswith("#"):
            return None
        if "\r" in text:
            raise ValueError("it has a carriage return inside it")
        if text.startswith("{"):
            keys, cells = _record(text)
            return self._line(number, cells, keys, ".", named=False)
        whole = self._known.decimal == "," and split_number(text)
        cells = [text] if whole else _cells(text)
        if cells == self._header:
            return None
        if not self._sure and not any(
            split_number(x) or is_missing(x) or split_time(x) for x in cells
        ):
            self._drop_header()
            self._header = cells
            self._sure = any(x in self._asked or is_time_name(x) for x in cells)
            return None
        usual = None if ";" in text else "."
        return self._line(number, cells, self._names(cells), usual, named=True)

    def _names(self, cells: list[str]) -> list[str] | None:
        """The header's, unless this line belies a guess. Or else those known from before."""
        header, known, asked = self._header, self._known.names, self._asked
        fits = header and len(header) == len(cells) and all(map(str.isdecimal, asked))
        if header and (self._sure or fits):
            return header
        return known if known and len(known) == len(cells) and set(asked) & set(known) else None

    def _drop_header(self) -> None:
        if self._header is not None:
            words = f"{' '.join(self._header)!r:.60}"
            warnings.warn(f"{words} is left out: it is no header of these lines", stacklevel=1)
        self._header = None

    def _line(
        self,
        number: int,
        cells: list[str],
        names: list[str] | None,
        usual: str | None,
        *,
        named: bool,
    ) -> Line:
        """Only a line that can be read settles anything."""
        time, value, further = self._pick(cells, names)
        known = copy.copy(self._known)
        y, *extras = [self._number(cell, known, usual) for cell in (value, *further)]
        when = None if time is None else self._time(time, known, usual)
        if named and names is not self._header:
            self._drop_header()
        known.names = self._header or known.names
        vars(self._known).update(vars(known))
        self._sure = True
        return Line(number, when, y, dict(zip(self._options.extras, extras, strict=True)))

    def _pick(self, cells: list[str], names: list[str] | None) -> tuple[str | None, str, list[str]]:
        value, time, further = self._value, self._options.time, self._options.extras
        rest = dict(enumerate(cells))
        picked: dict[str | None, str] = {}
        if names is not None and len(names) != len(cells):
            raise ValueError(f"it has {len(cells)} fields, and the header has {len(names)}")
        for name in self._asked:
            if name in (names or ()) or name.isdecimal():
                place = names.index(name) if names and name in names else int(name) - 1
                if place not in rest:
                    raise ValueError(f"it has no field {name}")
                picked[name] = rest.pop(place)
            elif names is not None:
                raise ValueError(f"it has no field {name!r}, only {', '.join(map(repr, names))}")
        unnamed = [name for name in (value, *further) if name not in picked]
        when = picked.get(str(time)) if time else None
        if when is None and len(rest) > len(unnamed) and (unnamed or names or len(rest) == 1):
            found = _time_among(rest, names)
            if unnamed or found is not None:
                when = rest.pop(next(iter(rest)) if found is None else found)
        if unnamed and len(rest) != len(unnamed):
            wanted = ", ".join(["an optional time", "a value", *further])
            raise ValueError(f"it has {len(cells)} fields, not {wanted}: give --column and --time")
        fields = dict(zip(unnamed, rest.values(), strict=False)) | picked
        return None if time is False else when, fields[value], [fields[name] for name in further]

    def _number(self, cell: str, known: Conventions, usual: str | None) -> float:
        if is_missing(cell) or cell in self._options.missing:
            return math.nan
        if isinstance(cell, _Exact):
            return float(cell)
        number = split_number(cell)
        if number is None or (self._decimal and self._decimal not in number.marks):
            raise ValueError(f"{cell!r:.60} is not a number")
        return number.under(self._decimal or known.mark(number, cell, usual))

    def _time(self, cell: str, known: Conventions, usual: str | None) -> Any:
        mark = "." if isinstance(cell, _Exact) else self._decimal
        if mark is None and (number := split_number(cell)):
            mark = known.mark(number, cell, usual)
        known.dayfirst = known.order(cell)
        style = TimeStyle(known.dayfirst, lambda: None, NumberStyle(mark, ",", lambda: None))
        return as_written(np.array([str(cell)], object), lambda _: "its time", style, [])[0]
