"""The plain-text account of what was read."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .errors import ReadError, plural

if TYPE_CHECKING:
    import pandas as pd


class Preview(NamedTuple):
    header: str | None  # its place
    rows: int
    columns: list[list[str]]  # the position, name, kind, role and first cells of each
    account: str | None  # None if no series could be read, and then `error` says why
    values: list[list[str]]  # the first times and values
    error: ReadError | None  # of the options given; the series is that of those it suggests


def describe(series: pd.Series[Any], origin: str, span: str | None, notes: list[str]) -> str:
    """One line on the series, then one for each thing that was skipped, changed or assumed."""
    parts = [plural(len(series), "value")]
    if missing := int(np.isnan(series.to_numpy()).sum()):
        parts[0] += f" ({missing:,} missing)"
    parts.append(span or "in the file's order")
    return "\n".join([f"{origin}: {', '.join(parts)}.", *dict.fromkeys(notes)])
