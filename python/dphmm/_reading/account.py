"""The plain-text account of what was read."""

from typing import NamedTuple

from .errors import ReadError, listing


class Preview(NamedTuple):
    header: str | None  # its place
    rows: int
    columns: list[list[str]]  # the position, name, kind, role and first cells of each
    account: str | None  # None if no series could be read, and then `error` says why
    values: list[list[str]]  # a row of names, then the first times, each with its values
    error: ReadError | None  # of the options given; the series is that of those it suggests


def describe(origin: str, size: str, span: str | None, notes: list[str]) -> str:
    """One line on the series, then one for each thing that was skipped, changed or assumed."""
    order = span or "in the file's order"
    return "\n".join([f"{origin}: {size}, {order}.", *dict.fromkeys(notes)])


def these_columns(names: list[str]) -> str:
    return f"column{'s' * (len(names) > 1)} {listing(names)}"


def by_column(notes: dict[str, list[str]]) -> list[str]:
    """Each note once, after the names of the columns that it is about."""
    about: dict[str, list[str]] = {}
    for name, own in notes.items():
        for note in dict.fromkeys(own):
            about.setdefault(note, []).append(name)
    return [f"In {these_columns(names)}: {x[0].lower()}{x[1:]}" for x, names in about.items()]
