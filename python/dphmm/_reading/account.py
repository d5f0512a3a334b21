"""The plain-text account of what was read."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .errors import plural
from .table import as_text


def describe(series: pd.Series[Any], origin: str, timed_by: str | None, notes: list[str]) -> str:
    """One line on the series, then one for each thing that was skipped, changed or assumed."""
    parts = [plural(len(series), "value")]
    if missing := int(np.isnan(series.to_numpy()).sum()):
        parts[0] += f" ({missing:,} missing)"
    if timed_by is None:
        parts.append("in the file's order")
    else:
        parts.append(f"{as_text(series.index[0])} to {as_text(series.index[-1])} by {timed_by}")
    return "\n".join([f"{origin}: {', '.join(parts)}.", *dict.fromkeys(notes)])
