"""What the text and the notebook's view of a fit both show, and that text."""

from dataclasses import dataclass
from typing import NamedTuple


class Table(NamedTuple):
    """Text cells."""

    title: str
    header: list[str]
    rows: list[list[str]]


@dataclass(frozen=True, kw_only=True)
class Details:
    """In the order shown. What is empty is left out."""

    read: list[str]
    """The lines of the reader's account."""
    model: str
    background: str = ""
    columns: str = ""
    missing: str = ""
    outliers: str = ""
    changes: str
    method: str
    evidence: str = ""

    def shown(self) -> list[tuple[str, list[str]]]:
        """Each name, with its lines."""
        return [
            (name.capitalize(), [value] if isinstance(value, str) else value)
            for name, value in vars(self).items()
            if value
        ]


class Report(NamedTuple):
    headline: str
    findings: list[str]
    remarks: list[str]
    table: Table | None
    details: Details

    def text(self) -> str:
        lines = [self.headline, *(f"  {line}" for line in (*self.findings, *self.remarks))]
        if table := self.table:
            rows = [[printable(cell) for cell in row] for row in (table.header, *table.rows)]
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            lines += ["", table.title]
            lines += ["  " + "  ".join(map(str.rjust, row, widths)) for row in rows]
        lines += ["", "Details"]
        for name, (first, *rest) in self.details.shown():
            lines += [f"  {name + ':':<12}{first}", *(" " * 14 + line for line in rest)]
        return "\n".join(map(printable, lines))


def printable(text: str) -> str:
    """Users' text cannot break a line or steer the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
