"""The columns of a file that is split at spaces, and the rows that can name them."""

import re
from collections.abc import Sequence

from .calendar import is_year
from .cells import CLOCK, Row, cell_at, is_comment, is_datum, kind_of
from .header import is_units, names_time
from .layout import Layout

TOKEN = re.compile(r"\S+")
_LINKS = {"the", "of", "by", "from", "and", "is", "are", "for", "with"}
_TIME_WORD = re.compile(r"(?:year|yr|yy|date|day|time|stamp|month|period|when|^t)(?![a-z])", re.I)


def spaced_width(sample: Sequence[Row], layout: Layout) -> int:
    """The number of columns, without the words that follow on some rows."""
    return max(
        min(map(len, sample)),
        *(c + 1 for row in sample for c in layout.data_columns if is_datum(cell_at(row, c))),
        1,
    )


def spaced_headers(
    above: Sequence[Row], texts: Sequence[str], sample: Sequence[Row], layout: Layout
) -> list[Row]:
    """The rows above the data, blank unless they have a name for each column.

    Spaces cannot tell a title from a header, or show which column a name belongs to, so the count
    must be right. `texts` are their lines, and last the first of the data.
    """
    widths = range(spaced_width(sample, layout), max(map(len, sample)) + 1)
    second = [token.start() for token in TOKEN.finditer(texts[-1])][1:2]
    clocks = [c for c, cell in enumerate(sample[0]) if c and CLOCK.fullmatch(cell)]
    is_numbered = [row[0] for row in sample[:2]] in (["0", "1"], ["1", "2"])
    rows: list[Row] = []
    for row, text in zip(above, texts, strict=False):
        names = row
        if is_comment(row) and not (is_numbered and row[0] == "#" and len(row) in widths):
            names = row[1:]
            starts = [token.start() for token in TOKEN.finditer(text)][1:2]
            if text.startswith(row[0] + "   ") and second and starts >= second:
                names = []  # its first name stands over a later column
            if _is_prose(names, text, sample[0], layout):
                names = []
        if clocks and len(names) == widths[0] - 1:
            names = [*names[: clocks[0]], "", *names[clocks[0] :]]  # one name for date and clock
        if len(names) > widths[-1] and not is_units(names):
            rows = [earlier if names_time(earlier, layout) else [] for earlier in rows]
        rows.append(names if len(names) in widths else [])
    return rows


def _is_prose(words: Row, text: str, first: Row, layout: Layout) -> bool:
    """Whether a comment is a remark that may have as many words as there are columns."""
    if any(is_datum(word.rstrip(",.:")) or word in _LINKS for word in words):
        return True
    time = cell_at(first, layout.anchor)
    is_padded = re.search(r"\S(?:  |\t)", text.strip()) is not None
    is_timed = is_year(time) or kind_of(time) == "time"
    is_named = names_time(words, layout) or _TIME_WORD.search(cell_at(words, layout.anchor))
    return is_timed and not is_padded and not is_named
