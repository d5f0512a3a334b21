"""The test that a file's rows are one series, on the first rows of a stream as they come."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..cells.table import Table, labels
from ..errors import Doubt, ReadError, Refusal, listing, quote
from ..selection.rows import EVERY
from ..selection.stacks import Stack
from .fields import Fields

MOST_ROWS = 1 << 16
_FEWEST_ROWS = 8


class FirstRows:
    """Tests them whenever they have doubled, and lets them go once there are plenty."""

    def __init__(self, fields: Fields, *, timed: bool) -> None:
        self._fields, self._timed = fields, timed
        self._parts: list[list[NDArray[Any]]] = []
        self._count = self._tested = 0

    def add(self, table: Table, values: NDArray[Any], ticks: NDArray[Any] | None) -> None:
        if self._tested >= MOST_ROWS or not self._fields.spare or not len(table):
            return
        ticks = np.zeros(len(table)) if ticks is None else ticks.astype(np.float64)
        self._parts.append([values, ticks, *map(np.asarray, table.columns)])
        self._count += len(table)

    def test(self, *, now: bool = False) -> None:
        """Raises ReadError."""
        if self._count < (self._tested + 1 if now else max(2 * self._tested, _FEWEST_ROWS)):
            return
        whole = [np.concatenate(part) for part in zip(*self._parts, strict=True)]
        self._parts, self._tested = [whole] if self._count < MOST_ROWS else [], self._count
        values, ticks, *columns = whole
        fields, notes = self._fields, list[str]()
        table = Table(fields.names, list(columns), range(len(values)))
        stack = Stack(table, {*fields.used, *fields.varying}, fields.value, lambda: values)
        try:
            if not fields.time and not fields.keys:
                stack.check_untimed(allowed=not self._timed, notes=[])
            elif fields.time:
                moments = _combined(table, [*fields.keys, *fields.time.values()])
                stack.check_repeats(moments, ignored=not self._timed, notes=notes)
                if self._timed and not fields.keys and moments.max() + 1 == len(moments):
                    stack.check_interleaved(ticks, None, notes)
        except Refusal as error:
            raise ReadError(_advice(table, error.fix, "has")) from None
        for doubt in notes:
            if isinstance(doubt, Doubt):
                warnings.warn(_advice(table, doubt.fix, "may have"), stacklevel=1)


def _combined(table: Table, columns: Sequence[int]) -> NDArray[Any]:
    codes = np.zeros(len(table), np.intp)
    for column in columns:
        own, texts = labels(table.columns[column])
        codes = pd.factorize(codes * len(texts) + own)[0]
    return codes


def _advice(table: Table, fix: dict[str, Any], verb: str) -> str:
    (name,) = fix["where"]
    texts = labels(table.columns[table.find(name)])[1]
    return (
        f"standard input {verb} several series, told apart by {quote(name)} ({listing(texts[:3])}"
        f"{', ...' if len(texts) > 3 else ''}); watch each with --group {quote(name)}, "
        f"or take all lines as one series with --where {quote(f'{name}={EVERY}')}"
    )
