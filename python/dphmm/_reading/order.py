"""Put rows oldest first."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .calendar import is_year
from .errors import NO_TIME, Refusal, plural, quote
from .table import Place, Positions, as_text, is_numeric
from .times import SHORT_YEARS


class Restart(Refusal):
    """The times start again at `row`, as those of a second table would."""

    def __init__(self, message: str, row: int) -> None:
        super().__init__(message, time=False)
        self.row = row


def time_keys(index: pd.Index[Any]) -> NDArray[Any]:
    return np.asarray(getattr(index, "asi8", None) if not is_numeric(index) else index)


def find_order(keys: NDArray[Any]) -> tuple[Positions | slice | None, int]:
    """The rows from oldest to newest, or None if they are so; and how many repeat a time."""
    if (keys[1:] > keys[:-1]).all():
        return None, 0
    order: Positions | slice | None
    if (keys[1:] >= keys[:-1]).all():
        order = None
    elif (keys[1:] <= keys[:-1]).all():
        order = slice(None, None, -1)
    else:
        order = np.argsort(keys, kind="stable")
    ordered = keys if order is None else keys[order]
    return order, int(np.count_nonzero(ordered[1:] == ordered[:-1]))


def check_order(
    index: pd.Index[Any],
    order: Positions | slice | None,
    repeats: int,
    place: Place,
    notes: list[str],
    *,
    named: bool,
    name: str = "",
) -> None:
    """Account for the order, or refuse it. A column that was `named` is always sorted.

    `name` would name it.
    """
    keys = time_keys(index)
    by_name = "sort by this column by naming it with time= / --time"

    def fault(row: int, cause: str, remedy: str) -> str:
        at = f"{place(row)}: {quote(as_text(index[row]))}"
        return f"{at} {cause}; {remedy}, or keep the file's order with {NO_TIME}"

    if repeats and repeats == len(keys) - 1:
        cause = f"is also at {place(0)}, as is every time"
        raise Refusal(fault(1, cause, "name another time= / --time"), time=False)
    if isinstance(order, slice):
        notes.append("The file is newest first, so it was reversed.")
    elif order is not None:
        row = int((keys[1:] < keys[:-1]).argmax()) + 1
        again = _restart(keys) if repeats else None
        # Numbers that were only guessed to be times have to prove it by being in order.
        is_sure = not is_numeric(index) or all(is_year(str(x)) for x in (keys.min(), keys.max()))
        if SHORT_YEARS in notes and (not repeats or again is not None):
            cause = "is out of order, and two-digit years do not show the century"
            raise Refusal(fault(row, cause, "write them in full"), time=False)
        if again is not None and not named and is_sure and again > 2:
            cause = "starts the times again, and no column tells the series apart"
            raise Restart(fault(again, cause, by_name), again)
        if not named and (again is not None or not is_sure):
            raise Refusal(fault(row, "is out of order", by_name), time=name if is_sure else False)
        stray = f"{place(row)}: {quote(as_text(index[row]))} is out of order"
        notes.append(f"Sorted by time, because at {stray}.")
    if repeats:
        notes.append(f"Kept {plural(repeats, 'row')} with the same time as another.")


def _restart(keys: NDArray[Any]) -> int | None:
    """The first row that goes back by more than the jitter of a log or a change of the clocks."""
    steps = np.diff(keys.astype(np.float64))
    steps *= 1 if (steps > 0).sum() >= (steps < 0).sum() else -1
    back = np.flatnonzero(steps < (float(keys.min()) - float(keys.max())) / 4)
    return int(back[0]) + 1 if len(back) else None
