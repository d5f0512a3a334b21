"""One result of a batch."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dphmm._base import Floats, Integers
from dphmm._batch.directory import Saved
from dphmm._batch.work import Success
from dphmm._result import Fit, fit_of
from dphmm._results import Limits, Sizes


@dataclass(frozen=True, eq=False)
class Entry:
    """A result or its place on disk, with the little that the table of changes needs."""

    fit: Fit | Saved
    warnings: tuple[Warning, ...]
    probability: Floats
    positions: Integers
    """Each change's index, lower and upper in turn."""
    labels: Any
    """Of those positions."""
    sizes: Sizes | None
    """Of a result on disk. One in memory works them out if it is asked."""
    version: str | None = None
    leaders: list[object] | None = None
    """Of a table: the column that moved most at each change."""
    limits: Limits | None = None
    """Those that take the place of a saved result's own."""
    categories: tuple[str, ...] = ()

    def category(self, position: int) -> str | None:
        return self.categories[position] if self.categories else None

    def measured(self) -> Sizes:
        if isinstance(self.fit, Fit):
            return fit_of(self.fit._record)._facts.sizes
        return self.sizes or Sizes.none()

    @classmethod
    def of(cls, success: Success, place: Saved | None, version: str | None) -> Entry:
        record = success.record
        positions = np.array([record.changepoints, record.lower, record.upper]).ravel("F")
        fit, labels = place or fit_of(record), record.data.time.at(positions)
        facts = fit_of(record)._facts  # not the kept fit's own, which would keep its prefix sums
        sizes = None if place is None else facts.sizes
        warnings, probability = tuple(success.warnings), record.probability.copy()
        entry = cls(fit, warnings, probability, positions, labels, sizes, version, facts.leaders)
        return replace(entry, categories=record.channels[0].given.categories)

    def opened(self) -> Fit:
        if isinstance(self.fit, Fit):
            return self.fit
        fit = fit_of(self.fit.read()[0].record)
        return fit if self.limits is None else fit._limited(self.limits)

    def limited(self, limits: Limits) -> Entry:
        success = Success(self.opened()._limited(limits)._record, list(self.warnings))
        place = self.fit if isinstance(self.fit, Saved) else None
        return replace(Entry.of(success, place, self.version), limits=limits)
