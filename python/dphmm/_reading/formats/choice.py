"""Which of a file's tables to read: a workbook's sheet, a list in JSON or an archive's file."""

from collections.abc import Callable, Sequence
from contextlib import suppress

from ..cells.kinds import holds_numbers, holds_years
from ..cells.table import Table, alike
from ..errors import ReadError, Refusal, listing, quote
from ..selection.columns import has_time

# A table is taken for notes if it is this short, and the data are this many times longer.
_NOTES = 5


def named(names: Sequence[str], wanted: object, noun: str) -> str:
    if not (places := alike(names, str(wanted))):
        present = listing(names, near=wanted)
        raise ReadError(f"no {noun} is named {quote(wanted)}; there are {present}")
    return names[places[0]]


def several(names: Sequence[str], likeliest: str, noun: str) -> Refusal:
    message = f"has the {noun}s {listing(names)}; name one with sheet= / --sheet"
    return Refusal(message, sheet=likeliest)


def choose_table(names: Sequence[str], read: Callable[[str], Table], noun: str) -> Table:
    """The only table that is more than notes."""
    if len(names) == 1:
        return read(names[0])
    tables = {}
    for name in names:
        with suppress(ReadError):
            table = read(name)
            if any(holds_numbers(cells, marked=True) for cells in table.columns):
                tables[name] = table
    if not tables:
        return read(names[0])
    sizes = {name: len(table) * (len(table.across) or 1) for name, table in tables.items()}
    timed = [name for name, table in tables.items() if _is_timed(table)]
    best = max(sizes, key=lambda name: (name in timed and sizes[name] > _NOTES, sizes[name]))

    def is_notes(name: str) -> bool:
        is_tiny = sizes[name] <= min(_NOTES, sizes[best] / _NOTES)
        return is_tiny or (best in timed and name not in timed and 2 * sizes[name] < sizes[best])

    others = [name for name in names if name != best]
    if not all(is_notes(name) for name in others if name in tables):
        raise several(list(tables), best, noun)
    return tables[best].noting(f"Passed over {listing(others, 4)}, which held no series.")


def _is_timed(table: Table) -> bool:
    by_year = len(table.columns) > 1 and holds_years(table.columns[0])
    return bool(table.across) or by_year or has_time(table, counters=False)
