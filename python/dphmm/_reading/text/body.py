"""The data lines of a text file: parsed by pandas, and traced back to their line numbers."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..cells.table import Cells, Positions, Table, is_text
from ..errors import BadLine, damaged
from .dialect import check_quotes, is_lone_gap

_RECORD = re.compile(rb'(?:[^"\n]+|"[^"]*"|")*\n?')


class LongLine(BadLine):
    def __init__(self, line: int) -> None:
        cause = "if a number or a label there holds the separator, put it in quotes"
        super().__init__(line, f"has more cells than the table has columns; {cause}")


@dataclass(frozen=True)
class Body:
    """The whole lines in `data[start:end]`, the first of which is line `first_line`."""

    data: bytes
    start: int
    end: int
    first_line: int
    separator: str
    width: int

    def has(self, text: bytes) -> bool:
        return self.data.find(text, self.start, self.end) >= 0

    def row_ends(self) -> Iterator[int]:
        """The offset after each row that is not blank."""
        blank = b" \t\n" + self.separator.encode()
        records = _RECORD.finditer(self.data, self.start, self.end)
        return (record.end() for record in records if record[0].strip(blank))

    def lines(self) -> list[str]:
        return self.data[self.start : self.end].decode().split("\n")

    def parse(self, **conversion: Any) -> list[NDArray[Any]]:
        """One array for each column, and one row for each line, blank lines included."""
        # pandas takes the width from the first row, so a row of zeros goes first to set it.
        zeros = (self.separator.join("0" * self.width) + "\n").encode()
        try:
            frame = pd.read_csv(
                io.BytesIO(zeros + memoryview(self.data)[self.start : self.end]),
                sep=r"\s+" if self.separator == " " else self.separator,
                header=None,
                skip_blank_lines=False,
                skipinitialspace=self.has(b'"'),
                low_memory=False,
                **conversion,
            )
        except pd.errors.ParserError as error:
            if found := re.search(r"fields in line (\d+)", str(error)):
                raise LongLine(self.first_line + int(found[1]) - 2) from None
            if found := re.search(r"string starting at row (\d+)", str(error)):
                line = self.first_line + int(found[1]) - 1
                raise BadLine(line, "opens a quote that is never closed") from None
            raise damaged("CSV", error) from error
        return [np.asarray(frame[column])[1:] for column in frame]

    def line_numbers(self, columns: list[Cells]) -> range | Positions:
        rows = len(columns[0])
        lines = range(self.first_line, self.first_line + rows)
        if not self.has(b'"') or self.data.count(b"\n", self.start, self.end - 1) + 1 == rows:
            return lines
        texts = [cells for cells in columns if is_text(cells)]
        breaks = np.zeros(rows, dtype=np.intp)
        for cells in texts:
            breaks += [cell.count("\n") for cell in cells]
        numbers: Positions = np.asarray(lines) + np.cumsum(breaks) - breaks
        for row in np.flatnonzero(breaks).tolist():
            check_quotes([cells[row] for cells in texts], self.separator, numbers[row])
        return numbers

    def blank_rows(self, table: Table) -> Positions:
        """The rows that hold nothing. Once parsed, they look like rows of missing values."""
        first, *others = sorted(table.columns, key=is_text)  # text is the slowest to search
        rows = np.flatnonzero(is_empty(first))
        for cells in others:
            rows = rows[is_empty(cells[rows])]
        if not len(rows):
            return rows
        raw = np.frombuffer(self.data, np.uint8)[self.start : self.end]
        starts = np.concatenate([[0], np.flatnonzero(raw == ord("\n")) + 1, [len(raw)]])
        is_blank = []
        for row in rows:
            line = table.lines[row] - self.first_line
            text = raw[starts[line] : starts[line + 1]].tobytes().decode()
            empty = not text.replace(self.separator, "").replace('"', "").strip()
            is_blank.append(empty and not is_lone_gap(text, self.separator))
        return np.compress(is_blank, rows)


def is_empty(cells: Cells) -> NDArray[np.bool_]:
    if is_text(cells):
        return np.array([not cell.strip() for cell in cells], dtype=bool)
    return np.asarray(pd.isna(cells))
