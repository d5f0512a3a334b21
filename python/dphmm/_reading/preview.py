"""What a file holds, and what would be read from it."""

from collections import Counter
from typing import NamedTuple

import pandas as pd

from .attempts import attempt
from .cells.kinds import kind_of, sample
from .cells.table import Table, as_text
from .errors import ReadError
from .formats.sources import File
from .options import Options, Source, Spell
from .series import Reader

_KINDS = {"number": "numbers", "marked": "numbers", "time": "times", "text": "text"}
_FIRST_CELLS = 3
_FIRST_VALUES = 5
_MOST_VALUES = 8  # of one time


class Preview(NamedTuple):
    header: str | None  # its place
    rows: int
    columns: list[list[str]]  # the position, name, kind, role and first cells of each
    account: str | None  # None if no series could be read, and then `error` says why
    values: list[list[str]]  # a row of names, then the first times, each with its values
    error: ReadError | None  # of the options given; the series is that of the likeliest others


def peek(source: Source, options: Options, spell: Spell) -> Preview:
    """Describe the table and the series. Only a file with no table at all raises an error."""
    file = File(source)
    outcome = attempt(file, options, spell, Reader.read)
    try:
        table = file.table(outcome.options)
    except ReadError as error:
        raise outcome.error or error from None
    account, values, roles = None, [], {}
    if outcome.success is not None:
        reader, reading = outcome.success
        data, roles = reading.data, _roles(reader)
        account = data.attrs["source"]
        first = pd.DataFrame(data.head(_FIRST_VALUES))
        names = [str(name)[:40] for name in first.columns] if first.shape[1] > 1 else ["value"]
        values = [["time" if options.label is None else "label", *_shown(names)]]
        for time, *row in first.itertuples(name=None):
            values.append([as_text(time), *_shown([as_text(x) or "missing" for x in row])])
    header = None if table.header_line is None else f"{table.unit} {table.header_line}"
    columns = [
        _column(table, column, roles.get(column, "")) for column in range(len(table.columns))
    ]
    return Preview(header, len(table), columns, account, values, outcome.error)


def _roles(reader: Reader) -> dict[int, str]:
    if reader.roles is None:
        return dict.fromkeys(reader.whole.across, "values")
    roles = dict.fromkeys(reader.roles.used, "used")
    if reader.roles.time is not None:
        roles[reader.roles.time] = "" if reader.options.time is False else "time"
    if reader.roles.label is not None:
        roles[reader.roles.label] = "label"
    return roles | dict.fromkeys(reader.roles.values, "values")


def _shown(cells: list[str]) -> list[str]:
    return cells[:_MOST_VALUES] + ["..."] * (len(cells) > _MOST_VALUES)


def _column(table: Table, column: int, role: str) -> list[str]:
    cells = table.columns[column]
    kinds = Counter(_KINDS[kind_of(text)] for text in sample(cells))
    kind = kinds.most_common(1)[0][0] if kinds else "empty"
    first = "  ".join(as_text(cell)[:30] or "''" for cell in cells[:_FIRST_CELLS])
    return [str(column + 1), table.header[column][:40], kind, role, first]
