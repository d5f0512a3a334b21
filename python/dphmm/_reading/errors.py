"""The reader's error, and the wording that its messages share."""

import difflib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Self

DECIMAL = "decimal='.' or decimal=',' / --decimal"
DAYFIRST = "dayfirst=True / --dayfirst or dayfirst=False / --monthfirst"
NO_TIME = "time=False / --no-time"
STOP_ABOVE = "if the data end above it, count them in max_rows= / --max-rows"
AS_THEY_STAND = f"if the rows are oldest first, pass {NO_TIME}"

UNSAVED = "#UNSAVED!"
"""Stands, like one of Excel's own errors, in a cell whose formula has no saved value."""


class ReadError(ValueError):
    """A file cannot be read, or can be read in more than one way."""


class Refusal(ReadError):
    """An error that options can settle. `fix` has their likeliest values.

    It is `sure` if they can neither lose nor misread anything. Only then are they suggested.
    """

    def __init__(self, message: str, *, sure: bool = False, **fix: Any) -> None:
        super().__init__(message)
        self.fix, self.sure = fix, sure


class BadCell(Refusal):
    """Keeps the fault apart from its remedies, which a later stage may know better."""

    def __init__(self, fault: str, *remedies: str, **fix: Any) -> None:
        super().__init__(f"{fault}; {', or '.join(remedies)}", **fix)
        self.fault = fault


class BadLine(ReadError):
    """A line that does not fit the table."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(
            f"line {line} {cause}, or leave it out with skip= or max_rows= / --skip or --max-rows"
        )


class Doubt(str):
    """A note that is also given as a warning, with the options that would settle it."""

    fix: dict[str, Any]

    def __new__(cls, message: str, **fix: Any) -> Self:
        doubt = super().__new__(cls, f"{message[0].upper()}{message[1:]}.")
        doubt.fix = fix
        return doubt


class Convention(str):
    """A note of how the file spells its cells. A stream that follows the file takes that over."""

    decimal: str | None = None
    dayfirst: bool | None = None
    unit: str | None = None
    missing: str | None = None
    epoch: str | None = None
    remarks: bool = False

    def __new__(cls, message: str, **shown: Any) -> Self:
        note = super().__new__(cls, message)
        vars(note).update(shown)
        return note

    @classmethod
    def of_decimal_comma(cls) -> Self:
        return cls("Read with a decimal comma.", decimal=",")

    @classmethod
    def of_order(cls, dayfirst: bool, reason: str = "") -> Self:
        first = "day" if dayfirst else "month"
        return cls(f"Dates have the {first} first{reason}.", dayfirst=dayfirst)


def quote(value: object, limit: int = 60) -> str:
    """A cell in quotes: short, and with line ends and terminal controls escaped."""
    text = str(value).strip()
    return repr(text if len(text) <= limit else text[: limit - 3] + "...")


def listing(values: Sequence[object], limit: int = 8, near: object = None) -> str:
    """The first that fit on a line or, if some do not, those most like `near`."""
    shown = [quote(value, 40) for value in values[:limit]]
    while len(", ".join(shown)) > 130 and len(shown) > 1:
        shown.pop()
    if not (more := len(values) - len(shown)):
        return ", ".join(shown)
    if near is not None:
        like = difflib.SequenceMatcher(b=str(near).casefold())

        def unlikeness(value: object) -> float:
            like.set_seq1(str(value)[:100].casefold())
            return -like.quick_ratio()

        return listing(sorted(values, key=unlikeness), limit)
    return f"{', '.join(shown)} and {more:,} more"


def option(name: str, value: object) -> str:
    """An option as Python and the command line spell it."""
    shown = str(value) if isinstance(value, int) else quote(value)
    flag = "--" + name.replace("_", "-") + ("=" if shown.startswith("'-") else " ")
    return f"{name}={shown} / {flag}{shown}"


def where_option(column: str, value: object) -> str:
    return f"where={{{quote(column)}: {quote(value)}}} / --where {quote(f'{column}={value}', 120)}"


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def so_too(columns: int) -> str:
    return f" (so too in {plural(columns, 'more column')})" if columns else ""


def damaged(kind: str, cause: Exception) -> ReadError:
    return ReadError(f"not a readable {kind} file: {quote(cause, 160)}")


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """For a library whose errors are of unrelated and undocumented types."""
    try:
        yield
    except Exception as error:
        raise damaged(kind, error) from error
