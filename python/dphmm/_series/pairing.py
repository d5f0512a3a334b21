"""Which row of a further input belongs to each point."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from dphmm._base import Integers, interruptible
from dphmm._series.labels import are_years, labels_of
from dphmm._series.matching import alike, meet_without_zone
from dphmm._series.time import TimeAxis

if TYPE_CHECKING:
    import pandas as pd


@interruptible
def _codes(wanted: pd.Index[Any], given: pd.Index[Any]) -> tuple[Integers, Integers]:
    """Each label's number among the distinct ones of `given`, or -1."""
    wanted, given = wanted.copy(), given.copy()  # an index's hash table is not for two threads
    distinct = given.unique()
    return distinct.get_indexer(wanted), distinct.get_indexer(given)


def _counts_rows(labels: pd.Index[Any]) -> bool:
    """Whether they are the 0, 1, 2, ... that pandas gives where there are no labels."""
    return labels.dtype.kind in "iu" and np.array_equal(labels, np.arange(len(labels)))


def _meet_by_chance(*pair: pd.Index[Any]) -> bool:
    """Row numbers have some of the values of a fractional axis, such as its 0."""
    return any(
        one.dtype.kind == "f" and _counts_rows(other) and (np.modf(one.dropna())[0] != 0).any()
        for one, other in (pair, pair[::-1])
    )


def _may_be(time: pd.Index[Any], given: pd.Index[Any]) -> bool:
    """Whether an index may hold these times. A frame's row numbers meet them only by chance."""
    named_alike = given.name is not None and given.name == time.name
    return given.dtype.kind not in "iu" or named_alike or are_years(given)


def _rows(
    wanted: pd.Index[Any], given: pd.Index[Any], name: str, whose: str
) -> Integers | slice | None:
    """The rows of `given` that have the labels `wanted`. None if they have none in common."""
    if wanted is given or (wanted.dtype == given.dtype and wanted.equals(given)):
        return slice(None)
    shown = wanted
    wanted, given = alike(wanted, given)
    if wanted.equals(given):
        return slice(None)
    found, codes = _codes(wanted, given)
    if np.array_equal(found, codes):
        return slice(None)
    if meet_without_zone(wanted, given):
        raise ValueError(
            f"{name} has {whose} times in other rows, and only one of the two has a time zone: "
            "give both a zone with .tz_localize(), or pass its .to_numpy() to pair by position"
        )
    if not (found[np.asarray(wanted.notna())] >= 0).any() or _meet_by_chance(wanted, given):
        return None
    # Frames that were stacked repeat their row numbers, which then identify nothing.
    stacked = wanted.dtype.kind in "iu" and not wanted.is_unique and not are_years(wanted)
    if stacked and len(given) == len(wanted) and _counts_rows(given):
        return None
    if (absent := found < 0).any():
        fault = f"lacks {absent.sum():,} of {whose} labels, such as {shown[absent][0]}"
    elif (repeated := np.bincount(codes)[found] > 1).any():
        fault = f"has {whose} label {shown[repeated][0]} more than once"
    elif stacked:
        fault = f"is not in the order of {whose} labels, which repeat"
    else:
        return np.asarray(np.unique(codes, return_index=True)[1][found])
    raise ValueError(
        f"{name} {fault}: give it the same labels, or pass its .to_numpy() to pair by position"
    )


class Pairing:
    """Pairs by label where the labels settle it, and by position where they share none."""

    def __init__(self, n: int, labels: pd.Index[Any] | None = None) -> None:
        self.n = n
        self.time: pd.Index[Any] | None = None
        """The argument `time`, whose values can be another input's labels."""
        self._labels = labels
        self._by_position: list[tuple[str, pd.Index[Any]]] = []

    def rows(self, value: object, name: str) -> Integers | slice:
        """Where each point is in `value`. Labels that overlap but do not settle it are refused."""
        if (given := labels_of(value)) is None:
            return slice(None)
        rows = self._by_label(given, name)
        if rows is None and len(given) == self.n:
            self._check_position(given, name)
        return slice(None) if rows is None else rows

    def _by_label(self, given: pd.Index[Any], name: str) -> Integers | slice | None:
        rows = None if self._labels is None else _rows(self._labels, given, name, "y's")
        if rows is not None or self.time is None:
            return rows
        return _rows(self.time, given, name, "time's") if _may_be(self.time, given) else None

    def _check_position(self, given: pd.Index[Any], name: str) -> None:
        """Inputs that go with y by position must not contradict each other."""
        for other, labels in self._by_position:
            if isinstance(_rows(labels, given, name, f"{other}'s"), np.ndarray):
                raise ValueError(
                    f"{name} has {other}'s labels in another order, and y's do not say which is "
                    "right: put both in y's order"
                )
        self._by_position.append((name, given))


class FuturePairing(Pairing):
    """Of a forecast's inputs with its steps, whose labels are partly a guess."""

    def __init__(self, past: TimeAxis, future: pd.Index[Any]) -> None:
        super().__init__(len(future))
        self._past, self._future = past, future

    def _by_label(self, given: pd.Index[Any], name: str) -> Integers | slice | None:
        if (len(given) == self.n and _counts_rows(given)) or not self._can_match(given):
            return None
        try:
            return _rows(self._future, given, name, "the forecast's")
        except ValueError:
            if self._past.labels is None or self._go_on_unevenly(self._past.labels, given):
                return None
            raise

    def _can_match(self, given: pd.Index[Any]) -> bool:
        """The steps' labels mean nothing after text, or after rows in no order."""
        if (past := self._past.labels) is None:
            return True
        if self._past.declared and not _may_be(past, given):
            return False
        counted = self._future.dtype.kind in "iuf"
        return not counted or (past.dtype.kind in "iuf" and past.is_monotonic_increasing)

    def _go_on_unevenly(self, past: pd.Index[Any], given: pd.Index[Any]) -> bool:
        """Times that had gaps, such as holidays, may have more."""
        last, given = alike(past[-1:], given)
        in_order = given.is_monotonic_increasing and given.is_unique
        try:
            return self._past.clock.elapsed is not None and in_order and given[0] > last[0]
        except TypeError:
            return False
