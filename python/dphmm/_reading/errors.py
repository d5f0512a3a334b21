"""The reader's error, and the wording that its messages share."""

from collections.abc import Sequence

DECIMAL = "decimal='.' or decimal=',' / --decimal"
DAYFIRST = "dayfirst=True / --dayfirst or dayfirst=False / --monthfirst"
NO_TIME = "time=False / --no-time"

UNSAVED = "#UNSAVED!"
"""Stands, like one of Excel's own errors, in a cell whose formula has no saved value."""


class ReadError(ValueError):
    """A file cannot be read, or can be read in more than one way."""


def quote(value: object, limit: int = 60) -> str:
    """A cell in quotes: short, and with line ends and terminal controls escaped."""
    text = str(value).strip()
    return repr(text if len(text) <= limit else text[: limit - 3] + "...")


def listing(values: Sequence[object], limit: int = 8) -> str:
    shown = ", ".join(quote(value) for value in values[:limit])
    return shown if len(values) <= limit else f"{shown} and {len(values) - limit:,} more"


def option(name: str, value: object) -> str:
    """An option as Python and the command line spell it."""
    return f"{name}={quote(value)} / --{name} {quote(value)}"


def where_option(column: str, value: object) -> str:
    return f"where={{{quote(column)}: {quote(value)}}} / --where {quote(f'{column}={value}', 120)}"


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def damaged(kind: str, cause: Exception) -> ReadError:
    return ReadError(f"not a readable {kind} file: {quote(cause, 160)}")
