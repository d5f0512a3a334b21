"""The layouts that the first lines of a stream may have, the likeliest first."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..cells.gaps import is_missing
from ..cells.kinds import CLOCK, is_datum, is_time_name, kind_of
from ..cells.table import Table, as_text, fold
from ..errors import ReadError, plural
from ..formats.json_lines import is_json, rows_of
from ..options import Options
from ..text.dialect import find_separator, split_line
from .fields import JSON, Fields, by_name, by_position


class Clues(NamedTuple):
    """What is known apart from the line."""

    options: Options
    groups: Sequence[str]
    known: Fields | None  # of the history, or of an earlier run
    names: list[str] | None  # likewise
    header: str | None  # a line of words above it

    @property
    def asked(self) -> list[str]:
        return [*self.options.names, *self.groups]

    def is_sure_header(self, line: str) -> bool:
        names = words_of(line) or []
        asked = set(map(fold, self.asked))
        return any(fold(name) in asked or is_time_name(name) for name in names)


class Layout(NamedTuple):
    find: Callable[[], Fields]  # raises ReadError
    has_header: bool = False


def words_of(line: str) -> list[str] | None:
    """The line's fields, if it has nothing but words and so may be a header."""
    if is_json(line):
        row, *more = rows_of(line, [])
        splits = [[] if more or isinstance(row, dict) else list(map(as_text, row))]
    else:
        splits = [split_line(line, x) for x in "\t;|," if x in line] or [split_line(line, " ")]
    cells = max(splits, key=len)
    if any(is_datum(cell) for split in [*splits, [line.strip()]] for cell in split):
        return None
    # Row numbers and a last separator have no name, but a lone word may be a key with no value.
    named = list(filter(None, cells))
    if not named or (len(named) == 1 and not cells[-1]):
        return None
    return cells if not any(map(is_missing, named)) and kind_of(named[-1]) == "text" else None


def layouts(line: str, clues: Clues) -> Iterator[Layout]:
    known, cells = clues.known, list[Any]()
    if is_json(line):
        wanted = known.wanted if known else clues.asked
        separator, row = JSON, rows_of(line, wanted)[0]
        if isinstance(row, dict):
            if known is not None:
                yield Layout(partial(_for_json, known))
            yield from _named(list(row), list(row.values()), separator, clues)
            return
        cells = row
    else:
        above = [] if clues.header is None else [clues.header]
        separator = find_separator([*above, line], clues.options.decimal)
        cells = split_line(line, separator)
    if clues.header is not None:
        names = _names(clues.header, cells, separator)
        if len(names) == len(cells):
            yield from (x._replace(has_header=True) for x in _named(names, cells, separator, clues))
        if clues.is_sure_header(clues.header):
            if len(names) != len(cells):
                raise ReadError(
                    f"it has {plural(len(cells), 'field')}, and the header has {len(names)}"
                )
            return
        if separator != JSON and len(names) != len(cells):
            yield from layouts(line, clues._replace(header=None))
            return
    if known is not None and separator == JSON:
        yield Layout(partial(_for_json, known))
    elif known is not None and known.separator != JSON:
        yield Layout(lambda: known)
    if known is not None and len(known.names) == len(cells):
        yield Layout(partial(replace, known, separator=separator, of_history=False))
    if clues.names and len(clues.names) == len(cells) and clues.asked:
        yield from _named(clues.names, cells, separator, clues)
    for some in [cells] if cells[-1:] != [""] or len(cells) < 2 else [cells, cells[:-1]]:
        table = _table([""] * len(some), some, separator)
        yield Layout(partial(by_position, table, clues.options, clues.groups))


def _for_json(known: Fields) -> Fields:
    return replace(known, separator=JSON, of_history=False)


def _named(names: list[str], cells: list[Any], separator: str, clues: Clues) -> Iterator[Layout]:
    known = clues.known
    if known is not None and list(map(fold, known.names)) == list(map(fold, names)):
        is_same = separator == known.separator
        yield Layout(
            partial(
                replace,
                known,
                names=names,
                separator=separator,
                of_history=is_same and known.of_history,
            )
        )
    elif known is not None:
        yield Layout(partial(known.moved, names, separator))
    yield Layout(partial(by_name, _table(names, cells, separator), clues.options, clues.groups))


def _names(header: str, cells: list[Any], separator: str) -> list[str]:
    names = (words_of(header) or []) if separator == JSON else split_line(header, separator)
    clocks = [c for c, cell in enumerate(cells) if c and CLOCK.fullmatch(as_text(cell))]
    if separator == " " and clocks and len(names) == len(cells) - 1:
        names.insert(clocks[0], "")  # one name for date and clock
    return [" ".join(name.split()) for name in names]


def _table(names: list[str], cells: list[Any], separator: str) -> Table:
    columns = list(np.array([cells], object).T)
    return Table(names, columns, range(1), separator=separator)
