"""A batch's time and further inputs: names of columns, or data that all share."""

from collections.abc import Mapping
from numbers import Integral, Number
from typing import Any

import numpy as np

from dphmm._models import Binomial, Likelihood
from dphmm._series import as_series, labels_of

_SIZES = ("exposure", "trials")
_SEVERAL = ("covariates", "controls")


def _is_integer(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _names(argument: str, value: Any, table: Any) -> list[Any]:
    """The columns that an argument can only be naming. As `time`, a list is a list of labels."""
    if isinstance(value, str):
        return [value]
    if argument in _SEVERAL and isinstance(value, list):
        if all(isinstance(item, str) for item in value):
            return value
        plain = all(isinstance(item, str) or _is_integer(item) for item in value)
        return value if plain and table is not None and _lists_columns(value, table) else []
    return [value] if _is_integer(value) and argument not in _SIZES and table is not None else []


def _lists_columns(items: list[Any], table: Any) -> bool:
    """Data have a value for each row."""
    return len(items) != len(table) and len(set(items)) == len(items) <= len(table.columns)


def _has_numbers(table: Any, column: int) -> bool:
    if column not in list(table.columns):
        return False
    cells = np.asarray(table[column].dropna())
    return all(isinstance(cell, Number) and not isinstance(cell, np.timedelta64) for cell in cells)


class Further:
    def __init__(self, given: dict[str, Any], table: Any, taken: list[Any] | None) -> None:
        """`table` is the frame or the first of them. `taken` has the columns of values and keys.

        An integer as a size names a column of numbers that has no other use. Where every column is
        a series, and `taken` is None, that takes another argument that names one by an integer.
        """
        self._given = given
        self._names = {name: _names(name, value, table) for name, value in given.items()}
        if table is not None and (taken is not None or any(map(_is_integer, self.named))):
            used = [name for name in [*(taken or ()), *self.named] if _is_integer(name)]
            for name in _SIZES:
                value = given[name]
                if _is_integer(value) and value not in used and _has_numbers(table, value):
                    self._names[name] = [value]

    @property
    def named(self) -> list[Any]:
        return [column for columns in self._names.values() for column in columns]

    def of(self, table: Any) -> dict[str, Any]:
        """The arguments for the series whose columns are in `table`."""
        arguments = dict(self._given)
        for name, columns in self._names.items():
            if columns:
                picked = {column: table[column] for column in columns}
                arguments[name] = picked if name in _SEVERAL else picked[columns[0]]
        return arguments

    def check_shared(self) -> None:
        """Refuses what no series could take. Of labelled data, a series may take only a part."""
        for name, value in self._given.items():
            if value is None or self._names[name] or labels_of(value) is not None:
                continue
            rows = value
            if isinstance(value, Mapping):
                if any(labels_of(column) is not None for column in value.values()):
                    continue
                rows = next(iter(value.values()), ())
            shape = np.shape(rows)
            zeros = np.zeros(max(shape[0], 1) if shape else 1)
            series = as_series(zeros, **dict.fromkeys(self._given) | {name: value})
            if name == "trials" and not shape:
                _ = Likelihood(Binomial(), series).core
