"""Results as JSON, CSV and text."""

from __future__ import annotations

import csv
import datetime as dt
import io
import json
import math
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from dphmm import _summary
from dphmm._batch import Fits
from dphmm._result import Fit

if TYPE_CHECKING:
    import pandas as pd

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_MOST_TIMES = 5


def _plain(value: Any, dates_only: bool = False) -> Any:
    """A number, text or None. JSON has no NaN and no infinity."""
    import pandas as pd

    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, dt.datetime):
        return (value.date() if dates_only else value).isoformat()
    return value if isinstance(value, int | str) else str(value)


def _rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Times are ISO 8601, without the clock if the table's are all plain dates."""
    columns = {str(name): column.tolist() for name, column in table.items()}
    moments = (x for cells in columns.values() for x in cells if isinstance(x, dt.datetime))
    dates_only = all(str(x).endswith((" 00:00:00", "NaT")) for x in moments)
    return [
        {name: _plain(cell, dates_only) for name, cell in zip(columns, row, strict=True)}
        for row in zip(*columns.values(), strict=True)
    ]


def _tree(fit: Fit) -> dict[str, Any]:
    diagnostics = fit.diagnostics
    return {
        "n": fit.n,
        "model": fit.model.name,
        "method": fit.method,
        "name": fit._record.series.name,
        "source": fit._record.series.source,
        "changepoints": fit.changepoints.tolist(),
        "changes": _rows(fit.changes),
        "segments": _rows(fit.segments),
        "count_probability": fit.count_probability.tolist(),
        "outliers": fit.outliers.tolist(),
        "log_evidence": _plain(fit.log_evidence),
        "diagnostics": dict(zip(diagnostics.index, _rows(diagnostics), strict=True)),
    }


def as_json(fit: Fit) -> str:
    return json.dumps(_tree(fit), allow_nan=False)


def groups_as_json(fits: Fits, errors: Mapping[str, str]) -> str:
    groups = {key: _tree(fit) for key, fit in fits.items()}
    for key, path in fits._files.items():
        groups[key]["file"] = str(path)
    doubts = {key: list(map(str, given)) for key, given in fits.warnings.items()}
    return json.dumps({"groups": groups, "errors": errors, "warnings": doubts}, allow_nan=False)


def _inert(cell: Any) -> Any:
    """A spreadsheet would run text that begins like a formula; an apostrophe keeps it text."""
    formula = isinstance(cell, str) and re.match(r"[\t\r]|\s*[=+\-@]", cell)
    return f"'{cell}" if formula and not _NUMBER.fullmatch(cell) else cell


def as_csv(changes: pd.DataFrame) -> bytes:
    text = io.StringIO()
    # With this line end, a lone carriage return or line feed in a cell gets the cell quoted.
    writer = csv.writer(text, lineterminator="\r\n")
    writer.writerow(changes.columns)
    writer.writerows(map(_inert, row.values()) for row in _rows(changes))
    return text.getvalue().encode(errors="backslashreplace")


def groups_as_text(fits: Fits, column: str) -> str:
    files = fits._files
    rows = [[column, "points", "model", "changes", "at", *["file"] * bool(files)]]
    for key, fit in fits.items():
        record = fit._record
        times = map(_summary.label, record.series.labels(record.changepoints[:_MOST_TIMES]))
        count = len(record.changepoints)
        at = ", ".join([*times, *["..."] * (count > _MOST_TIMES)])
        saved = [files[key].name] if files else []
        rows.append([key, f"{fit.n:,}", record.model._label, f"{count:,}", at, *saved])
    rows = [[_summary.printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
