"""What the first lines of a text file show: its separator, its header and where its data start."""

import re
from dataclasses import dataclass, replace

from .cells import Row
from .dialect import find_separator, split_records
from .errors import ReadError, Refusal, option
from .header import Header, find_header
from .layout import NO_ROWS, Layout, find_layout
from .options import Options
from .spaced import spaced_headers

_STARTS_WITH_NUMBER = re.compile(rb'\n[ \t"]*[-+]?\d')


@dataclass(frozen=True)
class Head:
    separator: str
    layout: Layout
    header: Header
    header_line: int | None  # lines are counted from 1 in the file
    header_text: str
    titles: dict[int, Row]  # the other rows above the data, by line
    sample: list[Row]  # the first rows of data
    first_line: int  # of the data
    start: int  # the offset of that line
    end: int  # and of the first that was not looked at


def sample_lines(data: bytes, start: int, most: int) -> tuple[list[str], list[int]]:
    """Some lines from `start`, with the offset of each and of the one after the last."""
    offsets = [start]
    while offsets[-1] < len(data) and len(offsets) <= most:
        offsets.append(data.find(b"\n", offsets[-1]) + 1 or len(data))
    text = data[start : offsets[-1]].decode()
    return text.removesuffix("\n").split("\n") if text else [], offsets


def _offset(data: bytes, skipped: int) -> int:
    start = 0
    while skipped and start < len(data):
        start, skipped = data.find(b"\n", start) + 1 or len(data), skipped - 1
    return start


def read_head(data: bytes, options: Options, most: int) -> Head:
    skipped = max(options.skip, (options.header or 1) - 1)
    lines, offsets = sample_lines(data, _offset(data, skipped), most)
    numbers = [skipped + 1 + i for i in range(len(lines))]
    if lines and options.header and options.header <= skipped:
        text, (start, _) = sample_lines(data, _offset(data, options.header - 1), 1)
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
        skip = max(data.count(b"\n", 0, later.end()) - most // 10, skipped + 1)
        remedy = f"look further down with {option('skip', skip)}"
        raise Refusal(f"{error}, in its first lines; {remedy}", skip=skip) from None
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
    header = find_header(above, layout, max(map(len, sample)))
    named = None if header.row is None else records[header.row].line
    first = records[layout.start].line
    return Head(
        separator=separator,
        layout=layout,
        header=header,
        header_line=None if named is None else numbers[named],
        header_text="" if named is None else lines[named],
        titles={numbers[r.line]: r.cells for r in records[: layout.start] if r.line != named},
        sample=sample,
        first_line=numbers[first],
        start=offsets[first],
        end=offsets[-1],
    )
