"""The tables of several files as one, with a column that says which file each row is from."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ..cells.numbers import usual_mark
from ..cells.table import Cells, Table, as_texts, fold, is_numeric
from ..errors import Doubt, ReadError, listing, plural, quote

FILE = "file"


def joined(tables: Mapping[str, Table]) -> Table:
    """Columns are matched by name. Those with none, or with the same, go by their order."""
    keys = {file: _keys(table) for file, table in tables.items()}
    _check(tables, keys)
    names: dict[tuple[str, int], str] = {}
    for file, table in tables.items():
        for key, column in keys[file].items():
            names.setdefault(key, table.header[column])
    sizes, notes = [len(table) for table in tables.values()], _notes(tables)
    columns = []
    absent: dict[tuple[str, ...], list[str]] = {}
    for key, name in names.items():
        parts = [t.columns[keys[f][key]] if key in keys[f] else None for f, t in tables.items()]
        columns.append(_column(parts, sizes))
        if files := tuple(file for file in tables if key not in keys[file]):
            absent.setdefault(files, []).append(name)
    notes += [f"Missing from {listing(files, 2)}: {listing(x, 4)}." for files, x in absent.items()]
    header = [f"own.{name}" if fold(name) == FILE else name for name in names.values()]
    if (FILE, 0) in names:
        notes.append(f"The files' own column is {quote('own.' + names[FILE, 0])}.")
    first = next(iter(tables.values()))
    origins = np.repeat(np.array(list(tables), dtype=object), sizes)
    return replace(
        first,
        header=[*header, FILE],
        columns=[*columns, origins],
        lines=np.concatenate([np.asarray(table.lines) for table in tables.values()]),
        unit=first.unit if all(t.unit == first.unit for t in tables.values()) else "row",
        notes=notes,
        files=origins,
    )


def _keys(table: Table) -> dict[tuple[str, int], int]:
    seen: Counter[str] = Counter()
    keys = {}
    for column, name in enumerate(map(fold, table.header)):
        keys[name, seen[name]] = column
        seen[name] += 1
    return keys


def _check(tables: Mapping[str, Table], keys: Mapping[str, Mapping[tuple[str, int], int]]) -> None:
    (name, first), *others = tables.items()
    for file, table in others:
        fault = None
        if usual_mark(table.separator) != usual_mark(first.separator):
            fault = "may have another decimal mark than {}, as its separator differs"
        elif (first.across or table.across) and table.header != first.header:
            fault = "has another header than {}, and times run across it"
        elif not keys[file].keys() & keys[name].keys():
            fault = "has no column in common with {}"
        elif table.header.count("") != first.header.count("") and not any(first.header):
            fault = "has not as many columns as {}, and no names to match them by"
        if fault:
            raise ReadError(f"{quote(file, 200)} {fault.format(quote(name, 200))}; read it apart")


def _column(parts: list["Cells | None"], sizes: list[int]) -> Cells:
    """A part is None where a file lacks the column."""
    given = [part for part in parts if part is not None]
    if len(given) == len(parts) and all(part.dtype == given[0].dtype for part in given):
        times = [part for part in given if isinstance(part, pd.Index)]
        return times[0].append(times[1:]) if times else np.concatenate(given)
    filled = [np.full(n, np.nan) if x is None else x for x, n in zip(parts, sizes, strict=True)]
    return np.concatenate(filled if all(map(is_numeric, given)) else list(map(as_texts, filled)))


def _notes(tables: Mapping[str, Table]) -> list[str]:
    """Each once, with its files unless it is true of all."""
    files: dict[str, list[str]] = {}
    for file, table in tables.items():
        for note in dict.fromkeys(table.notes):
            files.setdefault(note, []).append(file)
    notes = [f"Joined {plural(len(tables), 'file')}: {listing(list(tables), 2)}."]
    for note, some in files.items():
        text = f"In {listing(some, 2)}: {note[0].lower()}{note[1:]}"
        placed = Doubt(text[:-1], **note.fix) if isinstance(note, Doubt) else text
        notes.append(note if len(some) == len(tables) else placed)
    return notes
