"""Tables from formats whose rows come already split into cells."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ..cells.kinds import Row
from ..cells.table import Table
from ..errors import ReadError, Refusal
from ..options import Options
from .extent import NO_ROWS, SAMPLE_ROWS, find_layout, skipped_notes
from .header import find_header


def from_rows(every: list[Row], options: Options, gaps: Collection[int] = ()) -> Table:
    """The table among rows of text. Those at `gaps` look blank, but hold a missing value."""
    numbers = list(range(max(options.skip, options.header or 0), len(every)))
    if options.header and numbers:
        numbers.insert(0, options.header - 1)
    rows, lines = [every[number] for number in numbers], [number + 1 for number in numbers]
    layout = find_layout(rows[:SAMPLE_ROWS], options)
    start = layout.start
    # Without times, a gap holds its position.
    held = {i for i, n in enumerate(numbers) if n in gaps and len(layout.data_columns) == 1}
    while start - 1 in held and not rows[start - 1]:
        start -= 1
    filled = [i for i in range(start, len(rows)) if rows[i] or i in held]
    limit = (filled[options.max_rows :] if options.max_rows else [])[:1] or [len(rows)]
    end = layout.end(rows[: limit[0]])
    if end <= layout.start:
        raise ReadError(NO_ROWS)
    kept = [i for i in filled if i < end]
    above = rows[:start] if options.header != 0 else []
    header = find_header(above, lines, layout, max(len(rows[i]) for i in kept))
    width = len(header.names)
    cells = np.array([rows[i] + [""] * (width - len(rows[i])) for i in kept], dtype=object)
    notes = skipped_notes(
        "row",
        options,
        lines[limit[0]] if limit[0] < len(rows) else None,
        {lines[i]: rows[i] for i in range(start) if lines[i] != header.line},
        {lines[i]: rows[i] for i in range(end, limit[0])},
        [lines[i] for i in range(start, end) if not rows[i] and i not in held],
    )
    table = header.table(list(cells.T), np.array(lines)[kept], layout)
    return replace(table, unit="row").trimmed().noting(*notes)


def marked_out(table: Table, options: Options) -> Table:
    """The rows that were asked for, of a table that names its own columns."""
    if options.header:
        raise Refusal("names its own columns, so header= / --header does not apply", header=None)
    if options.skip >= len(table):
        raise Refusal("has nothing after the rows skipped", sure=True, skip=0)
    end = min(options.skip + (options.max_rows or len(table)), len(table))
    if end - options.skip == len(table):
        return table
    note = f"Kept {table.line(options.skip)} to {table.line(end - 1)}, as asked."
    return table.take(np.arange(options.skip, end)).noting(note)
