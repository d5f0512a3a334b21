"""What a line can leave open: the decimal mark, the day's place, the fields' names."""

from __future__ import annotations

from dataclasses import dataclass

from ..cells.calendar import split_time
from ..cells.numbers import Number
from ..cells.times import shown_dayfirst
from ..errors import Convention
from ..options import Options, Reading


@dataclass
class Conventions:
    """As the history or the lines so far have shown them."""

    decimal: str | None = None
    grouped: bool = False
    """Whether the other mark may be taken for a thousands separator."""
    dayfirst: bool | None = None
    names: list[str] | None = None

    @classmethod
    def of(cls, history: Reading, options: Options) -> Conventions:
        values = history.data.to_numpy()
        shown = [note for note in history.notes if isinstance(note, Convention)]
        point = "." if (values % 1 > 0).any() else None
        return cls(
            options.decimal or next((note.decimal for note in shown if note.decimal), point),
            bool((abs(values) >= 1000).any()),
            next((note.dayfirst for note in shown if note.dayfirst is not None), None),
            history.header if options.columns or options.time or options.extras else None,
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
