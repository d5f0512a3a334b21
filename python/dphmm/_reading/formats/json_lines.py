"""One line of JSON as rows, whose fields have the names that a whole file gives them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, TypeAlias

from ..cells.table import fold
from ..errors import ReadError
from ..options import Options
from .nested import cell_text, flatten, read_json, read_value

Row: TypeAlias = dict[str, Any] | list[Any]
"""A cell is text or a number."""

_PLAIN = frozenset({str, int, float})
_START = re.compile(r'\s*,?\s*(?:\{|\[\s*(?:[\[{"]|null|NaN|-?\d[-+.\deE]*\s*[,\]]))')


def is_json(line: str) -> bool:
    return _START.match(line) is not None


def rows_of(line: str, wanted: Sequence[str]) -> list[Row]:
    """The line may be an item of an array. Its lists are searched if it lacks `wanted` fields."""
    line = line.strip(" \t,")
    if line.endswith("]") and line.count("]") > line.count("["):
        line = line[:-1]
    elif line.startswith("[") and line.count("[") > line.count("]") and is_json(line[1:]):
        line = line[1:]
    document = read_value(line)
    if (
        isinstance(document, dict)
        and _PLAIN.issuperset(map(type, document.values()))
        and "NaN" not in line
    ):
        return [document]
    fields = flatten(document, "", 0) if isinstance(document, dict) else dict(enumerate(document))
    plain: dict[Any, Any] = {
        name: _cell(x) for name, x in fields.items() if not isinstance(x, list | dict)
    }
    if len(plain) < len(fields) and not _suffices(plain, wanted):
        with suppress(ReadError):
            names = list(filter(None, wanted))
            table = read_json(line.encode(), Options(), names, inherit=True)
            rows = zip(*(map(_cell, cells.tolist()) for cells in table.columns), strict=True)
            if any(table.header):
                return [dict(zip(table.header, row, strict=True)) for row in rows]
            return list(map(list, rows))
    return [plain if isinstance(document, dict) else list(map(_cell, document))]


def _suffices(plain: dict[Any, Any], wanted: Sequence[str]) -> bool:
    if not wanted:
        return not all(isinstance(cell, str) for cell in plain.values())
    return set(map(fold, wanted)) <= {fold(str(name)) for name in plain}


def _cell(value: Any) -> Any:
    is_number = type(value) is int or (type(value) is float and value == value)
    return value if is_number else cell_text(value)
