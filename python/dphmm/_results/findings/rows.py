"""Findings as arrays, and which of them are listed."""

from collections.abc import Sequence
from dataclasses import MISSING, dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dphmm._base import Floats, Integers, amended
from dphmm._results.findings.level import NEAR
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
    """The position of the covariate whose coefficient changed, or of the category, or -1."""
    column: Integers
    """Its position in a table, or -1 for a correlation."""
    back: Floats
    """The size of an episode's second edge."""
    growth_before: Floats
    growth_after: Floats
    """On logs or counts, a slope over its level, for each step."""

    slivers: int = 0
    """How many more were too small on the plot to be listed."""
    scatter: float = 0.0
    """The SD of the working values about the path that these tell."""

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
        every = parts or [cls.of()]
        arrays: Any = {k: np.concatenate([getattr(x, k) for x in every]) for k in _BLANK}
        return cls(**arrays, slivers=sum(part.slivers for part in parts))

    def __len__(self) -> int:
        return len(self.index)

    @property
    def bends(self) -> NDArray[np.bool_]:
        return np.asarray((self.kind == "slope") & (self.covariate < 0))

    @property
    def lasting(self) -> NDArray[np.bool_]:
        """Which are steps or ramps of the level."""
        return np.asarray((self.kind == "level") & ((self.form == "step") | (self.form == "ramp")))

    def take(self, rows: NDArray[Any]) -> "Findings":
        return amended(self, **{name: getattr(self, name)[rows] for name in _BLANK})

    def in_order(self) -> "Findings":
        return self.take(np.argsort(self.index, kind="stable"))

    def _shared_with(self, i: int) -> NDArray[np.bool_]:
        """The moves of other columns that are this one, though noise gave them another form."""
        index, end, form = self.index[i], self.end[i], self.form[i]
        margin = NEAR + (end - index) / 4
        same = (np.abs(self.index - index) <= margin) & (np.abs(self.end - end) <= margin)
        if form == "ramp":
            middles = np.abs(self.index + self.end - index - end) / 2 <= margin
            same |= middles & self.lasting
        same &= (self.form == "episode") == (form == "episode")
        same &= (np.sign(self.size) == np.sign(self.size[i])) & (self.kind == self.kind[i])
        return np.asarray(same & (self.column != self.column[i]))

    def once_each(self, ranks: Integers) -> "Findings":
        """Of a table's columns that share a move, the first by rank and then by importance."""
        groups = np.where(self.change >= 0, self.change, -1 - np.arange(len(self)))
        free = np.ones(len(self), bool)
        longest_first = np.argsort(self.index - self.end, kind="stable")
        for i in longest_first[self.change[longest_first] < 0].tolist():
            if free[i]:
                shared = np.isin(groups, groups[free & self._shared_with(i)])
                groups[shared], free[shared], free[i] = groups[i], False, False
        groups = np.unique(groups, return_inverse=True)[1]
        best = np.lexsort((-self.importance, ranks, groups))
        firsts = best[np.diff(groups[best], prepend=-1) > 0]
        importance = np.bincount(groups, self.importance).clip(0.0, 1.0)
        return replace(self.take(firsts), importance=importance).in_order()

    def within(self, limits: Limits, reported: Integers) -> "Findings":
        """Those that the user asked for. Any that tell the changes `reported` then come first."""
        if not limits:
            return self
        large = limits.shortfall(self.size, self.before) >= 1
        large |= (self.form == "episode") & (limits.shortfall(self.back, self.after) >= 1)
        earlier, through = np.searchsorted(reported, [self.index - NEAR, self.end + NEAR + 1])
        holds = earlier < through
        order = np.lexsort((-self.importance, holds & (self.form == "drift"), ~holds))
        kept = self.take(np.sort(order[large[order]][: limits.max_changes]))
        same = (kept.change >= 0) & np.isin(kept.index, reported)
        return replace(kept, change=np.where(same, np.searchsorted(reported, kept.index), -1))

    def columns(self, time: Any, end_time: Any) -> dict[str, Any]:
        """Those of the table, given the labels of `index` and `end`."""
        own = {name: getattr(self, name) for name in _BLANK} | {"time": time, "end_time": end_time}
        return {name: own[name] for name in _COLUMNS}


_BLANK: dict[str, NDArray[Any]] = {
    **{field.name: np.array(np.nan) for field in fields(Findings) if field.default is MISSING},
    **dict.fromkeys(("index", "end", "change", "covariate"), np.array(-1, np.int64)),
    "form": np.array("step", "U7"),
    "kind": np.array("level", "U11"),
    "column": np.array(0, np.int64),
}
_COLUMNS = ["form", "kind", "index", "time", "end", "end_time", *list(_BLANK)[4:13]]
