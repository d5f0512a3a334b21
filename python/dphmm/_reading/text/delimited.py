"""CSV, TSV and plain text: find the table from the first and last lines, then parse it."""

import re
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from ..cells.kinds import Row
from ..cells.table import Cells, Table, is_text
from ..errors import ReadError, Refusal, option
from ..layout.extent import (
    NO_ROWS,
    SAMPLE_ROWS,
    Layout,
    count_rows,
    find_layout,
    skipped_notes,
    without_labels,
)
from ..layout.header import Header, find_header
from ..options import Options
from .body import Body, LongLine, is_empty
from .dialect import Record, find_separator, split_records
from .ragged import drop_remarks, fill_short_rows, spaced_headers
from .typed import read_typed

_REMARK_WORDS = 20
_STARTS_WITH_NUMBER = re.compile(rb'\n[ \t"]*[-+]?\d')


@dataclass(frozen=True)
class _Top:
    """What the first lines show."""

    body: Body  # up to the end of the file
    layout: Layout
    header: Header
    header_text: str
    titles: dict[int, Row]  # the other rows above the data, by line
    sample: list[Row]  # the first rows of data
    end: int  # the offset of the first line that was not looked at


def read_delimited(data: bytes, options: Options, *, typed: bool = True) -> Table:
    """Unless `typed`, even a long file's cells are left as text."""
    top = _read_top(data, options)
    body = top.body
    stop = None
    if options.max_rows is not None:
        limit = next(islice(body.row_ends(), options.max_rows - 1, None), body.end)
        stop = data.count(b"\n", 0, limit) + 1 if data[limit:].strip() else None
        data = data[:limit]
    end, footer = _footer(data, body.start, body.separator, top.layout)
    body = replace(body, end=end)
    table, blank = _parse(body, top, options, may_type=typed)
    width = top.header.cells or body.width
    if body.separator == " ":
        table, filled = fill_short_rows(table, body, top.sample, top.layout)
        width = max(filled, top.header.cells)
    table = drop_remarks(table, width, top.layout).trimmed()
    after = data.count(b"\n", 0, end) + 1 if footer else 0
    below = {after + record.line: record.cells for record in footer}
    return table.noting(*skipped_notes("line", options, stop, top.titles, below, blank))


def _parse(body: Body, top: _Top, options: Options, *, may_type: bool) -> tuple[Table, list[int]]:
    """The table, and the blank lines that were in it."""
    is_long = may_type and top.end < body.end and not top.layout.across
    sample = top.sample
    if options.label is not None:
        for label in top.header.table([np.empty(0)] * body.width, range(0), top.layout).matches(
            options.label
        ):
            sample = without_labels(sample, label)
    typed = read_typed(body, sample, options.decimal) if is_long else None
    if typed and body.separator == " " and is_empty(typed[0][-1]).any():
        typed = None  # only text tells a short row from a missing value
    asides: list[int] = []
    if not typed or is_text(typed[0][0]):
        body, asides = _without_asides(body, top)
    columns, notes = typed if typed and not asides else (_as_text(body), [])
    table = top.header.table(columns, body.line_numbers(columns), top.layout)
    table = replace(table, separator=body.separator, notes=notes)
    rows = body.blank_rows(table)
    blank = sorted({int(table.lines[row]) for row in rows}.difference(asides))
    if len(rows):
        table = table.take(np.delete(np.arange(len(table)), rows))
    if not len(table):
        raise ReadError(NO_ROWS)
    if asides:
        table = table.noting(f"Skipped {count_rows('line', 'comment or header', asides)}.")
    return table, blank


def _as_text(body: Body) -> list[Cells]:
    try:
        return list(body.parse(dtype=object, na_filter=False))
    except LongLine:  # perhaps the first with a remark
        wider = replace(body, width=body.width + _REMARK_WORDS)
        return list(wider.parse(dtype=object, na_filter=False))


def _without_asides(body: Body, top: _Top) -> tuple[Body, list[int]]:
    """Empty the comments and the repeats of the header among the data, and give their lines."""
    kinds = [rb"#(?:#*[ \t].*)?"] if 0 in top.layout.data_columns else []
    if top.header_text and len(top.layout.data_columns) > 1:
        kinds.append(re.escape(top.header_text.encode()))
    aside = re.compile(rb"\n(?:%b)(?=\n)" % b"|".join(kinds))
    lines, line, start = [], body.first_line + 1, body.start
    for found in aside.finditer(body.data, body.start, body.end) if kinds else ():
        line, start = line + body.data.count(b"\n", start, found.start()), found.start()
        lines.append(line)
    if not lines:
        return body, []
    data = aside.sub(b"\n", body.data[body.start : body.end])
    return replace(body, data=data, start=0, end=len(data)), lines


def _footer(data: bytes, start: int, separator: str, layout: Layout) -> tuple[int, list[Record]]:
    """The offset at which the data end, and the records after it with lines counted from there."""
    footer: list[Record] = []
    end = len(data)
    while end > start:
        begin = end
        for _ in range(SAMPLE_ROWS):
            begin = max(data.rfind(b"\n", start, max(begin - 1, start)) + 1, start)
        lines, offsets = _sample_lines(data[begin:end], 0, SAMPLE_ROWS)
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


def _sample_lines(data: bytes, skipped: int, most: int) -> tuple[list[str], list[int]]:
    """Some lines after those skipped, with the offset of each and of the one after the last."""
    offsets = [0]
    while offsets[-1] < len(data) and len(offsets) <= most:
        offsets.append(data.find(b"\n", offsets[-1]) + 1 or len(data))
        if skipped:
            skipped -= 1
            del offsets[0]
    text = data[offsets[0] : offsets[-1]].decode()
    return text.removesuffix("\n").split("\n") if text else [], offsets


def _read_top(data: bytes, options: Options) -> _Top:
    skipped = options.skipped
    lines, offsets = _sample_lines(data, skipped, SAMPLE_ROWS)
    numbers = [skipped + 1 + i for i in range(len(lines))]
    if lines and options.header and options.header <= skipped:
        text, (start, _) = _sample_lines(data, options.header - 1, 1)
        lines, offsets, numbers = text + lines, [start, *offsets], [options.header, *numbers]
    asked = lines[: options.max_rows + 3] if options.max_rows and options.marks_start else lines
    separator = find_separator(asked or [""], options.decimal)
    records = list(split_records(lines, separator, numbers[-1] + 1 - len(lines) if lines else 1))
    rows = [record.cells for record in records]
    try:
        layout = find_layout(rows, options)
    except ReadError as error:
        if not (later := _STARTS_WITH_NUMBER.search(data, max(offsets[-1] - 1, 0))):
            raise
        skip = max(data.count(b"\n", 0, later.end()) - SAMPLE_ROWS // 10, skipped + 1)
        remedy = f"look further down with {option('skip', skip)}"
        raise Refusal(f"{error}, in its first lines; {remedy}", sure=True, skip=skip) from None
    sample = [row for row in rows[layout.start :] if layout.is_data(row)][: options.max_rows]
    if not sample:
        raise ReadError(NO_ROWS)
    above = rows[: layout.start] if options.header != 0 else []
    if separator == " ":
        texts = [lines[record.line] for record in records[: layout.start + 1]]
        above = spaced_headers(above, texts, sample, layout)
        if layout.header is not None and not above[layout.header]:
            if options.header:
                cause = f"line {options.header} does not have one name for each column"
                raise Refusal(f"{cause}; go by position, with {option('header', 0)}", header=0)
            layout = replace(layout, header=None)
    starts, first = [numbers[record.line] for record in records], records[layout.start].line
    header = find_header(above, starts, layout, max(map(len, sample)))
    body = Body(data, offsets[first], len(data), numbers[first], separator, len(header.names))
    header_text = "" if header.line is None else lines[numbers.index(header.line)]
    titles = {starts[i]: rows[i] for i in range(layout.start) if starts[i] != header.line}
    return _Top(body, layout, header, header_text, titles, sample, offsets[-1])
