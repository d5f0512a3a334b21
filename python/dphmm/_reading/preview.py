"""What a file holds, and what would be read from it."""

from __future__ import annotations

from collections import Counter
from contextlib import suppress

import pandas as pd

from .account import Preview
from .attempts import attempt, naming, read_selected
from .cells import kind_of, sample
from .errors import Doubt, ReadError
from .options import Options, Source, Spell
from .series import Draft, Reader
from .sources import File, source_name
from .table import Table, as_text

_KINDS = {"number": "numbers", "marked": "numbers", "time": "times", "text": "text"}
_FIRST_CELLS = 3
_FIRST_VALUES = 5
_MOST_VALUES = 8  # of one time


def preview(source: Source, options: Options, spell: Spell) -> Preview:
    with naming(source):
        file = File(source)

    def read(tried: Options) -> tuple[tuple[Reader, Draft], list[Doubt]]:
        reader = Reader.of(file.table(tried), source_name(source), tried, ())
        draft, doubts = read_selected(reader)
        return (reader, draft), doubts

    outcome = attempt(read, options)
    error = outcome.error(source, spell) if outcome.faults else None
    table = None
    with suppress(ReadError):
        table = file.table(outcome.options)
    if table is None:
        raise outcome.error(source, spell) from outcome.cause
    account, values, roles = None, [], {}
    if outcome.result is not None:
        reader, draft = outcome.result
        data, roles = draft.reading.data, _roles(reader)
        account = data.attrs["source"]
        first = pd.DataFrame(data.head(_FIRST_VALUES))
        names = [str(name)[:40] for name in first.columns] if first.shape[1] > 1 else ["value"]
        values = [["time", *_shown(names)]]
        for time, *row in first.itertuples(name=None):
            values.append([as_text(time), *_shown([as_text(x) or "missing" for x in row])])
    header = None if table.header_line is None else f"{table.unit} {table.header_line}"
    columns = [
        _column(table, column, roles.get(column, "")) for column in range(len(table.columns))
    ]
    return Preview(header, len(table), columns, account, values, error)


def _roles(reader: Reader) -> dict[int, str]:
    if reader.roles is None:
        return dict.fromkeys(reader.whole.across, "values")
    roles = dict.fromkeys(reader.roles.used, "used")
    if reader.roles.time is not None:
        roles[reader.roles.time] = "" if reader.options.time is False else "time"
    return roles | dict.fromkeys(reader.roles.values, "values")


def _shown(cells: list[str]) -> list[str]:
    return cells[:_MOST_VALUES] + ["..."] * (len(cells) > _MOST_VALUES)


def _column(table: Table, column: int, role: str) -> list[str]:
    cells = table.columns[column]
    kinds = Counter(_KINDS[kind_of(text)] for text in sample(cells))
    kind = kinds.most_common(1)[0][0] if kinds else "empty"
    first = "  ".join(as_text(cell)[:30] or "''" for cell in cells[:_FIRST_CELLS])
    return [str(column + 1), table.header[column][:40], kind, role, first]
