"""JSON and JSON Lines: the tables that are in a document's lists and objects."""

import json
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..cells.calendar import is_year
from ..cells.kinds import holds_numbers, kind_of
from ..cells.table import Cells, Table, as_text, as_texts
from ..cells.times import unix_unit
from ..errors import STOP_ABOVE, BadCell, ReadError, quote
from ..layout.split_rows import from_rows, marked_out
from ..options import Options
from .choice import choose_table, named
from .records import Records, find_records, gathered, is_keyed, join

MOST_LEVELS = 16
_TOO_DEEP = f"is JSON nested more than {MOST_LEVELS} levels deep; save the list of records alone"
_SPACE = re.compile(r"\s*")


@dataclass(frozen=True)
class _Found:
    """A table in the document. A column's name is "" or a number if the document gives none."""

    columns: dict[str | int, list[Any]]
    is_records: bool = False  # otherwise it may be some columns of a table that has more
    keys: list[Any] | None = None  # the time or the number under which each row stands
    rows: list[list[Any]] = field(default_factory=list)  # if the first may be a header
    strays: list[Any] = field(default_factory=list)  # items among records that are none

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))


class _Written(float):
    """A number that remembers its spelling, in case it is a label such as 1.10."""

    def __init__(self, text: str) -> None:
        self.text = text


def read_json(data: bytes, options: Options, names: list[str], *, inherit: bool) -> Table:
    """Records inherit their parents' fields if told to, or if that gives more of the `names`."""
    try:
        document = _decode(data.decode(), options)
        found = _search(document, "", 0)
    except RecursionError:
        raise ReadError(_TOO_DEEP) from None
    table = None
    if not inherit:
        try:
            table = _chosen(found, options)
        except ReadError:
            if not names and options.sheet is None:
                raise
    if table is not None and _count(table, names) == len(names):
        return table
    records = find_records(document)
    if isinstance(document, dict) and not inherit:
        records.pop("", None)
    if options.sheet is not None:
        sheet = named([path or "$" for path in found | records], options.sheet, "table")
        found = {path: x for path, x in found.items() if (path or "$") == sheet}
        records = {path: x for path, x in records.items() if (path or "$") == sheet}
    fitting, most = _fitting(found, records, options, names, is_object=isinstance(document, dict))
    return _chosen(fitting, options) if table is None or most > _count(table, names) else table


def _chosen(found: dict[str, _Found], options: Options) -> Table:
    if not found:
        raise ReadError("is JSON with no list of records, pairs or numbers")
    tables = {path or "$": table for path, table in found.items()}

    def read(path: str) -> Table:
        table = _as_table(tables[path], options)
        return table if path == "$" else table.noting(f"From {quote(path)} in the JSON.")

    paths = list(tables) if options.sheet is None else [named(list(tables), options.sheet, "table")]
    return choose_table(paths, read, "table")


def _count(table: Table | _Found, names: Sequence[object]) -> int:
    """How many of the names find a column, or the parts of a time."""
    if isinstance(table, _Found):
        first = table.rows[0] if table.rows else list(_columns(table))
        header = [name if isinstance(name, str) else "" for name in first]
        table = Table(header, [np.empty(0)] * len(header), range(0))
    return sum(
        bool(table.matches(name)) or all(map(table.matches, re.split("[+,]", str(name))))
        for name in names
    )


def _fitting(
    found: dict[str, _Found],
    records: dict[str, Records],
    options: Options,
    names: list[str],
    *,
    is_object: bool,
) -> tuple[dict[str, _Found], int]:
    """The tables that have most of the names, and how many that is."""
    full = {path: _Found(x.columns(), True, strays=x.strays) for path, x in records.items()}
    most = max((_count(x, names) for x in (*found.values(), *full.values())), default=0)
    found = {path: x for path, x in found.items() if _count(x, names) == most}
    full = {path: x for path, x in full.items() if _count(x, names) == most}
    # An inherited value would be there once for each inner record.
    own = {path: _Found(gathered(records[path].own)) for path in full}
    paths = [path for path, x in own.items() if _count(x, options.named_columns)]
    if not paths:
        paths = [path for path, x in own.items() if _has_numbers(x)] or ([] if found else list(own))
        paths = [path for path in paths if not any(_is_within(x, path) for x in paths)]
    if is_object and "" in paths and (found or len(paths) > 1):
        paths.remove("")

    def yields(place: str, path: str) -> bool:
        """Whether a table is only the parents of these records, or the details of each."""
        is_inner = place == path or _is_within(place, path)
        is_timed = any(map(_are_times, _columns(found[place]).values()))
        return _is_within(path, place) or (is_inner and not is_timed)

    kept = {place: x for place, x in found.items() if not any(yields(place, p) for p in paths)}
    return {path: full[path] for path in paths} | kept, most


def _has_numbers(found: _Found) -> bool:
    return any(holds_numbers(_as_cells(cells), marked=True) for cells in found.columns.values())


def _is_within(path: str, outer: str) -> bool:
    return path != outer and (not outer or path.startswith(f"{outer}."))


def _decode(text: str, options: Options) -> Any:
    """The document, or a list of them if there are several."""
    number = float if options.label is None else _Written
    decoder, documents = json.JSONDecoder(object_pairs_hook=_as_object, parse_float=number), []
    end = 0
    try:
        while (start := _SPACE.match(text, end).end()) < len(text):  # type: ignore[union-attr]
            document, end = decoder.raw_decode(text, start)
            documents.append(document)
    except json.JSONDecodeError as error:
        fault = f"line {error.lineno}, character {error.colno} is not valid JSON ({error.msg})"
        if (good := len(documents) - options.skip) < 2:
            raise ReadError(fault) from None
        if options.max_rows is None or options.max_rows > good:
            raise BadCell(fault, "correct it", STOP_ABOVE) from None
    except ValueError as error:  # a repeated key, or an integer of thousands of digits
        raise ReadError(f"is not usable JSON: {quote(error, 100)}") from None
    return documents[0] if len(documents) == 1 else documents


def _as_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise ValueError(f"an object has the key {key} twice")
    return fields


_DECODER = json.JSONDecoder(object_pairs_hook=_as_object)


def read_value(line: str) -> Any:
    try:
        return _DECODER.decode(line)
    except RecursionError:
        raise ReadError("it is nested too deeply") from None
    except ValueError as error:
        raise ReadError(f"it is not valid JSON: {quote(getattr(error, 'msg', error))}") from None


def _search(node: Any, path: str, level: int) -> dict[str, _Found]:
    """The tables in this part of the document, by their paths."""
    if not isinstance(node, list | dict) or not node:
        return {}
    if level >= MOST_LEVELS:
        raise ReadError(_TOO_DEEP)
    if isinstance(node, list):
        return _in_list(node, path, level)
    if is_keyed(node) and (found := _in_list(list(node.values()), path, level, keys=list(node))):
        return found
    found = {}
    for key, child in node.items():
        found |= _search(child, join(path, key), level + 1)
    return _merged(_with_names(found, node, path), path)


def _in_list(
    items: list[Any], path: str, level: int, keys: list[Any] | None = None
) -> dict[str, _Found]:
    kinds = {type(item) for item in items if item is not None}
    if not kinds & {list, dict}:
        return {path: _Found({"": items}, keys=keys)}
    if kinds == {dict}:
        return _in_records([item or {} for item in items], path, level, keys)
    if kinds == {list}:
        rows = [item or [] for item in items]
        if not any(isinstance(cell, list | dict) for row in rows for cell in row):
            return {path: _from_lists(rows, keys)} if any(rows) else {}
    elif 2 * sum(isinstance(item, list | dict) for item in items) <= len(items):
        return {path: _Found({"": items}, keys=keys)}  # a spoiled value, which will be named
    found: dict[str, _Found] = {}
    for key, item in zip(keys or range(len(items)), items, strict=True):
        found |= _search(item, join(path, key), level + 1)
    return found


def _are_times(cells: list[Any]) -> bool:
    ends = [cells[0], cells[-1]]
    if all(isinstance(end, int | float) and abs(end) < 1e19 for end in ends):
        return bool(unix_unit("", min(ends), max(ends))) or all(is_year(str(end)) for end in ends)
    return all(isinstance(end, str) and kind_of(end) == "time" for end in ends)


def _from_lists(rows: list[list[Any]], keys: list[Any] | None) -> _Found:
    width = max(map(len, rows))
    padded = [row if len(row) == width else row + [None] * (width - len(row)) for row in rows]
    if keys is None and 2 * len(rows) < width and _are_times(padded[0]):
        return _Found(dict(enumerate(padded)), is_records=True)  # a list for each column
    columns = [list(column) for column in zip(*padded, strict=True)]
    if keys is None and width == 2 and _are_times(columns[0]):
        return _Found({"": columns[1]}, keys=columns[0])
    is_text = keys is None and all(isinstance(cell, str) for cell in rows[0])
    return _Found(dict(enumerate(columns)), True, keys, rows if is_text else [])


def flatten(record: dict[str, Any], prefix: str, level: int) -> dict[str, Any]:
    """With the fields of inner objects under names such as "main.temp"."""
    if level >= MOST_LEVELS:
        raise ReadError(_TOO_DEEP)
    fields: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, dict) and not is_keyed(value):
            fields |= flatten(value, f"{prefix}{key}.", level + 1)
        else:
            fields[prefix + key] = value
    return fields


def _in_records(
    items: list[dict[str, Any]], path: str, level: int, keys: list[Any] | None
) -> dict[str, _Found]:
    """The records as a table or, where each holds a series of its own, those series stacked."""
    columns = gathered([flatten(item, "", level + 1) for item in items])
    plain = {n: c for n, c in columns.items() if not {list, dict}.intersection(map(type, c))}
    inner: dict[str, list[tuple[int, _Found]]] = {}
    for i, item in enumerate(items if len(plain) < len(columns) else ()):
        for place, table in _search(item, path, level + 1).items():
            inner.setdefault(place, []).append((i, table))
    parents = plain if keys is None else {"key": keys, **plain}
    stacks = {
        place: _stacked(parts, parents, len(items))
        for place, parts in inner.items()
        if any(_is_series(table, len(items)) for _, table in parts)
    }
    return stacks or ({path: _Found(plain, True, keys)} if plain else {})


def _is_series(table: _Found, records: int) -> bool:
    """Whether a list inside one of some records is more than its tags or its coordinates."""
    columns = [*table.columns.values(), *([table.keys] if table.keys else [])]
    is_timed = len(columns) > 1 and len(table) > 1 and any(map(_are_times, columns))
    return is_timed or len(table) > min(max(records, 2), 20)


def _stacked(parts: list[tuple[int, _Found]], parents: dict[Any, list[Any]], count: int) -> _Found:
    """One table from those of several records, with the fields that tell the records apart."""
    if count == 1:
        return parts[0][1]
    own = gathered([_columns(table) for _, table in parts])
    columns = {
        name: [
            x for part, (_, t) in zip(pieces, parts, strict=True) for x in part or [None] * len(t)
        ]
        for name, pieces in own.items()
    }
    varying = {name: cells for name, cells in parents.items() if len(set(cells)) > 1}
    labels = {
        n: c for n, c in varying.items() if isinstance(c[0], str) and kind_of(c[0]) != "number"
    }
    if len(set(zip(*labels.values(), strict=True))) < count and len(parts) > 1:
        labels["item"] = [f"#{i + 1}" for i in range(count)]
    for name, cells in labels.items():
        inherited = [cells[i] for i, table in parts for _ in range(len(table))]
        columns[f"parent.{name}" if name in columns else name] = inherited
    return _Found(columns, is_records=True)


def _with_names(found: dict[str, _Found], node: dict[str, Any], path: str) -> dict[str, _Found]:
    """Give rows that are bare lists the names which stand beside them, as under "columns"."""
    for key, names in node.items():
        if not re.search("col|field|head|name", key, re.IGNORECASE) or not isinstance(names, list):
            continue
        names = [name.get("name") if isinstance(name, dict) else name for name in names]
        if not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
            continue
        # A single name would fit a plain list too, such as that of the times.
        for place, table in sorted(found.items(), key=lambda item: not item[1].is_records):
            cells = _columns(table)
            is_bare = not any(isinstance(name, str) and name for name in table.columns)
            if is_bare and len(cells) == len(names) and place != join(path, key):
                renamed = _Found(dict(zip(names, cells.values(), strict=True)))
                return {p: t for p, t in found.items() if p != join(path, key)} | {place: renamed}
    return found


def _merged(found: dict[str, _Found], path: str) -> dict[str, _Found]:
    """Lists of one length, or objects with the same keys, are the columns of one table."""
    groups: dict[object, list[str]] = {}
    for place, table in found.items():
        shape = (len(table), tuple(table.keys or ()))
        groups.setdefault(place if table.is_records else shape, []).append(place)
    merged = {}
    for places in groups.values():
        columns: dict[str | int, list[Any]] = {}
        for place in places:
            for name, cells in found[place].columns.items():
                short = name if name != "" else place.rpartition(".")[2]
                columns[join(place, name) if short in columns else short] = cells
        shared = path if len(places) > 1 and path not in merged and path not in found else places[0]
        merged[shared] = replace(found[places[0]], columns=columns)
    return merged


def _columns(found: _Found) -> dict[str | int, list[Any]]:
    """With the keys first, unless they only number the rows."""
    if found.keys is None or found.keys == list(map(str, range(len(found)))):
        return found.columns
    return {-1: found.keys, **found.columns}


def _as_table(found: _Found, options: Options) -> Table:
    if found.strays:
        raise ReadError(f"has {quote(cell_text(found.strays[0]))} in place of a record")
    if found.rows:
        return from_rows([[cell_text(cell) for cell in row] for row in found.rows], options)
    columns = _columns(found)
    header = [name if isinstance(name, str) else "" for name in columns]
    cells = [_as_cells(column) for column in columns.values()]
    table = Table(header, cells, range(1, len(found) + 1), unit="record")
    for label in () if options.label is None else table.matches(options.label):
        written = list(columns.values())[label]
        cells[label] = as_texts(
            x.text if isinstance(x, _Written) else cell_text(x) for x in written
        )
    return marked_out(table, options)


def cell_text(value: Any) -> str:
    return json.dumps(value)[:80] if isinstance(value, list | dict) else as_text(value)


def _as_cells(values: list[Any]) -> Cells:
    kinds = set(map(type, values))
    if kinds - {type(None)} and kinds <= {int, float, _Written, type(None)}:
        try:
            return np.array(values, dtype=np.int64 if kinds == {int} else np.float64)
        except OverflowError:
            pass
    return np.array([cell_text(value) for value in values], dtype=object)
