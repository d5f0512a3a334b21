"""The layout of a stream's lines: how they split, and the part that each field plays."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from dphmm._base import cached_property

from ..cells.kinds import kind_of
from ..cells.table import Cells, Table, as_text, fold, labels
from ..errors import ReadError, listing, plural, quote
from ..formats.json_lines import Row, rows_of
from ..options import Options
from ..selection import parts
from ..selection.columns import find_time
from ..selection.roles import Roles, assign
from ..text.dialect import NO_SEPARATOR, split_evenly, split_line

JSON = "json"
"""In place of a separator."""

_THOUSANDS = re.compile(r"\D*\d{1,3}(?:,\d\d)*(?:,\d{3})+(?:\.\d*)?\D*")

Fault = tuple[int, str]


@dataclass(frozen=True)
class Fields:
    separator: str
    names: list[str]  # "" for a field that has none
    time: dict[str, int]  # the parts of the time, or "time" alone, or nothing
    value: int
    extras: dict[str, int]
    keys: list[int]
    varying: list[int] = field(default_factory=list)
    """Fields with no part that are known not to tell series apart."""
    optional: int = 0
    """How many of the last fields a line may lack."""
    remarks: bool = False
    """Whether words may follow the last field."""
    of_history: bool = False
    """The lines are those of a text file that was read whole."""

    @classmethod
    def of(cls, table: Table, width: int, roles: Roles, groups: Sequence[str]) -> Fields | None:
        """None if the series is not in the table's rows. Columns from `width` on were made."""
        time = roles.parts or ({} if roles.time is None else {"time": roles.time})
        if roles.lead is None or roles.lead >= width:
            return None
        separator = table.separator if width > 1 or table.separator == JSON else NO_SEPARATOR
        keys = list(dict.fromkeys(map(table.find, groups)))
        return cls(separator, table.header[:width], time, roles.lead, roles.extras, keys)

    @property
    def used(self) -> list[int]:
        return [self.value, *self.time.values(), *self.extras.values(), *self.keys]

    @cached_property
    def wanted(self) -> list[str]:
        return [self.names[column] for column in self.used]

    @property
    def spare(self) -> list[int]:
        """Fields that may yet turn out to label stacked series."""
        taken = {*self.used, *self.varying}
        return [column for column in range(len(self.names)) if column not in taken]

    @property
    def usual_mark(self) -> str | None:
        return None if self.separator == ";" else "."

    def knowing(self, table: Table, most: float) -> Fields:
        """After a table that was one series, in which fields had up to `most` distinct cells."""
        varying = [c for c in self.spare if 1 < len(labels(table.columns[c])[1]) <= most]
        return replace(self, varying=self.varying + varying)

    def moved(self, names: list[str], separator: str) -> Fields:
        """The same parts, among these names."""
        header = Table(names, [np.empty(0)] * len(names), range(0))
        if not all(self.wanted):
            raise ReadError("its fields have no names")
        new = {column: header.find(self.names[column]) for column in self.used}
        return Fields(
            separator,
            names,
            {part: new[column] for part, column in self.time.items()},
            new[self.value],
            {name: new[column] for name, column in self.extras.items()},
            [new[column] for column in self.keys],
            [c for old in self.varying for c in header.matches(self.names[old])],
        )

    def times(self, table: Table) -> Cells:
        if "time" in self.time:
            return table.columns[self.time["time"]]
        return parts.joined(table, self.time).columns[-1]

    def table(
        self, lines: list[str], numbers: Sequence[int], decimal: str | None
    ) -> tuple[Table, list[Fault]]:
        """The lines that have these fields, and why the others do not."""
        width, faults = len(self.names), []
        cells: list[Any] | None = None
        if self.separator != JSON and (width > 1 or "," not in "".join(lines)):
            cells = split_evenly(lines, self.separator, width)
        if cells is None:
            cells, kept = [], []
            for number, line in zip(numbers, lines, strict=True):
                try:
                    rows = self._rows(line, decimal)
                except ReadError as error:
                    faults.append((number, str(error)))
                    continue
                for row in rows:
                    cells += row
                    kept.append(number)
            numbers = kept
        columns: list[Cells] = list(np.fromiter(cells, object, len(cells)).reshape(-1, width).T)
        return Table(self.names, columns, np.asarray(numbers, np.intp)), faults

    def _rows(self, line: str, decimal: str | None) -> list[list[Any]]:
        if self.separator == JSON:
            return [self._in_order(row) for row in rows_of(line, self.wanted)]
        cells = split_line(line, self.separator)
        may_split = self.separator == NO_SEPARATOR and decimal != "," and '"' not in line
        if may_split and "," in line and not (self.of_history and _THOUSANDS.fullmatch(line)):
            raise ReadError("it has 2 fields or more, and the lines before it have 1")
        return [self._filled(cells)] if cells else []

    def _in_order(self, row: Row) -> list[Any]:
        if isinstance(row, list):
            return self._filled(row)
        name = self.names[self.value]
        # A record may leave out a value that is missing, but then has nothing new in its place.
        if name not in row and not (row and row.keys() <= set(self.names)):
            raise ReadError(f"it has no field {quote(name)}, only {listing(list(row))}")
        return [row.get(name, "") for name in self.names]

    def _filled(self, cells: list[Any]) -> list[Any]:
        width = len(self.names)
        if len(cells) == width:
            return cells
        more = [text for text in map(as_text, cells[width:]) if text]
        is_remark = self.remarks and more and kind_of(more[0]) == "text"
        if len(cells) < width - self.optional or (more and not is_remark):
            whose = "the header has" if any(self.names) else "the lines before it have"
            raise ReadError(f"it has {plural(len(cells), 'field')}, and {whose} {width}")
        return cells[:width] + [""] * (width - len(cells))


def by_name(table: Table, options: Options, groups: Sequence[str]) -> Fields:
    """The parts as in a file. One line cannot show a counter, so a leading number is the time."""
    width = len(table.columns)
    if options.time is None and width > 1 + len(options.extras) + len(groups):
        picked = set(map(table.find, [*options.names, *groups]))
        is_free = 0 not in picked and kind_of(as_text(table.columns[0][0])) == "number"
        has_values = options.columns or any(
            kind_of(as_text(table.columns[c][0])) != "text" for c in table.others({0, *picked})
        )
        is_timed = parts.find_parts(table, picked, ()) or find_time(table, picked) is not None
        if is_free and has_values and not is_timed:
            options = replace(options, time=table.handle(0))
    made, roles = assign(table, options, groups)
    if roles is None or (fields := Fields.of(made, width, roles, groups)) is None:
        raise ReadError("it holds more than one point: give --column")
    return fields


def by_position(table: Table, options: Options, groups: Sequence[str]) -> Fields:
    """The fields that no position picks are `[time] [group ...] value [further ...]`."""
    width = len(table.columns)
    value = options.columns[0] if options.columns else "value"
    pieces = str(options.time or "").replace(",", "+").split("+")
    picked = {
        table.find(name) for name in (value, *options.extras, *groups, *pieces) if name.isdecimal()
    }
    wanted = [name for name in (*groups, value, *options.extras) if not name.isdecimal()]
    free = table.others(picked)
    leading = free[: max(len(free) - len(wanted), 0)]
    names = [""] * width
    for column, name in zip(free[len(leading) :], wanted, strict=False):
        names[column] = name
    time = options.time if options.time is False or pieces[0].isdecimal() else None
    if not time and len(leading) == 1:
        time = str(leading[0] + 1)
    fields = None
    if len(free) >= len(wanted):
        named = replace(options, columns=(value,), time=time)
        fields = by_name(replace(table, header=names), named, groups)
    if fields is None or (wanted and fields.spare):
        parts = ", ".join(["an optional time", *groups, "a value", *options.extras])
        raise ReadError(
            f"it has {plural(width, 'field')}, not {parts}: give --column and --time, "
            "and --group for any that tells series apart"
        )
    return replace(fields, names=[""] * width)


def is_header(fields: Fields, cells: Sequence[Any]) -> bool:
    return any(fields.names) and [fold(as_text(x)) for x in cells] == list(map(fold, fields.names))
