"""A series cut at a date: the history that is fitted, and the span that it predicts."""

from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dphmm._background import Controls
from dphmm._base import Floats
from dphmm._results import Future, Record, describe
from dphmm._series import Series, TimeAxis, spans
from dphmm._views import wording

FEWEST = 12
"""Values in a history. Fewer say too little about the noise."""


def _from(given: Any, time: TimeAxis, name: str) -> tuple[int, int]:
    """The first row that is not wholly before a label, and the first that is after it."""
    if given is None or isinstance(given, bool | np.bool_ | slice) or np.ndim(given):
        raise TypeError(f"{name} must be one label of the series, not {given!r:.60}")
    ends = replace(time, labels=getattr(time.labels, "end_time", time.labels))  # of periods
    try:
        until = np.flatnonzero(spans.covered([spans.Span(None, given)], time, name))
        onward = np.flatnonzero(spans.covered([spans.Span(given, None)], ends, name))
    except ValueError as error:
        raise ValueError(str(error).replace(" to None", "").replace("None to ", "")) from None
    if not (len(onward) and len(until)):
        first, last = map(wording.label, time.index[[0, -1]])
        raise ValueError(
            f"{name} {wording.label(given)} is outside the series, "
            f"which runs from {first} to {last}"
        )
    return int(onward[0]), int(until[-1]) + 1


def _first_rows(series: Series, count: int) -> Series:
    time = series.time
    time = replace(time, n=count, labels=None if time.labels is None else time.labels[:count])
    return replace(series.take(slice(count)), time=time, name=series.name, source=series.source)


def _matrix(columns: dict[str, Floats], count: int) -> Floats:
    return np.array(list(columns.values())).reshape(-1, count).T


@dataclass(frozen=True, eq=False)
class Span:
    series: Series
    """Up to the span's last point."""
    start: int
    known: NDArray[np.bool_]
    """The rows that have a value and the further inputs that they need, and are not ignored."""

    @classmethod
    def of(cls, series: Series, start: Any, end: Any, ignored: NDArray[np.bool_]) -> "Span":
        if disorder := series.time.disorder():
            where = disorder.partition(", and points")[0]
            raise ValueError(f"{where}, so no date divides the series: sort by time")
        first, beyond = _from(start, series.time, "start")
        stop = len(series) if end is None else _from(end, series.time, "end")[1]
        if stop < first or stop == first < beyond:
            raise ValueError(f"end {wording.label(end)} is before start {wording.label(start)}")
        known = np.zeros(len(series), bool)
        known[series.scored_rows()] = True
        known &= ~ignored
        known[:first] &= ~np.isnan(_matrix(series.controls, len(series))[:first]).any(axis=1)
        if (count := known[:first].sum()) < FEWEST:
            raise ValueError(
                f"too little history: a prediction takes at least {FEWEST} values before start, "
                f"and there are {count} before {wording.label(start)}"
            )
        if not known[first:stop].any():
            raise ValueError(
                f"there is no value from {wording.label(start)} to "
                f"{'the end' if end is None else wording.label(end)}: every point there is "
                "missing, ignored, or lacks a further input"
            )
        return cls(_first_rows(series, stop), first, known[:stop])

    def _controlled(self, weights: Floats) -> "Span":
        """Without the points that lack a control which the fit uses."""
        known = self.known.copy()
        for name in compress(self.series.controls, weights):
            known &= ~np.isnan(self.series.controls[name])
            if not known[self.start :].any():
                raise ValueError(
                    f"no point from start on has a value and the controls, for lack of {name!r}: "
                    "fill its gaps, or leave it out"
                )
        return replace(self, known=known)

    @property
    def history(self) -> Series:
        return _first_rows(self.series, self.start)

    def _times(self, past: TimeAxis) -> list[Floats]:
        """Elapsed and local, on the history's clock, whose typical step may be another."""
        own, whole = past.clock, self.series.time.clock
        if own.unit != whole.unit:
            raise ValueError(
                f"the history's times go by the {own.unit}, and those after start do not: "
                "give both the same spacing, or leave out the points that break it"
            )
        rows, times = np.arange(float(len(self.series))), []
        for before, every in ((own.elapsed, whole.elapsed), (own.local, whole.local)):
            before, every = (rows if x is None else x for x in (before, every))
            since = (every[self.start :] - every[self.start - 1]) * whole.step / own.step
            times.append(before[self.start - 1] + since.round(9))
        return times

    def after(self, record: Record) -> tuple["Span", Future]:
        """The span as the fit can predict it. Gaps in its inputs get values that do no harm."""
        described = describe(record.unlimited)
        span = self._controlled(described.background.part(Controls).weights)
        later, known = self.series.take(slice(self.start, None)), span.known[self.start :]
        elapsed, local = self._times(record.series.time)
        sizes = np.ones(len(later)) if later.sizes is None else np.where(known, later.sizes, 1)
        nearest = np.maximum.accumulate(np.where(known, np.arange(len(later)), known.argmax()))
        covariates, controls = (
            np.nan_to_num(_matrix(x, len(later))[nearest])
            for x in (later.covariates, later.controls)
        )
        return span, Future(described, elapsed, local, sizes, covariates, controls, observed=True)
