"""The plain-text account of what was read."""

from typing import NamedTuple

from .errors import ReadError, plural


class Preview(NamedTuple):
    header: str | None  # its place
    rows: int
    columns: list[list[str]]  # the position, name, kind, role and first cells of each
    account: str | None  # None if no series could be read, and then `error` says why
    values: list[list[str]]  # the first times and values
    error: ReadError | None  # of the options given; the series is that of those it suggests


def describe(origin: str, length: int, missing: int, span: str | None, notes: list[str]) -> str:
    """One line on the series, then one for each thing that was skipped, changed or assumed."""
    size = plural(length, "value") + (f" ({missing:,} missing)" if missing else "")
    order = span or "in the file's order"
    return "\n".join([f"{origin}: {size}, {order}.", *dict.fromkeys(notes)])
