"""The table that every format is read into."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import ReadError, listing, quote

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
    header_line: int | None = None
    aliases: list[list[str]] = field(default_factory=list)  # every row of a header of several
    files: Cells | None = None  # each row's, where several were joined; the last of their columns

    def __len__(self) -> int:
        return len(self.lines)

    def name(self, column: int) -> str:
        return self.header[column] or str(column + 1)

    def line(self, row: int) -> str:
        file = "" if self.files is None else f" of {quote(self.files[row], 200)}"
        return f"{self.unit} {self.lines[row]}{file}"

    def place(self, column: int) -> Place:
        return lambda row: f"{self.line(row)}, column {quote(self.name(column))}"

    def take(self, rows: Positions | slice, *notes: str) -> Table:
        lines = self.lines
        if isinstance(rows, slice):
            lines = lines[rows]
        else:
            lines = rows + lines.start if isinstance(lines, range) else lines[rows]
        columns = [cells[rows] for cells in self.columns]
        files = None if self.files is None else self.files[rows]
        return replace(self, columns=columns, lines=lines, notes=[*self.notes, *notes], files=files)

    def noting(self, *notes: str) -> Table:
        return replace(self, notes=[*self.notes, *notes])

    def with_column(self, name: str, cells: Cells) -> Table:
        return replace(self, header=[*self.header, name], columns=[*self.columns, cells])

    def keeping(self, columns: Sequence[int]) -> Table:
        header, *aliases = (
            [row[c] for c in columns if c < len(row)] for row in (self.header, *self.aliases)
        )
        cells = [self.columns[c] for c in columns]
        return replace(self, header=header, columns=cells, aliases=aliases)

    def trimmed(self) -> Table:
        """Without the columns at the end that have neither a name nor a cell."""
        width = len(self.columns)
        while width > 1 and not self.header[width - 1]:
            cells = self.columns[width - 1]
            if not is_text(cells) or any(labels(cells)[1]):
                break
            width -= 1
        return self.keeping(range(width))

    def listed(self, columns: Iterable[int]) -> str:
        return listing([self.name(column) for column in columns])

    def others(self, taken: Collection[int]) -> list[int]:
        return [column for column in range(len(self.columns)) if column not in taken]

    def matches(self, name: object) -> list[int]:
        """The columns with this name, position or alias. Case counts if it tells two apart."""
        wanted = str(name).strip()
        columns = range(len(self.columns))
        names, positions = [self.name(c) for c in columns], [str(c + 1) for c in columns]
        found = [c for c in columns if names[c] == wanted]
        for row in (names, positions, *self.aliases, [text.lstrip("#") for text in names]):
            found = found or [c for c, text in enumerate(row) if fold(text) == fold(wanted) != ""]
        return found

    def handle(self, column: int) -> str:
        """What to call a column in an option."""
        name = self.name(column)
        return name if name.isprintable() and self.matches(name) == [column] else str(column + 1)

    def find(self, name: object) -> int:
        """The one such column."""
        found = self.matches(name)
        if len(found) > 1:
            where = ", ".join(str(column + 1) for column in found[:8])
            raise ReadError(
                f"{len(found)} columns are named {quote(name)}; go by position ({where})"
            )
        if not found:
            names = listing([self.name(c) for c in range(len(self.columns))], 12, near=name)
            raise ReadError(f"no column is named {quote(name)}; there are {names}")
        return found[0]


class Distinct:
    """A column's distinct cells, each with its count and the place where it first stands."""

    def __init__(self, cells: Cells, place: Place) -> None:
        self.codes, self.texts = labels(cells)
        self.counts = np.bincount(self.codes)
        self.place: Place = lambda i: place(int(np.argmax(self.codes == i)))


def fold(text: str) -> str:
    return " ".join(text.casefold().split())


def is_text(cells: Cells) -> bool:
    return bool(cells.dtype == object)


def is_numeric(cells: Cells) -> bool:
    return cells.dtype.kind in "biuf"


def labels(cells: Cells) -> tuple[Positions, list[str]]:
    """A column's distinct cells as text, and the position of each row's cell among them."""
    # Text has no NaN to keep, and pandas would search every cell for one.
    codes, values = pd.factorize(cells, use_na_sentinel=is_text(cells))
    merged, texts = pd.factorize(as_texts(values))
    return merged[codes], list(texts)


def as_text(value: Any) -> str:
    if isinstance(value, str):
        return value.strip()
    if (math.isnan(value) if isinstance(value, float) else pd.isna(value)) is True:
        return ""
    return str(value).removesuffix(".0").removesuffix(" 00:00:00")


def as_texts(values: Iterable[Any]) -> NDArray[Any]:
    return np.array([as_text(value) for value in values], dtype=object)


def for_each(cells: Cells, judge: Callable[[str], Any]) -> NDArray[Any]:
    """The verdict on each cell's text, which is asked for once however often that recurs."""
    codes, texts = labels(cells)
    return np.array([judge(text) for text in texts])[codes]


def alike(texts: Sequence[str], wanted: str) -> list[int]:
    """The places of a text. Letter case counts only if it tells two apart."""
    same = [i for i, text in enumerate(texts) if text == wanted]
    return same or [i for i, text in enumerate(texts) if fold(text) == fold(wanted)]
