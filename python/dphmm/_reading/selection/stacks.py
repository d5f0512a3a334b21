"""Rows that belong to different series: stacked under labels, or of several frequencies."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..cells.calendar import is_year, split_time
from ..cells.gaps import is_missing
from ..cells.kinds import SUBDIVISION, holds_numbers, holds_years, may_be_parts, sample
from ..cells.table import Cells, Positions, Table, fold, for_each, is_numeric, is_text, labels
from ..errors import NO_TIME, Doubt, Refusal, listing, quote, where_option
from .rows import EVERY

_FREQUENCIES = {
    "year": "annual",
    "quarter": "quarterly",
    "month": "monthly",
    "week": "weekly",
    "date": "daily",
}
_PACKED_MONTH = re.compile(r"(?:1[89]|2[01])\d\d(0[1-9]|1[0-3])")
_OUTCOME = re.compile(r"(?:status|response)(?:.?(?:code|message))?|success|(?:log.?)?level")
_SHARED = 0.8  # of their times, for two labels to run side by side
_ZIGZAG = 5  # how much more a value moves from one label to another than within a label
_MOST_ALTERNATING = 20  # labels
_ROWS = 2000  # that a zigzag is judged by


def _frequency(text: str) -> str | None:
    if packed := _PACKED_MONTH.fullmatch(text):
        return "year" if packed[1] == "13" else "month"
    moment = split_time(text)
    return "year" if is_year(text) else moment and moment.kind


def may_mix(cells: Cells) -> bool:
    """Whether these times are worth searching for several frequencies."""
    if isinstance(cells, pd.Index):
        return False
    seen = set(map(_frequency, sample(cells)))
    if seen != {"year", "month"} if is_numeric(cells) else seen <= {"date", None}:
        return False
    return len(seen) > 1 or any(_frequency(text) not in seen for text in labels(cells)[1])


def finest(table: Table, time: int) -> Table:
    """Of annual, quarterly and monthly rows, only those of the finest kind."""
    kinds = for_each(table.columns[time], _frequency)
    counts = Counter(kinds)
    found = [kind for kind in _FREQUENCIES if kind in counts]
    # A few finer times among many are more likely slips, and are refused as such.
    if len(found) < 2 or counts[found[-1]] < max(2, max(counts.values()) / 4):
        return table
    kept, *others = (f"{counts[kind]:,} {_FREQUENCIES[kind]}" for kind in reversed(found))
    note = f"Of several frequencies, took the {kept} values and left the {' and '.join(others)}."
    return table.take(np.flatnonzero([kind not in found[:-1] for kind in kinds]), note)


@dataclass(frozen=True)
class _Labels:
    """A column that may tell series apart."""

    column: int
    codes: Positions
    texts: list[str]
    is_number: bool


@dataclass(frozen=True)
class Stack:
    """Rows that are about to be read as one series."""

    table: Table
    used: Collection[int]
    column: int | None  # of the values
    values: Callable[[], NDArray[Any] | None]  # None if they cannot be read

    def check_untimed(self, *, allowed: bool, notes: list[str]) -> None:
        """With no times, any labels that recur may be those of series."""
        found = [x for x in self._candidates(numbers=False) if all(x.texts)]
        if not found and not allowed:
            self._check_years(notes)
        if found and not allowed:
            raise Refusal(**self._advice(found[0], f"take all rows as one series with {NO_TIME}"))
        if found:
            name = quote(self.table.name(found[0].column))
            notes.append(f"Joined the rows of every {name} ({listing(found[0].texts, 3)}).")

    def _check_years(self, notes: list[str]) -> None:
        """Years that repeat, beside numbers that may be those of sites or of seasons."""
        years = self.table.columns[0]
        if 0 not in self.used and holds_years(years) and len(set(sample(years))) > 1:
            found = [x for x in self._candidates(numbers=True) if x.column]
            if stacked := next((x for x in found if _share_times(x, labels(years)[0])), None):
                notes.append(Doubt(**self._advice(stacked, f"pass {NO_TIME}", "may have")))

    def check_repeats(self, times: Cells, *, ignored: bool, notes: list[str]) -> None:
        """Refuse labels whose series share times. `ignored` times may be only the coarse part."""
        if len(self.used) == len(self.table.columns) or (ignored and not _may_repeat(times)):
            return
        moments = pd.factorize(times, use_na_sentinel=False)[0]
        if moments.max() + 1 == len(moments):
            return
        found = [x for x in self._candidates(numbers=True) if not self._marks_values(x, moments)]
        if ignored:
            found = [
                x for x in found if not SUBDIVISION.fullmatch(fold(self.table.header[x.column]))
            ]
        # An outcome comes up at every time of a busy log. Only the values can show it a series.
        labelling = (x for x in found if not self._is_outcome(x, moments))
        if stacked := next((x for x in labelling if _share_times(x, moments)), None):
            raise Refusal(**self._advice(stacked), sure=self._is_whole(stacked, moments))
        order = np.arange(len(times)) if ignored else np.argsort(times, kind="stable")
        if stacked := self._alternating(found, order[:_ROWS]):
            if not ignored:
                raise Refusal(**self._advice(stacked))
            notes.append(Doubt(**self._advice(stacked, verb="may have")))

    def check_labelled(self, points: Positions, notes: list[str]) -> None:
        """A point may have several runs, and a column may number them or say when they were."""
        if points.max() + 1 == len(points):
            return
        found = self._candidates(numbers=True)
        if stacked := next((x for x in found if not x.is_number and _in_step(x, points)), None):
            raise Refusal(**self._advice(stacked))
        rows = np.argsort(points, kind="stable")[:_ROWS]
        if stacked := self._alternating(found, rows):
            notes.append(Doubt(**self._advice(stacked, verb="may have")))

    def check_unlabelled(self, times: NDArray[Any], notes: list[str]) -> None:
        """Series may share their times with nothing to tell them apart but their turn."""
        if self.column is None or (values := self.values()) is None:
            return
        rows = np.argsort(times, kind="stable")[:_ROWS]
        turns = np.arange(len(rows)) - np.searchsorted(times[rows], times[rows])
        by_turn = _Labels(self.column, turns, [""] * (int(turns.max()) + 1), is_number=True)
        if _zigzags(by_turn, turns, values[rows]):
            notes.append(
                Doubt(
                    "may have several series: rows that share a time jump in value by turns; "
                    "if they are one, name the times with time= / --time"
                )
            )

    def check_interleaved(
        self, times: NDArray[Any], order: Positions | slice | None, notes: list[str]
    ) -> None:
        """Series that are logged in turn share no time, and are seldom evenly spaced."""
        if not any(is_text(self.table.columns[column]) for column in self._varying()):
            return
        rows = order[:_ROWS] if isinstance(order, np.ndarray) else np.arange(min(len(times), _ROWS))
        steps = np.abs(np.diff(times[rows].astype(np.float64)))
        if len(steps) and steps.max() > 1.2 * steps.min() and (values := self.values()) is not None:
            first = Stack(self.table.take(rows), self.used, self.column, lambda: values[rows])
            if stacked := first._alternating(
                first._candidates(numbers=False), np.arange(len(rows))
            ):
                notes.append(Doubt(**first._advice(stacked, verb="may have")))

    def _is_outcome(self, found: _Labels, moments: Positions) -> bool:
        """Whether labels with a name such as "status" come up at random."""
        if not _OUTCOME.fullmatch(fold(self.table.header[found.column])):
            return False
        sizes = np.bincount(moments[found.codes == np.bincount(found.codes).argmax()])
        sizes = sizes[sizes > 0]
        in_turns = np.count_nonzero(np.diff(found.codes)) >= len(found.texts)
        return bool(in_turns and np.bincount(sizes).max() < _SHARED * len(sizes))

    def _varying(self) -> Iterator[int]:
        """The columns with no role, but for those that repeat one text, such as a unit."""
        for column, cells in enumerate(self.table.columns):
            if column not in self.used and not (is_text(cells) and (cells == cells[0]).all()):
                yield column

    def _candidates(self, *, numbers: bool) -> list[_Labels]:
        """The likeliest first: words before numbers, and few labels before many."""
        found = []
        for column in self._varying():
            cells = self.table.columns[column]
            if (is_number := holds_numbers(cells, marked=True)) and not numbers:
                continue
            codes, texts = labels(cells)
            if 1 < len(texts) <= max(len(cells) / 2, 3 * (numbers and not is_number)):
                found.append(_Labels(column, codes, texts, is_number))
        return sorted(found, key=lambda x: (x.is_number or not all(x.texts), len(x.texts)))

    def _alternating(self, found: list[_Labels], rows: Positions) -> _Labels | None:
        if not found or (values := self.values()) is None:
            return None
        return next((x for x in found if _zigzags(x, x.codes[rows], values[rows])), None)

    def _sizes(self, found: _Labels) -> NDArray[Any]:
        """How many values each label has."""
        cells = None if self.column is None else self.table.columns[self.column]
        return np.bincount(found.codes, None if cells is None else ~for_each(cells, is_missing))

    def _marks_values(self, found: _Labels, moments: Positions) -> bool:
        """Whether it shares times only by rows with no label or value, as an order's lines do."""
        if "" not in found.texts or self._sizes(found)[blank := found.texts.index("")]:
            return False
        codes, times = (pd.factorize(x[found.codes != blank])[0] for x in (found.codes, moments))
        return not codes.any() or not _share_times(replace(found, codes=codes), times)

    def _example(self, stacked: _Labels) -> int:
        """The first of the labels that have nearly the most values."""
        sizes = self._sizes(stacked)
        return int(np.argmax(sizes >= 0.9 * sizes.max()))

    def _is_whole(self, stacked: _Labels, moments: Positions) -> bool:
        """Whether the example is a series by itself, with a row at every time."""
        own = np.unique(moments[stacked.codes == self._example(stacked)])
        is_part = stacked.is_number or may_be_parts(
            self.table.header[stacked.column], stacked.texts
        )
        return bool(len(own) == moments.max() + 1) and not is_part

    def _advice(self, stacked: _Labels, other: str = "", verb: str = "has") -> dict[str, Any]:
        name, key = self.table.name(stacked.column), self.table.handle(stacked.column)
        example = stacked.texts[self._example(stacked)]
        other = other or f"take all rows as one series with --where {quote(f'{key}={EVERY}')}"
        message = (
            f"{verb} several series, told apart by {quote(name)} ({listing(stacked.texts, 5)}); "
            f"select one with {where_option(key, '...')}, "
            f"or fit each with --group {quote(key)}, or {other}"
        )
        return {"message": message, "where": {key: example}}


def _may_repeat(times: Cells) -> bool:
    """Times that only rise, as numbers or as text, are spared a search."""
    return not (times[1:] > times[:-1]).all()


def _share_times(found: _Labels, moments: Positions) -> bool:
    """Whether the labels run side by side, or one after another over the same times."""
    distinct = moments.max() + 1
    pairs = len(np.unique(found.codes.astype(np.int64) * distinct + moments))
    shared = pairs - distinct
    in_blocks = np.count_nonzero(np.diff(found.codes)) < len(found.texts)
    if in_blocks and shared > (len(found.texts) if found.is_number else 0):
        return True
    commonest = np.argsort(-np.bincount(found.codes), kind="stable")[:2]
    one, other = (np.unique(moments[found.codes == code]) for code in commonest)
    both = len(np.intersect1d(one, other))
    shorter, longer = sorted((len(one), len(other)))
    if found.is_number and 2 * longer < distinct:
        return False  # a measurement has too many values for any to be at most times
    # Where the label settles every repeat, a short series may lie within a long one.
    is_key = pairs == len(moments) and shorter >= min(3, distinct / 2)
    return bool(both >= _SHARED * (shorter if is_key else longer))


def _in_step(found: _Labels, points: Positions) -> bool:
    """Whether the commonest label and another are at mostly the same points, and at several."""
    codes, at = np.unique(np.stack([found.codes, points]), axis=1)
    sizes = np.bincount(codes)
    commonest = sizes.argmax()
    shared = np.bincount(codes, np.isin(at, at[codes == commonest]) & (codes != commonest))
    return bool(((shared > 1) & (shared >= _SHARED * sizes)).any())


def _zigzags(found: _Labels, codes: Positions, values: NDArray[Any]) -> bool:
    """Whether the labels take turns, and the values jump with them."""
    known = ~np.isnan(values)
    codes, values = codes[known], values[known].astype(np.float64) / 2
    turns = np.diff(codes) != 0
    if len(found.texts) > _MOST_ALTERNATING or turns.sum() < max(10, len(turns) / 4):
        return False
    by_label = np.argsort(codes, kind="stable")
    within = np.abs(np.diff(values[by_label]))[np.diff(codes[by_label]) == 0]
    across = np.abs(np.diff(values))[turns]
    return len(within) > 0 and bool(np.median(across) / _ZIGZAG > np.median(within))
