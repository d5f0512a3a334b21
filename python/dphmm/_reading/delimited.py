"""CSV, TSV and plain text: find the table from the first and last lines, then parse it."""

import re
from dataclasses import replace
from itertools import islice

import numpy as np

from . import ragged
from .body import Body, LongLine, is_empty
from .dialect import Record, split_records
from .errors import BadLine, ReadError, Refusal, option, stop_before
from .head import Head, read_head, sample_lines
from .layout import NO_ROWS, SAMPLE_ROWS, Layout, count_rows, marked_notes, skipped_notes
from .options import Options
from .table import Cells, Table, is_text
from .typed import read_typed

_REMARK_WORDS = 20


def read_delimited(data: bytes, options: Options) -> Table:
    head = read_head(data, options, SAMPLE_ROWS)
    body = Body(
        data, head.start, len(data), head.first_line, head.separator, len(head.header.names)
    )
    stop = None
    if options.max_rows is not None:
        limit = next(islice(body.row_ends(), options.max_rows - 1, None), body.end)
        stop = data.count(b"\n", 0, limit) + 1 if data[limit:].strip() else None
        data = data[:limit]
    end, footer = _footer(data, head.start, head.separator, head.layout)
    body = replace(body, end=end)
    try:
        table, blank = _parse(body, head, options.decimal)
        width = head.header.cells or body.width
        if head.separator == " ":
            table, filled = ragged.fill_short_rows(table, body, head.sample, head.layout)
            width = max(filled, head.header.cells)
        table = ragged.trim(ragged.drop_remarks(table, width, head.layout))
    except BadLine as error:
        raise _way_round(error, body, head) from None
    after = data.count(b"\n", 0, end) + 1 if footer else 0
    below = {after + record.line: record.cells for record in footer}
    skipped = skipped_notes("line", head.titles, below, blank)
    return table.noting(*marked_notes("line", options, stop), *skipped)


def _parse(body: Body, head: Head, decimal: str | None) -> tuple[Table, list[int]]:
    """The table, and the blank lines that were in it."""
    is_long = head.end < body.end and not head.layout.across
    typed = read_typed(body, head.sample, decimal) if is_long else None
    if typed and body.separator == " " and is_empty(typed[0][-1]).any():
        typed = None  # only text tells a short row from a missing value
    asides: list[int] = []
    if not typed or is_text(typed[0][0]):
        body, asides = _without_asides(body, head)
    columns, notes = typed if typed and not asides else (_as_text(body), [])
    padding = [""] * (len(columns) - body.width)
    table = Table(
        head.header.names + padding,
        columns,
        body.line_numbers(columns),
        separator=body.separator,
        across=head.layout.across,
        notes=notes,
        header_line=head.header_line,
        aliases=head.header.aliases,
    )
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


def _without_asides(body: Body, head: Head) -> tuple[Body, list[int]]:
    """Empty the comments and the repeats of the header among the data, and give their lines."""
    kinds = [rb"#(?:#*[ \t].*)?"] if 0 in head.layout.data_columns else []
    if head.header_text and len(head.layout.data_columns) > 1:
        kinds.append(re.escape(head.header_text.encode()))
    aside = re.compile(rb"\n(?:%b)(?=\n)" % b"|".join(kinds))
    lines, line, start = [], body.first_line + 1, body.start
    for found in aside.finditer(body.data, body.start, body.end) if kinds else ():
        line, start = line + body.data.count(b"\n", start, found.start()), found.start()
        lines.append(line)
    if not lines:
        return body, []
    data = aside.sub(b"\n", body.data[body.start : body.end])
    return replace(body, data=data, start=0, end=len(data)), lines


def _way_round(error: BadLine, body: Body, head: Head) -> Refusal:
    """Offer the rows before the line or, if these are few, those after it."""
    lines = body.lines()
    at = error.line - body.first_line
    before, after = (
        sum(bool(line.strip()) for line in part) for part in (lines[:at], lines[at + 1 :])
    )
    if before >= max(min(after, 10), 1):
        return stop_before(error, before)
    way = f"start after it with {option('skip', error.line)}"
    return Refusal(f"{error}, or {way}", skip=error.line, header=head.header_line)


def _footer(data: bytes, start: int, separator: str, layout: Layout) -> tuple[int, list[Record]]:
    """The offset at which the data end, and the records after it with lines counted from there."""
    footer: list[Record] = []
    end = len(data)
    while end > start:
        begin = end
        for _ in range(SAMPLE_ROWS):
            begin = max(data.rfind(b"\n", start, max(begin - 1, start)) + 1, start)
        lines, offsets = sample_lines(data[begin:end], 0, SAMPLE_ROWS)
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
