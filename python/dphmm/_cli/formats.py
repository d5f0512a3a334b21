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

import numpy as np

from dphmm._batch import Fits
from dphmm._models import traits
from dphmm._result import Fit
from dphmm._views import brief, printable

if TYPE_CHECKING:
    import pandas as pd

    from dphmm._reading import preview as previews

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_MOST_TIMES = 5
_MOST_COLUMNS = 60


def plain(value: Any, clock: bool = True) -> Any:
    """A number, text or None. JSON has no NaN and no infinity."""
    import pandas as pd

    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, dt.datetime):
        return (value if clock else value.date()).isoformat()
    return value if isinstance(value, int | str) else str(value)


def _rows(table: pd.DataFrame, clock: bool = True) -> list[dict[str, Any]]:
    columns = {str(name): column.tolist() for name, column in table.items()}
    if "kind" in columns and "column" in columns:
        columns["column"] = [
            " and ".join(map(str, label)) if kind == "correlation" else label
            for kind, label in zip(columns["kind"], columns["column"], strict=True)
        ]
    return [
        {name: plain(cell, clock) for name, cell in zip(columns, row, strict=True)}
        for row in zip(*columns.values(), strict=True)
    ]


def _listed(value: Any) -> Any:
    """With several columns, it is given for each."""
    if isinstance(value, dict):
        return {str(label): _listed(each) for label, each in value.items()}
    return value.tolist() if isinstance(value, np.ndarray) else value


def _tree(fit: Fit) -> dict[str, Any]:
    diagnostics, clock = fit.diagnostics, fit._record.data.time.has_clock
    return {
        "n": fit.n,
        "model": fit.model.name,
        "method": fit.method,
        "name": fit._record.data.name,
        "source": fit._record.data.source,
        "changepoints": fit.changepoints.tolist(),
        "changes": _rows(fit.changes, clock),
        "segments": _rows(fit.segments, clock),
        "count_probability": fit.count_probability.tolist(),
        "outliers": _listed(fit.outliers),
        "log_evidence": plain(fit.log_evidence),
        "diagnostics": dict(zip(diagnostics.index, _rows(diagnostics), strict=True)),
        **{name: _listed(getattr(fit, name)) for name in ("scale", "season", "noise")},
        **{name: _rows(getattr(fit, name), clock) for name in fit._further_tables},
        "findings": _rows(fit.findings, clock),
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


def as_csv(table: pd.DataFrame, clock: bool) -> bytes:
    text = io.StringIO()
    # With this line end, a lone carriage return or line feed in a cell gets the cell quoted.
    writer = csv.writer(text, lineterminator="\r\n")
    writer.writerow(table.columns)
    writer.writerows(map(_inert, row.values()) for row in _rows(table, clock))
    return text.getvalue().encode(errors="backslashreplace")


def groups_as_text(fits: Fits, column: str) -> str:
    files = fits._files
    rows = [[column, "points", "model", "changes", "at", "finding", *["file"] * bool(files)]]
    for key, fit in fits.items():
        count = len(fit.changepoints)
        told = brief.changes(fit, _MOST_TIMES), brief.largest_finding(fit)
        saved = [files[key].name] if files else []
        rows.append([key, f"{fit.n:,}", traits(fit.model).label, f"{count:,}", *told, *saved])
    return _aligned(rows)


def preview_as_text(preview: previews.Preview) -> str:
    header = "no row of names" if preview.header is None else f"its names on {preview.header}"
    columns = preview.columns
    if len(columns) > _MOST_COLUMNS:
        columns = [*columns[: _MOST_COLUMNS - 2], ["...", "", "", "", ""], columns[-1]]
    parts = [
        f"A table of {preview.rows:,} rows and {len(preview.columns):,} columns, with {header}.",
        _aligned([["", "name", "holds", "read as", "first cells"], *columns]),
    ]
    if preview.account is not None:
        lead = [] if preview.error is None else ["With a guess at the flags below, it reads as:"]
        parts += ["\n".join(map(printable, lead + preview.account.split("\n")))]
        parts += [_aligned(preview.values)]
        parts += [] if preview.error is None else [printable(str(preview.error))]
    return "\n\n".join(parts)


def _aligned(rows: list[list[str]]) -> str:
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
