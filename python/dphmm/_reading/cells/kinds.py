"""What a cell holds, and what a column mostly does."""

import re
from functools import lru_cache
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .calendar import MONTHS, is_year, split_time
from .gaps import is_missing
from .numbers import is_marked, split_number
from .table import Cells, as_text, as_texts, fold, is_numeric, is_text, labels

Row: TypeAlias = list[str]
# A marked number has a suffix, a flag or a unit. Alone it proves little: "3M" may be a name.
Kind: TypeAlias = Literal["missing", "number", "time", "marked", "text"]

_TIME_NAME = re.compile(
    r"t|ts|dt|ds|index|step|yr|years?|months?|quarters?|weeks?|days?|period|time[ _]?period"
    r"|(?:\w+[ _])?(?:date|datetime|timestamp)|time|(?:t|time) ?[(\[].*|date[ _/]time"
    r"|datum|zeit|jahr|monat|quartal|année|annee|mois|fecha|año|mes|anno"
)
CLOCK = re.compile(r"\d\d?:\d\d.*")
_DAY_NAME = re.compile("da[ty]|time|doy|ddd|julian|ordinal", re.IGNORECASE)
_SERIAL = re.compile(r"\d{4}-\d{3}")
SUBDIVISION = re.compile(
    r"(?:.*[ _])?(?:minute|hour|hr|time|day|week|month|quarter"
    r"|half|period|seas(?:on)?|shift|step)s?|[mdhq]|am.?pm"
)
_PART = re.compile(
    r"[a-z]?[\d:.-]+[a-z]?|[ap]m|(?:mon|tue|wed|thu|fri|sat|sun)\w*|winter|summer|morning|night"
)
_SAMPLE = 100


@lru_cache(maxsize=1 << 12)
def kind_of(cell: str) -> Kind:
    if is_missing(cell):
        return "missing"
    if split_number(cell):
        return "number"
    if split_time(cell):
        return "time"
    return "marked" if is_marked(cell) else "text"


def is_datum(cell: str) -> bool:
    return kind_of(cell) in ("number", "time")


def is_time_name(name: str) -> bool:
    return _TIME_NAME.fullmatch(fold(name)) is not None


def may_be_parts(name: str, texts: list[str]) -> bool:
    """Whether a column's labels may divide the time, as H1 and H2 do, and not name series."""
    some = map(fold, texts[:12])
    return bool(SUBDIVISION.fullmatch(fold(name))) or any(
        text in MONTHS or _PART.fullmatch(text) for text in some
    )


def cell_at(row: Row, column: int) -> str:
    return row[column] if column < len(row) else ""


def is_comment(row: Row) -> bool:
    return bool(row) and re.match(r"(?:#+|%|//)(?: |$)", row[0]) is not None


def sample(cells: Cells) -> list[str]:
    """Some cells that are not missing, from the start of the column and spread over it."""
    some = cells
    if len(cells) > _SAMPLE:
        spread = np.linspace(0, len(cells) - 1, _SAMPLE).astype(np.intp)
        some = cells[np.union1d(np.arange(_SAMPLE), spread)]
    found = [text for text in map(as_text, some) if not is_missing(text)]
    return found or [text for text in labels(cells)[1] if not is_missing(text)][:_SAMPLE]


def share(cells: Cells, *kinds: Kind) -> float:
    if not is_text(cells):
        return float(("number" if is_numeric(cells) else "time") in kinds)
    found = [kind_of(text) in kinds for text in sample(cells)]
    return sum(found) / max(len(found), 1)


def holds_numbers(cells: Cells, *, marked: bool = False) -> bool:
    """A low bar, so that a column with spoiled cells is not passed over for another."""
    return (share(cells, "number", "marked") if marked else share(cells, "number")) > 0.2


def is_dated(name: str, cells: Cells) -> bool:
    """Whether the column holds dates. Under a name such as "lot", 2020-001 is a serial number."""
    return share(cells, "time") > 0.5 and (
        not name
        or is_time_name(name)
        or _DAY_NAME.search(name) is not None
        or not (is_text(cells) and any(map(_SERIAL.fullmatch, sample(cells)[:1])))
    )


def holds_years(cells: Cells) -> bool:
    return all(map(is_year, sample(cells)))


def first_numbers(cells: Cells) -> NDArray[np.float64] | None:
    """The column's first cells, if these are plain numbers."""
    if not (is_text(cells) or is_numeric(cells)):
        return None
    try:
        numbers = as_texts(cells[:_SAMPLE]).astype(np.float64)
    except ValueError:
        return None
    return numbers if len(numbers) > 1 and (np.abs(numbers) < 1e300).all() else None


def first_steps(cells: Cells) -> NDArray[np.float64] | None:
    """Between the column's first numbers, if these only rise or only fall."""
    if (numbers := first_numbers(cells)) is None:
        return None
    steps = np.diff(numbers)
    return steps if (steps > 0).all() or (steps < 0).all() else None


def counts(cells: Cells, tolerance: float = 1e-4) -> bool:
    """Whether the column starts in even steps, give or take a few gaps."""
    if (steps := first_steps(cells)) is None:
        return False
    even = np.isclose(steps, np.sort(steps)[len(steps) // 2], rtol=tolerance, atol=0)
    return bool(even.mean() >= 0.8)


def are_times(cells: Cells) -> bool:
    """Whether a column is more than a measurement with a name like a time's."""
    return first_numbers(cells) is None or holds_years(cells) or orderliness(cells) > 0.5


def one_way(steps: NDArray[Any]) -> float:
    """Rises less falls, as a share of both: 1 if all go one way, and 0 if as many go each way."""
    signs = np.sign(steps[steps != 0])
    return abs(float(signs.mean())) if len(signs) else 0.0


def orderliness(cells: Cells) -> float:
    """The same of the steps between a column's first numbers."""
    return 0.0 if (numbers := first_numbers(cells)) is None else one_way(np.diff(numbers))
