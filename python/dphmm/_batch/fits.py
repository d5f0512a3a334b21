"""What ``fit_many`` returns."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from copy import copy
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

import dphmm
from dphmm._base import cached_property
from dphmm._batch.directory import Saved
from dphmm._batch.entry import Entry
from dphmm._fleet import Fleet
from dphmm._result import Fit, fit_of
from dphmm._results import Findings, Limits, Places, Sizes, change_columns, screened
from dphmm._storage import replacing
from dphmm._views import overview, page

if TYPE_CHECKING:
    import os

    import pandas as pd
    from matplotlib.figure import Figure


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
        return self._entries[key].opened()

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
        if any(entry.categories for entry in entries):
            owners = (entry for entry in entries for _ in entry.probability)
            names = map(Entry.category, owners, measured.covariate)
            columns["category"] = pd.Series(list(names), dtype=object)
        return pd.DataFrame({"key": keys.repeat([len(e.probability) for e in entries]), **columns})

    def _passing(self, key: Hashable) -> Fit:
        """Not the kept fit itself, which would keep all that is worked out for it."""
        return fit_of(self[key]._record)

    @cached_property
    def _rows(self) -> list[overview.Row]:
        """Every finding, the largest first."""
        return overview.ranked((key, self._passing(key)) for key in self)

    @cached_property
    def findings(self) -> pd.DataFrame:
        """A row per finding: ``key``, those of :attr:`Fit.findings`, and ``relative_size``.

        The last is the part of the size that is sure, over the level. The largest comes first.

        So an eightfold rise has 0.87, and 2 ns that rounds to 3 has 0.
        """
        import pandas as pd

        rows = self._rows
        found = Findings.joined([row.finding for row in rows])
        columns = found.columns(*(_joined([row.labels[i] for row in rows]) for i in (0, 1)))
        if any(entry.leaders is not None for entry in self._entries.values()):
            columns["column"] = pd.Series([row.leader for row in rows], dtype=object)
        places = {key: place for place, key in enumerate(self)}
        keys = pd.Index(list(self), tupleize_cols=False).take([places[row.key] for row in rows])
        sizes = np.array([row.relative_size for row in rows], np.float64)
        columns["relative_size"] = sizes
        if any(entry.categories for entry in self._entries.values()):
            names = map(Entry.category, (self._entries[row.key] for row in rows), found.covariate)
            columns["category"] = pd.Series(list(names), dtype=object)
        return pd.DataFrame({"key": keys, **columns})

    @cached_property
    def coincidences(self) -> pd.DataFrame:
        """A row per ``time`` at which several series moved, with their ``count`` and ``keys``."""
        import pandas as pd

        shared = overview.coincidences(self._rows)
        return pd.DataFrame(
            {
                "time": _joined([rows[0].labels[0] for rows in shared]),
                "count": np.array(list(map(len, shared)), np.int64),
                "keys": pd.Series([[row.key for row in rows] for rows in shared], dtype=object),
            }
        )

    def limit(
        self,
        *,
        min_size: float | str | None = None,
        max_changes: int | None = None,
        worse: Literal["up", "down"] | Mapping[Any, Literal["up", "down"] | None] | None = None,
        since: Any = None,
        strict: bool | None = None,
    ) -> Fits:
        """The same batch with only the findings that count. A gate fails if any is left.

        It starts from all the findings, whatever limits the batch had.

        `worse` and `since` cut the findings alone, and are not saved. A step is recent if the last
        quarter of its place's posterior is, and a ramp if its end is. An earlier episode's return
        counts as a step. A change of shape is worse if the mean moved that way by half an SD.

        Args:
            min_size: As in :meth:`Fit.limit`.
            max_changes: Likewise, for each series.
            worse: The direction that counts: "up" or "down", or a mapping from key to those.
            since: The first label or time that counts.
            strict: Judges the findings against what chance gives in a batch like this one, and
                looks again at the last few points. The default is to, with `worse` or `since`.
        """
        limits = Limits(min_size, max_changes)
        left = screened(((key, self._passing(key)) for key in self), worse, since, strict)
        entries = self._entries.items()
        limited = {key: x.limited(replace(limits, screened=left[key])) for key, x in entries}
        return Fits(limited, self._errors)

    def monitor(self, false_alarms: float = 1e-4, **settings: Any) -> Fleet:
        """Goes on from these fits, with a monitor for each key. Any other key starts cold.

        Args:
            false_alarms: The most that may be expected for each point of each key.
            settings: Those of :class:`Fleet`. Its model and background are for new keys.
        """
        fleet = Fleet(false_alarms=false_alarms, **settings)
        for key in self:
            (fit := self._passing(key))._require_series("monitor")
            fleet._adopt(key, fit._onward)
        return fleet

    def _failing(self, errors: Mapping[Any, str]) -> Fits:
        """The same results, with the errors of series that never came to be fitted."""
        fits = copy(self)
        fits._errors = {**errors, **self._errors}  # noqa: SLF001
        return fits

    def _overview(self) -> overview.Overview:
        limited = any(entry.limits for entry in self._entries.values())
        return overview.Overview(self._rows, len(self), self._errors, len(self.warnings), limited)

    def summary(self) -> str:
        """The totals, the largest findings and the coincidences. Printing shows the same."""
        return self._overview().text()

    def to_markdown(self) -> str:
        """The same as a table for a pull request."""
        return self._overview().markdown()

    def report(self, path: str | os.PathLike[str]) -> None:
        """Writes the ranked findings, and a plot of each series, as one HTML file."""
        fits = ((key, self._passing(key)) for key in self)
        written = page.of_many(self._overview(), fits, self.warnings)
        with replacing(path) as file:
            file.write(written)

    def plot(self, *, ax: Any = None) -> Figure:
        """Draws the series against time, with a mark for each finding (the extra ``plot``).

        Args:
            ax: One Axes, or two to have the count of series that moved above the marks. The
                default is a new pyplot figure with both.
        """
        from dphmm._views import plots

        return plots.batch.draw(self._overview(), self, lambda key: self[key]._record.data.time, ax)

    def _repr_html_(self) -> str:
        return self._overview().html()

    def __str__(self) -> str:
        try:
            return self.summary()
        except (OSError, ValueError):  # the files have been removed or replaced
            return repr(self)

    def __repr__(self) -> str:
        changes = sum(len(entry.probability) for entry in self._entries.values())
        older = f", {len(self._older):,} from another version" if self._older else ""
        return (
            f"<Fits: {len(self):,} fitted, {len(self._errors):,} failed, "
            f"{len(self.warnings):,} with warnings, {changes:,} change{'s' * (changes != 1)}"
            f"{older}>"
        )
