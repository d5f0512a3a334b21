"""What ``fit_many`` returns."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

import dphmm
from dphmm._base import Floats, Integers, cached_property
from dphmm._batch.directory import Saved
from dphmm._batch.work import Success
from dphmm._result import Fit, fit_of
from dphmm._results import Findings, Places, Sizes, change_columns, finding_labels
from dphmm._views import printable, wording

if TYPE_CHECKING:
    import pandas as pd

_MOST_LISTED = 10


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
        return cls(fit, warnings, probability, positions, labels, sizes, version, facts.leaders)


def _joined(labels: list[Any]) -> Any:
    """A series that gives none has no say in their type."""
    import pandas as pd

    given = [each for each in labels if len(each)] or labels[:1] or [[]]
    first, *rest = (pd.Index(each, tupleize_cols=False) for each in given)
    return first.append(rest).array


class Fits(Mapping[Any, Fit]):
    """A read-only mapping from key to :class:`Fit`, in the order given. Made by :func:`fit_many`.

    A series that failed is in ``errors`` instead. Results that went to a directory are read from
    it at each look-up.
    """

    def __init__(self, entries: dict[Hashable, Entry], errors: dict[Hashable, str]) -> None:
        self._entries = entries
        self._errors = errors

    def __getitem__(self, key: Any) -> Fit:
        if key in self._errors:
            raise KeyError(f"{key!r} was not fitted: {self._errors[key]}")
        fit = self._entries[key].fit
        return fit_of(fit.read()[0].record) if isinstance(fit, Saved) else fit

    def __contains__(self, key: object) -> bool:
        return key in self._entries

    def __iter__(self) -> Iterator[Any]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    @property
    def errors(self) -> Mapping[Any, str]:
        """Why each series that has no result failed."""
        return MappingProxyType(self._errors)

    @property
    def warnings(self) -> Mapping[Any, tuple[Warning, ...]]:
        """The warnings that ``fit`` would have given, for the series that have any."""
        return MappingProxyType({k: e.warnings for k, e in self._entries.items() if e.warnings})

    @property
    def versions(self) -> Mapping[Any, str | None]:
        """The version of dphmm that made each result. None if it was saved without one."""
        return MappingProxyType({key: entry.version for key, entry in self._entries.items()})

    @property
    def _older(self) -> list[str | None]:
        return [version for version in self.versions.values() if version != dphmm.__version__]

    @property
    def _files(self) -> dict[Any, Path]:
        return {k: e.fit.path for k, e in self._entries.items() if isinstance(e.fit, Saved)}

    @cached_property
    def changes(self) -> pd.DataFrame:
        """A row per change of every series: ``key``, then the columns of :attr:`Fit.changes`."""
        import pandas as pd

        entries = list(self._entries.values())
        keys = pd.Index(list(self._entries), tupleize_cols=False)
        positions = np.concatenate([np.empty(0, np.int64), *(e.positions for e in entries)])
        labels = _joined([entry.labels for entry in entries])
        probability = np.concatenate([np.empty(0), *(entry.probability for entry in entries)])
        places = Places(positions[::3], probability, positions[1::3], positions[2::3])
        measured = Sizes.joined([entry.measured() for entry in entries])
        columns = change_columns(places, [labels[i::3] for i in range(3)], measured)
        if any(entry.leaders is not None for entry in entries):
            leaders = (entry.leaders or [None] * len(entry.probability) for entry in entries)
            columns["column"] = pd.Series([x for each in leaders for x in each], dtype=object)
        return pd.DataFrame({"key": keys.repeat([len(e.probability) for e in entries]), **columns})

    def _passing(self, key: Hashable) -> Fit:
        """Not the kept fit itself, which would keep all that is worked out for it."""
        return fit_of(self[key]._record)

    @property
    def findings(self) -> pd.DataFrame:
        """A row per finding, the largest first: ``key``, then those of :attr:`Fit.findings`."""
        return self._ranked[0]

    @cached_property
    def _ranked(self) -> tuple[pd.DataFrame, list[Hashable]]:
        """The findings, and each row's key as it was given: pandas may turn None into NaN."""
        import pandas as pd

        parts, labels, leaders, owners = [], [], [], []
        for key in self:
            fit = self._passing(key)
            parts.append(fit._facts.findings)
            owners += [key] * len(parts[-1])
            labels.append(finding_labels(fit._record.data.time, parts[-1]))
            leaders += fit._facts.finding_leaders or [None] * len(parts[-1])
        columns = Findings.joined(parts).columns(*(_joined([x[i] for x in labels]) for i in (0, 1)))
        if any(entry.leaders is not None for entry in self._entries.values()):
            columns["column"] = pd.Series(leaders, dtype=object)
        keys = pd.Index(list(self), tupleize_cols=False).repeat([len(part) for part in parts])
        table = pd.DataFrame({"key": keys, **columns})
        order = np.argsort(-columns["importance"], kind="stable")
        return table.take(order).reset_index(drop=True), [owners[i] for i in order]

    def __str__(self) -> str:
        """After the counts, the largest finding of each series that has one of the largest."""
        try:
            _, owners = self._ranked
            keys = list(dict.fromkeys(owners))[:_MOST_LISTED]
            lines = [f"  {key}: {self._passing(key)._report().findings[0]}" for key in keys]
        except (OSError, ValueError):  # the files have been removed or replaced
            return repr(self)
        if more := len(owners) - len(lines):
            lines.append(f"  Not listed: {wording.counted(more, 'more finding')}.")
        return "\n".join(map(printable, [repr(self), *lines]))

    def __repr__(self) -> str:
        changes = sum(len(entry.probability) for entry in self._entries.values())
        older = f", {len(self._older):,} from another version" if self._older else ""
        return (
            f"<Fits: {len(self):,} fitted, {len(self._errors):,} failed, "
            f"{len(self.warnings):,} with warnings, {changes:,} change{'s' * (changes != 1)}"
            f"{older}>"
        )
