"""A time that is spread over several columns."""

import re
from collections.abc import Collection, Mapping

import numpy as np
from numpy.typing import NDArray

from ..cells.calendar import MONTHS
from ..cells.kinds import CLOCK, holds_years, is_dated, one_way, sample
from ..cells.table import Cells, Positions, Table, as_text, fold, labels

# These names mean a part of the time wherever they stand together.
_PLAIN_NAMES = {
    "year": "year|yr|jahr",
    "quarter": "quarter|qtr|quartal",
    "month": "month|mon|monat",
    "day": "day|tag",
}
# These may also be what was measured, as "mm" and "min" often are, so the cells must agree.
_OTHER_NAMES = {
    "year": "yyyy|yy|année|annee|an|año|ano|anno|år|jaar",
    "quarter": "q|trimestre",
    "month": "mm|mo|mn|mth|mois|mes|mês|mese|maand",
    "week": "week|wk|woche|kw|iso.?week",
    "day": "dd|dy|da|jour|día|dia|dag",
    "day of year": r"doy|yday|jday|jul(?:ian)?.?(?:day)?|day.?(?:of.?year|num(?:ber)?|no)",
    "hour": r"(?:hour|hr|hh|hhmm|stunde|heure|hora|time)(?:[ _(].*)?",
    "minute": "minutes?|min|mm|mn|mi",
    "second": "seconds?|sec|ss",
}
# The lowest value, one that is reached before the coarser part turns, and the highest.
_RANGES = {
    "quarter": (1, 4, 4),
    "month": (1, 12, 13),  # some agencies give the whole year as a thirteenth month
    "week": (1, 52, 53),
    "day": (1, 28, 31),
    "day of year": (1, 365, 366),
    "hour": (0, 18, 2400),
    "minute": (0, 30, 59),
    "second": (0, 30, 59),
}
_DAYS = (
    ("date",),
    ("year", "month", "day"),
    ("year", "month", "day of year"),
    ("year", "day of year"),
)
_CLOCKS = (("hour", "minute", "second"), ("hour", "minute"), ("hour",), ("clock",), ())
_CHAINS = (
    *(day + clock for day in _DAYS for clock in _CLOCKS if len(day + clock) > 1),
    *(("year", part) for part in ("month", "quarter", "week")),
)
_BY_CELLS = {
    "month": re.compile("|".join([r"m\d\d", *MONTHS]), re.IGNORECASE),
    "quarter": re.compile(r"q0?[1-4]", re.IGNORECASE),
    "clock": CLOCK,
    "date": re.compile(r"(?:19|20)\d\d[01]\d[0-3]\d"),
}
_ROWS = 20_000  # that a part is judged by


def find_parts(table: Table, taken: Collection[int], keys: Collection[int]) -> dict[str, int]:
    """The columns that make up the time, coarsest first, or none. `keys` select rows."""
    free = table.others(taken)
    dated = [c for c in free if is_dated(table.header[c], table.columns[c])]
    for column in dated:
        if column + 1 in free and _is_clock(table.columns[column + 1]) and _is_day(table, column):
            return {"date": column, "clock": column + 1}
    plain = {} if dated else _named(table, free, _PLAIN_NAMES)
    free = [c for c in free if c not in keys and c not in dated]
    found = (
        _by_position(table, free, has_values=bool(taken))
        | _by_cells(table, free)
        | _named(table, free, _OTHER_NAMES)
    )
    if "clock" in found and found.get("hour") == found["clock"]:
        del found["hour"]
    found |= plain
    if dated:
        found = {p: c for p, c in found.items() if p in ("hour", "minute", "second", "clock")}
        found |= {"date": dated[0]} if found and _is_day(table, dated[0]) else {}
    elif "day" in found and "month" not in found:
        days = _numbers(table.columns[found["day"]], "day of year")
        if days is not None and (days.max() > 31 or (np.diff(days) >= 0).all()):
            found["day of year"] = found["day"]
    for chain in _CHAINS:
        parts = {part: found[part] for part in chain if part in found}
        if len(set(parts.values())) == len(chain):
            is_plain = all(part in plain for part in chain)
            if is_plain or _refines(table, parts):
                return parts
    return {}


def named_parts(table: Table, name: object) -> dict[str, int]:
    """The parts in a `time` such as "year+month", or none if it is not of that form."""
    columns = [table.matches(piece) for piece in re.split(r"[+,]", str(name))]
    if table.matches(name) or len(columns) < 2 or any(len(found) != 1 for found in columns):
        return {}
    first, *rest = (found[0] for found in columns)
    second = _named(table, rest[:1], _OTHER_NAMES) | _named(table, rest[:1], _PLAIN_NAMES)
    if not holds_years(table.columns[first]):
        order = ["date"]
    elif part := next((p for p in ("quarter", "week", "day of year") if p in second), None):
        order = ["year", part]
    elif _numbers(table.columns[rest[0]], "month") is None:
        order = ["year", "day of year"]
    else:
        order = ["year", "month", "day"]
    order += ["clock"] if _is_clock(table.columns[rest[-1]]) else ["hour", "minute", "second"]
    if len(order) < len(columns) or (order[1] in ("quarter", "week") and len(columns) > 2):
        return {}
    return dict(zip(order, [first, *rest], strict=False))


def _is_clock(cells: Cells) -> bool:
    clocks = sample(cells)
    return bool(clocks) and all(map(CLOCK.fullmatch, clocks))


def _is_day(table: Table, column: int) -> bool:
    return ":" not in "".join(sample(table.columns[column]))


def _named(table: Table, free: list[int], names: Mapping[str, str]) -> dict[str, int]:
    found: dict[str, int] = {}
    for column in free:
        name = fold(table.header[column]).lstrip("#")
        parts = [part for part in names if re.fullmatch(names[part], name)]
        # "mm" is the month at first, and the minute after an hour.
        if parts:
            is_late = "hour" in found or _follows_hour(table, column)
            found.setdefault(parts[-1 if is_late else 0], column)
    return found


def _follows_hour(table: Table, column: int) -> bool:
    return column > 0 and bool(re.fullmatch(_OTHER_NAMES["hour"], fold(table.header[column - 1])))


def _by_cells(table: Table, free: list[int]) -> dict[str, int]:
    found: dict[str, int] = {}
    for column in free:
        cells = table.columns[column]
        first = as_text(cells[0])
        for part, spelling in _BY_CELLS.items():
            if spelling.fullmatch(first) and all(map(spelling.fullmatch, sample(cells))):
                found.setdefault(part, column)
    return found


def _by_position(table: Table, free: list[int], *, has_values: bool) -> dict[str, int]:
    """Columns with no names may hold the parts in their usual order, ahead of the values."""
    unnamed = [c for c in (free if has_values else free[:-1]) if not table.header[c]]
    year = next((c for c in unnamed[:-1] if holds_years(table.columns[c][:100])), None)
    after = {"year": 0, "month": 1, "day of year": 1, "day": 2, "hour": 3, "minute": 4}
    return {} if year is None else {p: year + i for p, i in after.items() if year + i in unnamed}


def _text(text: str) -> str:
    """A part without its letter or its point, or a month's number."""
    return str(MONTHS.get(text.lower(), re.sub(r"^[QqMmWw]0?(?=\d)|\.0+$", "", text)))


def _labels(cells: Cells, part: str) -> tuple[Positions, list[str]]:
    """A year that is written only beside its first month holds for the rows below."""
    codes, texts = labels(cells)
    if part != "year" or "" not in texts[1:] or (blank := codes == texts.index("")).mean() < 0.5:
        return codes, texts
    return labels(cells[np.maximum.accumulate(np.where(blank, 0, np.arange(len(cells))))])


def _numbers(cells: Cells, part: str) -> NDArray[np.int64] | None:
    """The first cells as whole numbers, if they are all in the part's range."""
    codes, texts = _labels(cells[:_ROWS], part)
    texts = [text.replace(":", "")[:4] if part == "clock" else _text(text) for text in texts]
    if not all(text.isascii() and text.isdecimal() and len(text) < 5 for text in texts):
        return None
    numbers = np.array([int(text) for text in texts])
    low, _, high = _RANGES.get(part, (0 if part == "clock" else 1000, 0, 9999))
    return numbers[codes] if low <= numbers.min() and numbers.max() <= high else None


def _refines(table: Table, parts: dict[str, int]) -> bool:
    """Whether the finest part runs one way through rows that share the coarser ones."""
    same = np.ones(min(len(table), _ROWS) - 1, dtype=bool)
    verdict = False
    for part, column in parts.items():
        cells = table.columns[column]
        numbers = labels(cells[:_ROWS])[0] if part == "date" else _numbers(cells, part)
        if numbers is None:
            return False
        steps = np.diff(numbers)
        moves = steps[same & (steps != 0)]
        # A named minute or second is as sure as its hour, even if it never moves.
        if not (verdict and part in ("minute", "second") and table.header[column]):
            verdict = one_way(moves) > 0.8
        if verdict and not table.header[column] and part in _RANGES:
            is_even = (moves == np.median(moves)).mean() > 0.7
            # Within one year, only a count beyond the weeks shows that days are meant.
            needed = (
                {"day of year": 54, "month": 12}.get(part, 0) if same.all() else _RANGES[part][1]
            )
            verdict = bool(is_even and numbers.max() >= needed)
        same &= steps == 0
    return bool(verdict)


def settled(table: Table, parts: Mapping[str, int]) -> dict[str, int]:
    """With "hhmm" in place of an hour that holds the minute too, as 1330 does."""
    hours = labels(table.columns[parts["hour"]])[1] if "hour" in parts else []
    has_minutes = any(text.isdecimal() and int(text[:9]) > 24 for text in hours)
    return {"hhmm" if part == "hour" and has_minutes else part: c for part, c in parts.items()}


def joined(table: Table, parts: Mapping[str, int]) -> Table:
    """The table with one more column, which spells the parts as one time."""
    texts = {}
    for part, column in parts.items():
        codes, distinct = _labels(table.columns[column], part)
        if part == "hhmm":
            part, distinct = "clock", [f"{t[:-2]:0>2}:{t[-2:]:0>2}" if t else "" for t in distinct]
        elif part not in ("date", "clock"):
            size = {"day of year": 3, "minute": 2, "second": 2}.get(part, 0)
            distinct = [_text(text).rjust(size, "0") if text else "" for text in distinct]
        texts[part] = np.array(distinct, dtype=object)[codes]
    if "day of year" in texts:
        texts.pop("month", None)
    glue = {"quarter": "Q", "week": "-W", "hour": " ", "clock": " ", "minute": ":", "second": ":"}
    times, *_ = texts.values()
    for part in list(texts)[1:]:
        times = times + glue.get(part, "-") + texts[part]
    if list(texts)[-1] == "hour":
        times = times + ":00"
    if list(texts) == ["year", "month"]:
        times = np.where(texts["month"] == "13", texts["year"], times)
    return table.with_column(" + ".join(table.name(c) for c in parts.values()), times)
