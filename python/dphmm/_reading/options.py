"""What the caller says about a file."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import IO, Literal, TypeAlias

from .errors import DECIMAL, ReadError, quote

Source: TypeAlias = str | os.PathLike[str] | IO[str] | IO[bytes]


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of `read_series`, and `extras`: further numeric columns to align with it."""

    column: str | int | None = None
    time: str | int | Literal[False] | None = None
    where: Mapping[str, object] | None = None
    row: str | None = None
    dayfirst: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    extras: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise ReadError(f"{quote(self.decimal)} is not a decimal mark; pass {DECIMAL}")
        if self.dayfirst not in (None, True, False):
            raise TypeError(f"dayfirst must be True, False or None, not {self.dayfirst!r}")
        if self.where is not None and not isinstance(self.where, Mapping):
            raise TypeError(f"where must map a column to a value, not be {self.where!r}")
