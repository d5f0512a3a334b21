"""The lists of records in a JSON document, each record with the fields of all that is around it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from ..cells.kinds import is_datum


@dataclass
class Records:
    """Those of all the lists at one path."""

    own: list[dict[str, Any]] = field(default_factory=list)
    inherited: list[dict[str, Any]] = field(default_factory=list)
    strays: list[Any] = field(default_factory=list)  # items that are not records

    def columns(self) -> dict[str | int, list[Any]]:
        columns = gathered(self.own)
        for name, cells in gathered(self.inherited).items():
            columns[_unused(str(name), columns)] = cells
        return columns


def join(path: str, key: object) -> str:
    return f"{path}.{key}" if path and key != "" else f"{path}{key}"


def is_keyed(node: dict[str, Any]) -> bool:
    return len(node) > 1 and all(map(is_datum, node))


def gathered(records: list[dict[Any, Any]]) -> dict[str | int, list[Any]]:
    names = dict.fromkeys(name for record in records for name in record)
    return {name: [record.get(name) for record in records] for name in names}


def find_records(document: Any) -> dict[str, Records]:
    """By their paths. A document that is one object is the only record at the path ""."""
    found: dict[str, Records] = {}

    def visit(items: list[Any], path: str, inherited: dict[str, Any]) -> None:
        kinds = set(map(type, items))
        for i, item in enumerate(items if kinds & {list, dict} else ()):
            if isinstance(item, list):
                visit(item, join(path, i) if dict in kinds else path, inherited)
                continue
            records = found.setdefault(path, Records())
            if not isinstance(item, dict | None):
                records.strays.append(item)
                continue
            fields = dict(_fields(item or {}, ""))
            own = {name: x for name, x in fields.items() if not isinstance(x, list)}
            records.own.append(own)
            records.inherited.append(inherited)
            if len(own) < len(fields):
                handed = dict(own)
                for name, value in inherited.items():
                    handed[_unused(name, handed)] = value
                for name, value in fields.items():
                    if isinstance(value, list):
                        visit(value, join(path, name), handed)

    visit(document if isinstance(document, list) else [document], "", {})
    return {path: records for path, records in found.items() if any(records.own)}


def _fields(record: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    """Values under dates or numbers are a table, and not fields."""
    for key, value in () if is_keyed(record) else record.items():
        if isinstance(value, dict):
            yield from _fields(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _unused(name: str, taken: dict[Any, Any]) -> str:
    while name in taken:
        name = f"parent.{name}"
    return name
