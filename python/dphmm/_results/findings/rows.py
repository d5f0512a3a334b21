"""Findings as arrays, and which of them are listed."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dphmm._base import Floats, Integers
from dphmm._results.record import Limits, Places
from dphmm._results.sizes import Sizes


@dataclass(frozen=True, eq=False)
class Findings:
    """A row for each, in order of time. The first fields are the table's columns."""

    form: NDArray[Any]
    kind: NDArray[Any]
    index: Integers
    end: Integers
    """The length of the series, where a drift goes on to the last point."""
    before: Floats
    after: Floats
    """Of an episode, the level during it."""
    size: Floats
    size_lower: Floats
    size_upper: Floats
    percent: Floats
    total: Floats
    probability: Floats
    importance: Floats

    change: Integers
    """For a step that is a reported change, its row among those. Otherwise -1."""
    covariate: Integers
    """The position of the covariate whose coefficient changed, or -1."""
    column: Integers
    """Its position in a table, or -1 for a correlation."""
    back: Floats
    """The size of an episode's second edge."""
    growth_before: Floats
    growth_after: Floats
    """On logs or counts, a slope over its level, for each step."""

    slivers: int = 0
    """How many more were too small on the plot to be listed."""

    @classmethod
    def of(cls, count: int = 0, **given: Any) -> "Findings":
        """A single value holds for every row. What is not given is blank."""
        return cls(**{k: np.full(count, given.get(k, x), x.dtype) for k, x in _BLANK.items()})  # type: ignore[arg-type]

    @classmethod
    def of_changes(cls, places: Places, sizes: Sizes) -> "Findings":
        at = places.changepoints
        rest = {"probability": places.probability, "change": np.arange(len(at))}
        return cls.of(len(at), index=at, end=at, **sizes._asdict(), **rest)

    @classmethod
    def joined(cls, parts: Sequence["Findings"]) -> "Findings":
        """One part after another."""
        every = [cls.of(), *parts]
        arrays: Any = {k: np.concatenate([getattr(x, k) for x in every]) for k in _BLANK}
        return cls(**arrays, slivers=sum(part.slivers for part in parts))

    def __len__(self) -> int:
        return len(self.index)

    @property
    def bends(self) -> NDArray[np.bool_]:
        return np.asarray((self.kind == "slope") & (self.covariate < 0))

    def take(self, rows: NDArray[Any]) -> "Findings":
        return replace(self, **{name: getattr(self, name)[rows] for name in _BLANK})

    def in_order(self) -> "Findings":
        return self.take(np.argsort(self.index, kind="stable"))

    def once_each(self, ranks: Integers) -> "Findings":
        """Of a table's columns that share a move, the first by rank and then by importance."""
        own = self.change < 0
        keys = np.array([self.change, own * np.sign(self.size), own * self.bends])
        order = np.lexsort((self.index, self.form, *keys))
        ordered, keys = self.take(order), keys[:, order]
        same = (keys[:, 1:] == keys[:, :-1]).all(axis=0) & (ordered.form[1:] == ordered.form[:-1])
        apart = np.abs(np.diff([ordered.index, ordered.end])).max(axis=0, initial=0)
        same &= (apart <= 2 + (ordered.end - ordered.index)[1:] / 4) & (
            np.diff(ordered.column) != 0
        )
        groups = np.append(0, np.cumsum(~same))[: len(self)]
        best = np.lexsort((-ordered.importance, ranks[order], groups))
        firsts = best[np.diff(groups, prepend=-1) > 0]
        importance = np.bincount(groups, ordered.importance).clip(0.0, 1.0)
        return replace(ordered.take(firsts), importance=importance).in_order()

    def within(self, limits: Limits, reported: Integers) -> "Findings":
        """Those that the user asked for, given the changes that are `reported` under the limits."""
        if not limits:
            return self
        large = limits.shortfall(self.size, self.before) >= 1
        large |= (self.form == "episode") & (limits.shortfall(self.back, self.after) >= 1)
        rows = np.flatnonzero(large)
        rows = rows[np.argsort(-self.importance[rows], kind="stable")[: limits.max_changes]]
        kept = self.take(np.sort(rows))
        same = (kept.change >= 0) & np.isin(kept.index, reported)
        return replace(kept, change=np.where(same, np.searchsorted(reported, kept.index), -1))

    def columns(self, time: Any, end_time: Any) -> dict[str, Any]:
        """Those of the table, given the labels of `index` and `end`."""
        own = {name: getattr(self, name) for name in _BLANK} | {"time": time, "end_time": end_time}
        return {name: own[name] for name in _COLUMNS}


_BLANK: dict[str, NDArray[Any]] = {
    **{field.name: np.array(np.nan) for field in fields(Findings)[:-1]},
    **dict.fromkeys(("index", "end", "change", "covariate"), np.array(-1, np.int64)),
    "form": np.array("step", "U7"),
    "kind": np.array("level", "U11"),
    "column": np.array(0, np.int64),
}
_COLUMNS = ["form", "kind", "index", "time", "end", "end_time", *list(_BLANK)[4:13]]
