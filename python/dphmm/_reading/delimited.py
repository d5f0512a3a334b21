"""CSV, TSV and plain text: find the table from the first and last lines, then parse it."""

import re
from dataclasses import replace

import numpy as np

from .body import Body, is_empty
from .dialect import Record, find_separator, split_records
from .errors import ReadError
from .layout import NO_ROWS, SAMPLE_ROWS, Layout, column_names, find_layout, skipped_notes, trim
from .options import Options
from .table import Cells, Table
from .typed import read_typed

_MARKUP = re.compile(rb'\s*(?:\{\s*"|\[\s*[-\d\[{"]|<(?:\?xml|!doctype|html))', re.IGNORECASE)


def read_delimited(data: bytes, options: Options) -> Table:
    if _MARKUP.match(data):
        raise ReadError("looks like JSON, XML or a web page, not a table; export it as CSV")
    lines, offsets = _lines(data, 0)
    separator = find_separator(lines or [""], options.decimal)
    head = list(split_records(lines, separator))
    layout = find_layout([record.cells for record in head])
    sample = [record.cells for record in head[layout.start :] if layout.is_data(record.cells)]
    if not sample:
        raise ReadError(NO_ROWS)
    first = head[layout.start].line
    end, footer = _footer(data, offsets[first], separator, layout)
    header = [] if layout.header is None else head[layout.header].cells
    width = max(len(row) for row in [*sample, header])
    if separator == " " and len(header) != max(map(len, sample)):
        # Spaces cannot tell a title from a header, or show which name belongs to which column.
        header, layout, width = [], replace(layout, header=None), max(map(len, sample))
    body = Body(data, offsets[first], end, first + 1, separator, width)

    is_long = offsets[-1] < end and not layout.across
    typed = read_typed(body, sample, options.decimal) if is_long else None
    if typed and separator == " " and is_empty(typed[0][-1]).any():
        typed = None  # only text tells a short row from a missing value
    columns: list[Cells]
    columns, notes = typed or (list(body.parse(dtype=object, na_filter=False)), [])
    lines_of_rows = body.line_numbers(columns)
    table = Table(
        column_names(header, width),
        columns,
        lines_of_rows,
        separator=separator,
        across=layout.across,
    )

    blank = body.blank_rows(table)
    above = {r.line + 1: r.cells for i, r in enumerate(head[: layout.start]) if i != layout.header}
    after = data.count(b"\n", 0, end) + 1 if footer else 0
    below = {after + record.line: record.cells for record in footer}
    notes += skipped_notes("line", above, below, [int(table.lines[row]) for row in blank])
    if len(blank):
        table = table.take(np.delete(np.arange(len(table)), blank))
    if not len(table):
        raise ReadError(NO_ROWS)
    if separator == " ":
        _check_spaced(table)
    return trim(table, len(header)).noting(*notes)


def _lines(data: bytes, start: int) -> tuple[list[str], list[int]]:
    """A sample of lines from `start`, with the offset of each and of the one after the last."""
    offsets = [start]
    while offsets[-1] < len(data) and len(offsets) <= SAMPLE_ROWS:
        offsets.append(data.find(b"\n", offsets[-1]) + 1 or len(data))
    text = data[start : offsets[-1]].decode()
    return text.removesuffix("\n").split("\n") if text else [], offsets


def _footer(data: bytes, start: int, separator: str, layout: Layout) -> tuple[int, list[Record]]:
    """The offset at which the data end, and the records after it with lines counted from there."""
    footer: list[Record] = []
    end = len(data)
    while end > start:
        begin = end
        for _ in range(SAMPLE_ROWS):
            begin = max(data.rfind(b"\n", start, max(begin - 1, start)) + 1, start)
        lines, offsets = _lines(data[begin:end], 0)
        first_line = data.count(b"\n", 0, begin) + 1 if '"' in "".join(lines) else 0
        records = list(split_records(lines, separator, first_line))
        kept = layout.end([record.cells for record in records])
        cut = records[kept].line if kept < len(records) else len(lines)
        footer = [Record(r.line - cut, r.cells) for r in records[kept:]] + [
            Record(r.line + len(lines) - cut, r.cells) for r in footer
        ]
        end = begin + offsets[cut]
        if kept:
            break
    return end, footer


def _check_spaced(table: Table) -> None:
    """With spaces as separators, only the number of cells shows which column each is in."""
    last = table.columns[-1]
    if len(table.columns) > 2 and (short := is_empty(last)).any():
        raise ReadError(
            f"{table.line(int(short.argmax()))} has too few cells, and spaces do not show "
            "which is missing; write NA in its place"
        )
