"""The numbers in a stream's cells, spelled as its history or its earlier lines have shown."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..cells.gaps import is_missing, stand_ins
from ..cells.numbers import (
    Number,
    NumberStyle,
    is_marked,
    parse_numbers,
    split_number,
    split_tailed,
    without_codes,
)
from ..cells.table import Cells, fold
from ..errors import Convention, ReadError, quote
from .fields import JSON, Fields

_PLAIN = {mark: re.compile(rf"[-+eE\d{mark} \n]*", re.ASCII) for mark in ".,"}
_NOT_THOUSANDS = re.compile(r"\.(?:(?!\d{3}\b)|(?<=\b0\.)|(?<=\d{4}\.))")


@dataclass
class Numbers:
    decimal: str | None = None
    grouped: bool = False
    """Whether the other mark may be taken for a thousands separator."""
    units: list[str] | None = None
    """Those that may follow a number. None until there has been one."""
    missing: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, values: NDArray[Any], notes: Iterable[Convention]) -> Numbers:
        """From the values of a history, and the notes on how they were read."""
        point = "." if (values % 1 > 0).any() else None
        return cls(
            next((note.decimal for note in notes if note.decimal), point),
            bool((abs(values) >= 1000).any()),
            sorted({note.unit for note in notes if note.unit}),
            sorted({note.missing for note in notes if note.missing}),
        )

    def read(
        self, cells: Cells, fields: Fields, asked: str | None
    ) -> tuple[NDArray[np.float64], dict[int, str]]:
        """The values, and by row why a cell has none. `asked` is the mark that --decimal gave."""
        texts, faults = cells.tolist(), {}
        values = self._plain(texts, fields)
        if values is None:
            values = self._plain_or_missing(texts, fields)
        if values is None:
            values = np.full(len(texts), np.nan)
            for row, cell in enumerate(texts):
                try:
                    values[row] = self.one(cell, fields, asked)
                except (ReadError, OverflowError) as error:
                    faults[row] = str(error)
        values = without_codes(
            values, NumberStyle(self.decimal, "", lambda: None, self.missing), []
        )
        for row in np.flatnonzero(np.isinf(values)).tolist():
            faults[row] = f"{quote(texts[row])} is not a finite number"
        if self.units is None and np.isfinite(values).any():
            self.units = []
        return values, faults

    def _plain(self, cells: list[Any], fields: Fields) -> NDArray[np.float64] | None:
        """All at once, if they have only digits and a mark that is in no doubt."""
        with suppress(TypeError, ValueError, OverflowError):
            if fields.separator == JSON and str not in map(type, cells):
                return np.array(cells, np.float64)
            text, mark = "\n".join(cells), self.decimal or fields.usual_mark
            if _PLAIN[mark or "."].fullmatch(text) and (mark or "." not in text):
                values = np.array(text.replace(",", ".").split("\n"), np.float64)
                if self.decimal is None and _NOT_THOUSANDS.search(text):
                    self.decimal, self.grouped = ".", True
                return values if len(values) == len(cells) else None
        return None

    def _plain_or_missing(self, cells: list[Any], fields: Fields) -> NDArray[np.float64] | None:
        gaps = np.array([isinstance(cell, str) and is_missing(cell) for cell in cells])
        values = self._plain(
            ["0" if gap else x for x, gap in zip(cells, gaps.tolist(), strict=True)], fields
        )
        return None if values is None else np.where(gaps, np.nan, values)

    def one(self, cell: Any, fields: Fields, asked: str | None) -> float:
        if not isinstance(cell, str):  # a number of JSON's, whose spelling is not in doubt
            return float(cell)
        cell = cell.strip()
        if is_missing(cell) or (self.missing and fold(cell) in map(fold, self.missing)):
            return math.nan
        number = split_number(cell) or split_tailed(cell)
        if number is None and stand_ins({cell: 1}):
            return math.nan
        if number is None or (asked and asked not in number.marks):
            raise ReadError(f"{quote(cell)} is not a number")
        mark = asked or self._mark(number, cell, fields)
        return self._tailed(cell, mark) if number.tail else number.under(mark)

    def _mark(self, number: Number, cell: str, fields: Fields) -> str:
        if len(number.marks) == 1:
            if self.decimal is None:
                self.decimal, self.grouped = number.marks, True
            return number.marks
        mark = self.decimal or fields.usual_mark
        if not number.punctuated or (mark and mark in number.digits):
            return mark or "."
        if self.decimal and (self.grouped or fields.of_history):
            return self.decimal
        if fields.of_history and fields.separator == ",":
            return "."
        raise ReadError(
            f"{quote(cell)} may have a decimal mark or a thousands separator: give --decimal"
        )

    def _tailed(self, cell: str, mark: str) -> float:
        """A number with a suffix, a flag or a unit."""
        notes: list[str] = []
        style = NumberStyle(mark, "", lambda: None, units=self.units)
        value = parse_numbers(np.array([cell], object), lambda _: "its value", style, notes)[0]
        units = [note.unit for note in notes if isinstance(note, Convention) and note.unit]
        if self.units is None and is_marked(cell):
            self.units = units
        if not set(units) <= set(self.units or ()):
            raise ReadError(f"{quote(cell)} is not a number in the unit of those before it")
        return float(value)
