"""Text, categoricals and integer codes, as positions in a list of names."""

import re
import sys
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dphmm._base import Floats, Integers, foreign, memory
from dphmm._series.frames import as_array, has_type

MOST_CATEGORIES = 64
_FEWEST_ALLOWED = 8
_POINTS_FOR_EACH = 30
"""With fewer for each category, a series that never changes is cut into many regimes."""
_AT_ONCE = 65_536
"""Points that are Python objects at one time."""
_NUMERIC = re.compile(r"\W*\d")
"""How a number, an amount or a date begins."""


class Coded(NamedTuple):
    codes: Floats
    """NaN is missing."""
    names: tuple[str, ...]
    """The commonest first, and last any that stands for the rest."""


def _is_missing(item: object) -> bool:
    pandas = sys.modules.get("pandas")
    if (
        item is None
        or item is np.ma.masked
        or (pandas and (item is pandas.NA or item is pandas.NaT))
    ):
        return True
    if isinstance(item, str | bytes):
        return not item
    return isinstance(item, float | np.floating) and bool(np.isnan(item))


def _name(item: object) -> str:
    if isinstance(item, bytes):
        return item.decode(errors="backslashreplace")
    if isinstance(item, Real) and not isinstance(item, Integral):
        if not float(item).is_integer():
            raise ValueError(f"a category must be text or a whole number, and y has {item}")
        return str(int(float(item)))
    return str(item)


def _is_declared(y: Any) -> bool:
    """As a categorical."""
    by_pandas = foreign.is_instance(getattr(y, "dtype", None), "pandas", "CategoricalDtype")
    return by_pandas or has_type(y, "Categorical", "Enum")


def _column(y: Any) -> NDArray[Any] | None:
    """None unless y has one dimension, and some length."""
    y = as_array(y)
    array = np.asarray(y, dtype=object) if isinstance(y, list | tuple) else np.asanyarray(y)
    if array.ndim == 2 and array.shape[1] == 1:
        array = np.ravel(array)
    return array if array.ndim == 1 and len(array) else None


def _begins_with_text(items: Iterable[Any]) -> bool:
    return isinstance(next((x for x in items if not _is_missing(x)), None), str | bytes)


def _factorized(array: NDArray[Any]) -> tuple[Integers, list[str], bool]:
    """Each point's position among the names, or -1; the names; and whether all were text."""
    memory.require(24.0 * len(array), "the codes of y", "fit fewer points")
    codes, all_text = np.empty(len(array), np.int64), True
    positions: dict[str, int] = {}
    for start in range(0, len(array), _AT_ONCE):
        items = array[start : start + _AT_ONCE].tolist()
        try:
            code_of = dict.fromkeys(items, -1)
        except TypeError as error:
            raise TypeError(f"y has a value that cannot be a category: {error}") from None
        for item in code_of:
            if not _is_missing(item):
                code_of[item] = positions.setdefault(_name(item), len(positions))
                all_text &= isinstance(item, str | bytes)
        codes[start : start + _AT_ONCE] = [code_of[item] for item in items]
    return codes, list(positions), all_text


def _pooled(codes: Integers, names: list[str]) -> Coded:
    # Ties go by name, as the order of appearance would tell of the time.
    counts = np.bincount(codes + 1)[1:].tolist()
    kept = sorted(range(len(names)), key=lambda j: (-counts[j], names[j]))
    rest = []
    most = min(max(sum(counts) // _POINTS_FOR_EACH, _FEWEST_ALLOWED), MOST_CATEGORIES)
    if len(names) > most:
        kept = kept[: most - 1]
        rest = [f"({len(names) - len(kept):,} others)"]
        while rest[0] in names:
            rest = [f"({rest[0]})"]
    recoded = np.append(np.full(len(names), most - 1.0), np.nan)
    recoded[kept] = np.arange(len(kept))
    return Coded(recoded[codes], (*(names[j] for j in kept), *rest))


def as_categories(y: Any) -> Coded | None:
    """None for what is no series at all."""
    if isinstance(y, str | bytes):
        raise TypeError("y is one piece of text: to take each letter as a point, pass list(y)")
    if (array := _column(y)) is None:
        return None
    if array.dtype.kind in "mMc":
        raise TypeError(f"a category must be text or a whole number, and y holds {array.dtype}")
    codes, names, _ = _factorized(array)
    if not names:
        raise ValueError("every value of y is missing")
    return _pooled(codes, names)


def if_words(y: Any) -> Coded | None:
    """None unless y is text that repeats, and none of which looks like a number or a date.

    The text of a categorical need not show that.
    """
    if getattr(getattr(y, "dtype", None), "kind", "O") not in "OUST":
        return None
    if isinstance(y, list | tuple) and y and isinstance(y[0], Real) and not _is_missing(y[0]):
        return None
    try:
        array = _column(y)
        if array is None or not _begins_with_text(array):
            return None
        codes, names, all_text = _factorized(array)
    except (TypeError, ValueError):  # reading it as numbers says what is wrong, and where
        return None
    words = 2 * len(names) <= (codes >= 0).sum() and not any(map(_NUMERIC.match, names))
    return _pooled(codes, names) if all_text and (words or _is_declared(y)) else None
