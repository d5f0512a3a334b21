"""The marks, words and codes that stand for a missing value."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import Convention, Doubt, option, plural, quote, so_too
from .table import as_text

MISSING = frozenset(
    {"", ".", "..", "...", ":", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "\N{HORIZONTAL ELLIPSIS}"}
    | {"?", "na", "n/a", "n.a.", "#n/a", "#nv", "<na>", "nan", "-nan", "nd", "null", "none", "\\n"}
)
_FILLER = re.compile(r"[-*_.?/#\N{EN DASH}\N{EM DASH}]+")
_WORD = re.compile(r"[(\[]?[^\W\d_]+(?:[ _./-][^\W\d_]+){0,2}\.?[)\]]?")
# Runs of nines, the ends of 16-bit integers, and the fill values of scientific formats.
_CODE = re.compile(
    r"-9|-?9\.9+|-?99+(?:\.9+)?|-(?:99+8|888+|777+)|-?3276[78]|65535|-?[\d.]+e\+[23]\d"
)


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def stand_ins(strays: Mapping[str, int]) -> list[str]:
    """Of the texts among numbers, with their counts: fillers, and a lone word that recurs."""
    words = [text for text, count in strays.items() if count > 1 and _WORD.fullmatch(text)]
    return [text for text in strays if _FILLER.fullmatch(text) or [text] == words]


def taken_as_missing(text: str, count: int) -> str:
    return Convention(f"Took {quote(text)} as missing ({plural(count, 'cell')}).", missing=text)


def suspect_codes(columns: Iterable[tuple[str, NDArray[np.floating[Any]]]]) -> list[Doubt]:
    """One doubt for each code, however many of these labelled columns have it."""
    found: dict[str, list[str]] = {}
    for label, values in columns:
        for code, count in _far_codes(values).items():
            found.setdefault(code, []).append(f"{label} has {code} in {count:,} cells")
    return [
        Doubt(
            f"{first}, far from its other values{so_too(len(others))}; "
            f"if that marks a gap, pass {option('missing', code)}",
        )
        for code, (first, *others) in found.items()
    ]


def _far_codes(values: NDArray[np.floating[Any]]) -> dict[str, int]:
    """Of the highest and lowest values, those that look like codes and repeat far from the rest."""
    found: dict[Any, int] = {}
    while len(values):
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
        code = next((end for end in (low, high) if _CODE.fullmatch(as_text(end))), None)
        if code is None or low == high:
            break
        others = values != code
        found[code], values = len(values) - int(others.sum()), values[others]
    return {
        as_text(code): count
        for code, count in found.items()
        if count > 1 and _is_far(float(code), float(low), float(high))
    }


def _is_far(code: float, low: float, high: float) -> bool:
    """A high code must stand out more, since real values often stop at 99 or 999."""
    if code > high:
        return code - high > max(high - low, abs(high) / 2)
    return low - code > (high - low) / 2 or code < 0 <= low
