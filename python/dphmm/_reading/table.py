"""The table that every format is read into."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .errors import ReadError, listing, quote

# Text is an array of `str` objects. A column whose meaning is already known is an array of
# numbers or a pandas index of times.
Cells: TypeAlias = "NDArray[Any] | pd.Index[Any]"
Positions: TypeAlias = NDArray[np.intp]
# Says where a column's i-th cell is in the file, for a message.
Place: TypeAlias = Callable[[int], str]


@dataclass(frozen=True)
class Table:
    """Columns of equal length, with the place of each row in the file."""

    header: list[str]  # "" for a column with no name
    columns: list[Cells]
    lines: range | Positions
    unit: str = "line"
    separator: str = ","  # hints at the decimal mark
    across: range = range(0)  # in a wide table, the columns that are headed by times
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.lines)

    def name(self, column: int) -> str:
        return self.header[column] or str(column + 1)

    def line(self, row: int) -> str:
        return f"{self.unit} {self.lines[row]}"

    def place(self, column: int) -> Place:
        return lambda row: f"{self.line(row)}, column {quote(self.name(column))}"

    def take(self, rows: Positions) -> Table:
        lines = self.lines
        kept = rows + lines.start if isinstance(lines, range) else lines[rows]
        return replace(self, columns=[cells[rows] for cells in self.columns], lines=kept)

    def noting(self, *notes: str) -> Table:
        return replace(self, notes=[*self.notes, *notes])

    def find(self, name: object) -> int:
        """The column with this name. Letter case counts only where it tells two apart."""
        wanted = str(name).strip()
        names = [self.name(column) for column in range(len(self.columns))]
        found = [i for i, text in enumerate(names) if text == wanted]
        found = found or [i for i, text in enumerate(names) if fold(text) == fold(wanted)]
        if not found:
            raise ReadError(f"no column is named {quote(name)}; there are {listing(names, 12)}")
        if len(found) > 1:
            raise ReadError(f"{len(found)} columns are named {quote(name)}; rename one in the file")
        return found[0]


def fold(text: str) -> str:
    return " ".join(text.casefold().split())


def is_text(cells: Cells) -> bool:
    return bool(cells.dtype == object)


def is_numeric(cells: Cells) -> bool:
    return cells.dtype.kind in "biuf"


def labels(cells: Cells) -> tuple[Positions, list[str]]:
    """A column's distinct cells as text, and the position of each row's cell among them."""
    codes, values = pd.factorize(cells, use_na_sentinel=False)
    merged, texts = pd.factorize(np.array([as_text(value) for value in values], dtype=object))
    return merged[codes], list(texts)


def as_text(value: Any) -> str:
    if isinstance(value, str):
        return value.strip()
    if pd.isna(value) is True:
        return ""
    return str(value).removesuffix(".0").removesuffix(" 00:00:00")
