"""What a line can leave open: the decimal mark, the day's place, the fields' names."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ..cells.calendar import split_time
from ..cells.numbers import DECIMAL_COMMA, Number
from ..cells.times import shown_dayfirst
from ..formats.sources import File
from ..options import Options, Source


@dataclass
class Conventions:
    """As the history or the lines so far have shown them."""

    decimal: str | None = None
    grouped: bool = False
    """Whether the other mark may be taken for a thousands separator."""
    dayfirst: bool | None = None
    names: list[str] | None = None

    @classmethod
    def of(cls, source: Source, options: Options, series: pd.Series[float]) -> Conventions:
        """Of a file, from which `series` was read."""
        account, names = series.attrs["source"], None
        point = "." if (series % 1 > 0).any() else None
        orders = {f"Dates have the {x} first": x == "day" for x in ("day", "month")}
        if (options.columns or options.time or options.extras) and Path(str(source)).is_file():
            names = list(File(source).table(options).header)
        return cls(
            options.decimal or ("," if DECIMAL_COMMA in account else point),
            bool(series.abs().max() >= 1000),
            next((first for words, first in orders.items() if words in account), None),
            names,
        )

    def mark(self, number: Number, cell: str, usual: str | None) -> str:
        """The decimal mark of this number. `usual` is for one that nothing else settles."""
        if len(number.marks) == 1:
            self.decimal = self.decimal or number.marks
            self.grouped = self.decimal == number.marks
            return number.marks
        mark = self.decimal or usual
        if not number.punctuated or (mark and mark in number.digits):
            return mark or "."
        if self.decimal and self.grouped:
            return self.decimal
        raise ValueError(
            f"{cell!r:.60} may have a decimal mark or a thousands separator: give --decimal"
        )

    def order(self, cell: str) -> bool | None:
        """Whether the day comes first in this date."""
        moment = split_time(cell)
        if self.dayfirst is not None or moment is None:
            return self.dayfirst
        shown = shown_dayfirst([moment])
        if shown is None and moment.order_mark not in ("", ".") and moment.day != moment.part:
            raise ValueError(
                f"{cell!r:.60} may have the day or the month first: give --dayfirst or --monthfirst"
            )
        return shown
