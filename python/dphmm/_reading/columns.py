"""Which column holds the times, and which the values."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .calendar import MONTHS, is_year
from .errors import NO_TIME, ReadError, listing, option, quote, where_option
from .layout import TIME_NAME, Kind, kind_of
from .numbers import is_missing
from .table import Cells, Table, as_text, fold, is_numeric, is_text, labels

_SAMPLE = 100
_CLOCK = re.compile(r"\d\d?:\d\d.*")
_PARTS = {
    "year": {"year", "yr", "jahr"},
    "quarter": {"quarter", "qtr", "quartal"},
    "month": {"month", "mon", "monat"},
    "day": {"day", "tag"},
}


def sample(cells: Cells) -> list[str]:
    """Some cells that are not missing, from the start of the column and spread over it."""
    spread = np.linspace(0, len(cells) - 1, min(_SAMPLE, len(cells))).astype(np.intp)
    rows = np.union1d(np.arange(len(spread)), spread)
    found = [text for text in map(as_text, cells[rows]) if not is_missing(text)]
    return found or [text for text in labels(cells)[1] if not is_missing(text)][:_SAMPLE]


def _share(cells: Cells, kind: Kind) -> float:
    if not is_text(cells):
        return float(kind == ("number" if is_numeric(cells) else "time"))
    kinds = Counter(map(kind_of, sample(cells)))
    return kinds[kind] / max(kinds.total(), 1)


def join_time_parts(table: Table, taken: Collection[int]) -> tuple[Table, list[int]]:
    """Add a column for a time that is spread over several, and say which those are."""
    free = [c for c in range(len(table.columns)) if c not in taken]
    named = {p: c for c in free for p, names in _PARTS.items() if fold(table.header[c]) in names}
    parts = [p for p in named if _share(table.columns[named[p]], "time") < 0.5]
    if any(_share(table.columns[c], "time") > 0.5 for c in free):
        used, glue = _date_and_clock(table, free), " "
    elif "year" in parts and "month" in parts:
        used, glue = [named[p] for p in ("year", "month", "day") if p in parts], "-"
    elif "year" in parts and "quarter" in parts:
        used, glue = [named["year"], named["quarter"]], "Q"
    else:
        used = []
    if not used:
        return table, []
    pieces = []
    for column in used:
        codes, texts = labels(table.columns[column])
        texts = [str(MONTHS.get(text.lower(), text.lstrip("Qq"))) for text in texts]
        pieces.append(np.array(texts, dtype=object)[codes])
    joined = np.array([glue.join(row) for row in zip(*pieces, strict=True)], dtype=object)
    name = " + ".join(table.name(column) for column in used)
    return replace(table, header=[*table.header, name], columns=[*table.columns, joined]), used


def _date_and_clock(table: Table, free: list[int]) -> list[int]:
    for column in free:
        if column + 1 in free and _share(table.columns[column], "time") > 0.5:
            dates, clocks = sample(table.columns[column]), sample(table.columns[column + 1])
            if clocks and all(map(_CLOCK.fullmatch, clocks)) and ":" not in "".join(dates):
                return [column, column + 1]
    return []


def find_time(table: Table, taken: Collection[int]) -> int | None:
    """The column of times: dates before a time's name, and a time's name before a counter."""
    if len(table.columns) == 1:
        return None
    free = [c for c in range(len(table.columns)) if c not in taken]
    named = [c for c in free if TIME_NAME.fullmatch(fold(table.header[c]))]
    named = [c for c in named if sample(table.columns[c])]
    if len(named) > 1 and sum(_share(cells, "number") > 0.2 for cells in table.columns) > 2:
        # "index" is pandas' name for the row numbers, which yield to times that are in order.
        others = [c for c in named if table.header[c] != "index"]
        named = others if any(_steps(table.columns[c]) is not None for c in others) else named
    dated = [c for c in free if _share(table.columns[c], "time") > 0.5]
    if dated:
        return next((c for c in dated if c in named), dated[0])
    years = [c for c in free if _counts(table.columns[c]) and is_years(table.columns[c])]
    if free == [0, 1] and named == [1] and not years and _counts(table.columns[0]):
        # In "run,time" or "depth,T" the second column is what was measured.
        return 1 if _counts(table.columns[1]) else 0
    if named:
        return next((c for c in named if is_years(table.columns[c])), named[0])
    if years:
        return years[0]
    return 0 if 0 in free and _counts(table.columns[0]) else None


def has_time(table: Table, *, counters: bool) -> bool:
    """Whether one column holds times, and another values. `counters` allows a mere counter."""
    if (time := find_time(table, ())) is None:
        return False
    others = (cells for column, cells in enumerate(table.columns) if column != time)
    evident = TIME_NAME.fullmatch(fold(table.header[time])) or not is_numeric(table.columns[time])
    return bool(counters or evident) and any(_share(cells, "number") > 0.2 for cells in others)


def is_years(cells: Cells) -> bool:
    return all(map(is_year, sample(cells)))


def _steps(cells: Cells) -> NDArray[np.float64] | None:
    """Between the column's first numbers, if these only rise or only fall."""
    if not (is_text(cells) or is_numeric(cells)):
        return None
    texts = np.array([as_text(cell) for cell in cells[:_SAMPLE]], dtype=object)
    try:
        numbers = texts.astype(np.float64)
    except ValueError:
        return None
    if len(numbers) < 2 or not (np.abs(numbers) < 1e300).all():
        return None
    steps = np.diff(numbers)
    return steps if (steps > 0).all() or (steps < 0).all() else None


def _counts(cells: Cells) -> bool:
    """Whether the column starts in even steps, give or take a few gaps."""
    if (steps := _steps(cells)) is None:
        return False
    even = np.isclose(steps, np.sort(steps)[len(steps) // 2], rtol=1e-4, atol=0)
    return bool(even.mean() >= 0.8)


def find_values(table: Table, taken: Collection[int], notes: list[str]) -> int:
    """The only column of numbers that has no other role."""
    free = [c for c in range(len(table.columns)) if c not in taken]
    # A low bar, so that a column with spoiled cells is not passed over for another.
    numeric = [c for c in free if _share(table.columns[c], "number") > 0.2]
    standard = [c for c in numeric if table.header[c] == "OBS_VALUE"]  # SDMX
    numeric = standard or numeric
    is_index = any(table.header) and not table.header[0] and _counts(table.columns[0])
    if len(numeric) > 1 and numeric[0] == 0 and is_index:
        notes.append("Took the unnamed first column as row numbers.")
        numeric = numeric[1:]
    if len(numeric) > 1:
        names = [table.name(c) for c in numeric]
        raise ReadError(
            f"has several columns of numbers ({listing(names)}); "
            f"name one, as in {option('column', names[-1])}"
        )
    if numeric or len(free) == 1:
        return (numeric or free)[0]
    names = [table.name(c) for c in range(len(table.columns))]
    raise ReadError(
        f"found no column of values among {listing(names)}; name one with column= / --column"
    )


def check_single_series(
    table: Table, used: Collection[int], repeat: tuple[int, int] | None
) -> None:
    """Refuse stacked series, given two rows with one time, or None if there are no times."""
    best: tuple[bool, int, int] | None = None
    for column, cells in enumerate(table.columns):
        if column in used or (repeat and as_text(cells[repeat[0]]) == as_text(cells[repeat[1]])):
            continue
        is_number = _share(cells, "number") > 0.2
        if is_number and not repeat:
            continue
        texts = labels(cells)[1]
        fewest = 2 if is_number or not repeat else 1  # rows a series
        if 1 < len(texts) <= len(table) / fewest and (repeat or all(texts)):
            rank = (is_number or not all(texts), len(texts), column)
            best = min(best or rank, rank)
    if best:
        name, texts = table.name(best[2]), labels(table.columns[best[2]])[1]
        raise ReadError(
            f"has several series, told apart by {quote(name)} ({listing(texts, 5)}); select one, "
            f"as in {where_option(name, texts[0])}, or fit each with --group {quote(name)}"
            + ("" if repeat else f", or take all rows as one series with {NO_TIME}")
        )
