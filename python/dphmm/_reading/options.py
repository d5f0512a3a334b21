"""What the caller says about a file, and what it gets back."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import IO, TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias
from zoneinfo import ZoneInfo

from dphmm._base import checks

from .errors import DECIMAL, Doubt, ReadError, quote

if TYPE_CHECKING:
    import pandas as pd

OneSource: TypeAlias = str | os.PathLike[str] | IO[str] | IO[bytes]
Source: TypeAlias = OneSource | Sequence[str | os.PathLike[str]]
Missing: TypeAlias = str | float | Iterable[str | float] | None

AGGREGATES = ("mean", "sum", "last", "count")
# pandas' own spellings differ between its versions. A lone "m" may be minutes or months.
_INTERVALS = {
    "ms": "ms",
    "MS": "MS?|ME|(?i:mo|months?)",
    "s": "(?i:s|sec|seconds?)",
    "min": "(?i:min|minutes?)",
    "h": "(?i:h|hr|hours?)",
    "D": "(?i:d|days?)",
    "W-MON": "(?i:w|weeks?)",
    "QS": "(?i:q[se]?|quarters?)",
    "YS": "(?i:y[se]?|years?)",
}


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of `read_series`, and those that only the command line has.

    `columns` or `all_columns` stands in place of `column`, for any number of columns of values.
    `extras` are further numeric columns to align with these, and `texts` columns of text.
    With `categories`, the values are read as text too.
    """

    column: str | int | None = None
    columns: tuple[str, ...] = ()
    all_columns: bool = False
    time: str | int | Literal[False] | None = None
    where: Mapping[str, object] | None = None
    row: str | None = None
    dayfirst: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    missing: Sequence[str] = ()
    header: int | None = None
    skip: int = 0
    max_rows: int | None = None
    resample: str | None = None
    aggregate: str | None = None
    difference: bool = False
    label: str | int | None = None
    timezone: str | None = None
    extras: Sequence[str] = ()
    texts: Sequence[str] = ()
    categories: bool = False

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise ReadError(f"{quote(self.decimal)} is not a decimal mark; pass {DECIMAL}")
        if self.dayfirst not in (None, True, False):
            raise TypeError(f"dayfirst must be True, False or None, not {self.dayfirst!r}")
        if self.where is not None and not isinstance(self.where, Mapping):
            raise TypeError(f"where must map a column to a value, not be {self.where!r}")
        if (self.column is not None) + bool(self.columns) + self.all_columns > 1:
            raise ValueError("column, columns and all_columns exclude each other")
        if self.categories and (self.all_columns or len(self.columns) > 1):
            raise ValueError("--model categorical takes one column")
        if self.categories and (self.resample is not None or self.difference):
            raise ValueError("--model categorical cannot go with --resample or --difference")
        if self.timezone is not None:
            check_zone(self.timezone)
        checks.flag(self.difference, "difference")
        checks.integer(self.skip, "skip", 0)
        if self.header is not None:
            checks.integer(self.header, "header", 0)
        if self.max_rows is not None:
            checks.integer(self.max_rows, "max_rows", 1)
        if self.aggregate is not None:
            checks.choice(self.aggregate, "aggregate", AGGREGATES)
            if self.resample is None:
                raise ValueError("aggregate needs resample, such as '1h'")
        if self.resample is not None:
            interval(self.resample)
            if self.time is False:
                raise ValueError("resample needs times, so it cannot go with time=False")
            if self.label is not None:
                raise ValueError("resample joins rows, so it cannot go with label")

    @property
    def named_columns(self) -> Sequence[str | int]:
        return self.columns if self.column is None else [self.column]

    @property
    def names(self) -> list[str]:
        """Of all the columns that are asked for."""
        single = [x for x in (self.time, self.label) if x is not None and x is not False]
        every = (*self.named_columns, *single, *(self.where or {}), *self.extras, *self.texts)
        return list(map(str, every))

    @property
    def marks_start(self) -> bool:
        return bool(self.skip or self.header)

    @property
    def skipped(self) -> int:
        """The lines above the first that is looked at."""
        return max(self.skip, (self.header or 1) - 1)

    def given(self) -> dict[str, Any]:
        """Those that are not at their defaults, without what the fit asks for."""
        plain = vars(Options(missing=[]))
        given = vars(self) | {"where": self.where or None, "missing": list(self.missing)}
        del given["extras"], given["texts"], given["categories"]
        return {name: x for name, x in given.items() if x != plain[name]}

    def amended(self, fix: Mapping[str, Any]) -> Options:
        """`missing` and `where` are added to."""
        merged: dict[str, Any] = {
            **fix,
            "where": {**(self.where or {}), **fix.get("where", {})},
            "missing": list(dict.fromkeys([*self.missing, *fix.get("missing", ())])),
        }
        if fix.get("time") is False:
            merged |= {"timezone": None, "resample": None, "aggregate": None}
        return replace(self, **merged)


class Reading(NamedTuple):
    """The values, and further columns on the same index under the names they were asked by."""

    data: pd.Series[float] | pd.DataFrame  # a DataFrame only where several columns are meant
    extras: dict[str, pd.Series[float]]
    notes: list[str]  # of which the account was made
    texts: dict[str, pd.Series[str]]
    times: pd.Index[Any] | None  # of each row, even where labels are the index

    @property
    def doubts(self) -> list[Doubt]:
        return [note for note in self.notes if isinstance(note, Doubt)]


Spell: TypeAlias = Callable[[Options], str]
"""Writes the whole call or command that reads the file with these options."""


def as_call(source: Source, options: Options) -> str:
    path = repr(os.fspath(source)) if isinstance(source, str | os.PathLike) else "file"
    if isinstance(source, list | tuple):
        path = repr([os.fspath(one) for one in source])
    given = [f"{name}={value!r}" for name, value in options.given().items()]
    return f"dphmm.read_series({', '.join([path, *given])})"


def missing_texts(missing: Missing) -> list[str]:
    if missing is None:
        return []
    given = [missing] if isinstance(missing, str) or not isinstance(missing, Iterable) else missing
    given = list(given)
    if any(isinstance(code, bool) or not isinstance(code, str | Real) for code in given):
        raise TypeError(f"missing must be a number, a text or a list of them, not {missing!r}")
    return [str(code).strip() for code in given]


def check_zone(name: object) -> None:
    if not isinstance(name, str):
        raise TypeError(f"timezone must be a name such as 'Europe/Berlin', not {name!r:.60}")
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        message = f"{quote(name)} is not the name of a time zone, such as Europe/Berlin or UTC"
        raise ValueError(message) from None


def interval(text: object) -> tuple[int, str]:
    """A count, and a unit as pandas spells it."""
    for unit, spelling in _INTERVALS.items():
        if found := re.fullmatch(
            rf"([1-9]\d{{0,3}})? ?(?:{spelling})", str(text).strip(), re.ASCII
        ):
            return int(found[1] or 1), unit
    raise ValueError(
        f"{quote(text)} is not an interval to resample by, such as 30s, 15min, 1h, 1d, 1w or 1mo"
    )
