"""Find a text file's separator, and split a sample of its lines."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, pairwise, repeat
from typing import NamedTuple

from ..cells.kinds import Row, is_datum
from ..cells.numbers import split_number
from ..errors import ReadError

# Stands in for the separator of a file with one column, since parsers need one.
NO_SEPARATOR = "\x1f"


class Record(NamedTuple):
    line: int  # counted from 0 in the sample
    cells: Row


def split_records(lines: list[str], separator: str, first_line: int = 1) -> Iterator[Record]:
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    start = 0
    try:
        for cells in reader:
            if reader.line_num > start + 1:
                check_quotes(cells, separator, first_line + start)
            cells = [cell.strip() for cell in cells]
            yield Record(start, cells if any(cells) or is_lone_gap(lines[start], separator) else [])
            start = reader.line_num
    except csv.Error as error:
        raise ReadError(f"line {first_line + start} has an open quote or a huge cell") from error


def split_line(line: str, separator: str) -> Row:
    if '"' not in line and separator != " ":
        cells = list(map(str.strip, line.split(separator)))
        return cells if any(cells) else []
    try:
        return next(split_records([line], separator)).cells
    except ReadError:
        raise ReadError("it has a field that is too long") from None


def split_evenly(lines: list[str], separator: str, width: int) -> list[str] | None:
    """The cells of all the lines in one list, unstripped, if each line has `width`."""
    text = separator.join(lines)
    if '"' in text:
        with suppress(csv.Error):
            rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
            if separator != " " and len(rows) == len(lines) and set(map(len, rows)) == {width}:
                return list(chain.from_iterable(rows))
        return None
    if set(map(str.count, lines, repeat(separator))) != {width - 1}:
        return None
    cells = text.split(separator)
    return None if separator == " " and ("" in cells or "\t" in text) else cells


def is_lone_gap(line: str, separator: str) -> bool:
    """Whether this is how a one-column file tells a missing value from a blank row."""
    return separator == NO_SEPARATOR and line.strip() == '""'


def check_quotes(cells: Row, separator: str, line: int) -> None:
    """Refuse a quoted cell that has swallowed rows of data."""
    for cell in cells:
        for inner in cell.split("\n")[1:]:
            parts = [part.strip(' "') for part in inner.split(separator)]
            if (len(parts) > 1 or separator == NO_SEPARATOR) and any(map(is_datum, parts)):
                raise ReadError(f"line {line} opens a quote that runs over the rows below it")


def find_separator(lines: list[str], decimal: str | None) -> str:
    if declared := re.fullmatch(r'"?sep=([,;|\t])"?[,; \t]*', lines[0], re.IGNORECASE):
        return declared[1]
    body = [line for line in lines if re.match(r"#\d|(?!#).*\d", line)][-60:]
    # With no quotes around it, 10:00:00,123 is a clock and a value.
    alone = sum(is_datum(x.strip(' "')) and not re.match(r'[^"]*:\d\d,', x) for x in body)
    # Commas and spaces come last because they also occur inside numbers and dates.
    scores = {separator: _rows_split(body, separator) for separator in "\t;|, "}
    best = max(scores.values())
    for separator in "\t;|":
        if 2 * scores[separator] > max(best, alone):
            return separator
    if alone >= 2 * best:
        return NO_SEPARATOR
    spaced = sum(len(line.split()) > 1 and all(map(is_datum, line.split())) for line in body)
    separator = "," if 2 * scores[","] > best and 2 * spaced <= best else " "
    if 2 * alone > best and _is_one_column(lines, separator, decimal):
        return NO_SEPARATOR
    return separator


def _split(line: str, separator: str) -> Row:
    return split_line(line[:10_000], separator)


def _rows_split(lines: list[str], separator: str) -> int:
    rows = (_split(line, separator) for line in lines if separator == " " or separator in line)
    return sum(
        len(row) > 1 and not row[0].endswith(",") and any(map(is_datum, row)) for row in rows
    )


def _is_one_column(lines: list[str], separator: str, decimal: str | None) -> bool:
    """Decide for lines such as 12,5 or 1 250, which are one number or two."""
    lines = [line.strip() for line in lines if line.strip()]
    start = next(
        (i for i, line in enumerate(lines) if separator in line and split_number(line)), len(lines)
    )
    data = [line for line in lines if split_number(line)]
    if start == len(lines):
        return True  # quoted numbers, or dates with spaces in them
    header = next((line for line in reversed(lines[:start]) if not line[0].isdigit()), "")
    if separator == "," and len(_split(header, separator)) > 1:
        return False
    if separator == "," and decimal == ",":
        return True
    rows = [_split(line, separator) for line in data]
    leading = [int(row[0]) for row in rows if row and row[0].isdecimal() and len(row[0]) < 20]
    steps = {later - earlier for earlier, later in pairwise(leading)}
    if len(leading) == len(rows) and len(steps) == 1 and steps != {0}:
        return False  # a counter or a year leads each line
    ragged = len({len(row) for row in rows}) > 1
    return ragged or len(_split(header, separator)) == 1 or (separator == " " and "," in data[0])
