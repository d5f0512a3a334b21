"""The points that the page draws of one fit.

Numbers are joined into text, which the script reads only for the series in view.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from dphmm._background import as_rates
from dphmm._base import Floats, Integers
from dphmm._results import CategoryPosterior, Facts, Findings, Posterior, Record
from dphmm._tables import TablePosterior
from dphmm._views import columns, shares, wording
from dphmm._views.extremes import extremes
from dphmm._views.report import printable
from dphmm._views.scale import Scale

_MOST_AFFECTED = 6
"""Columns that are drawn, beside those that lead a finding."""
_LARGEST = 1e307
"""The script takes differences of what it draws."""


class Pool(dict[str, int]):
    """Texts that many series share, each kept once."""

    def place(self, text: str) -> int:
        return self.setdefault(text, len(self))


def _joined(texts: Iterable[str]) -> str:
    """A repeat is left blank."""
    given = list(texts)
    return ",".join("" if x == last else x for last, x in zip([None, *given], given, strict=False))


def _panel(name: str, values: Floats, level: Floats, scale: Scale) -> dict[str, Any]:
    """The level has the digits that a picture can show, and the values at least six."""
    low, high = np.clip([scale.low, scale.high], -_LARGEST, _LARGEST).tolist()
    largest = max(abs(low), abs(high), 1e-300)
    drawn = int(np.clip(4.5 + np.log10(largest / ((high - low) or largest)), 4, 17))
    read = max(drawn, 6, len(f"{largest:.0f}") * (largest < 1e15))
    return {
        "name": printable(name),
        "range": [float(f"{x:.{drawn + 2}g}") for x in (low, high)],
        "values": _joined(f"{x:.{read}g}" for x in values.tolist()),
        "level": _joined(f"{x:.{drawn}g}" for x in level.tolist()),
    }


class _Panel(NamedTuple):
    name: str
    values: Floats
    level_at: Callable[[Integers], Floats]


def _leader(found: Findings) -> int:
    """The column or the category of one finding."""
    return int(found.covariate[0] if found.kind[0] == "share" else found.column[0])


def _of_record(name: str, record: Record) -> _Panel:
    series = record.series
    if series.sizes is not None:
        name += " per trial" if series.exposure is None else " per unit of exposure"
    return _Panel(
        name, as_rates(series).values, lambda at: Facts(record).curves(per_unit=True)[1][at, 0]
    )


def _of_columns(fit: Posterior, leading: set[int]) -> dict[int, _Panel]:
    if not isinstance(fit, TablePosterior):
        return {0: _of_record(fit._record.data.name or "value", fit._record)}
    shown = sorted(leading.union(columns.most_affected(fit, _MOST_AFFECTED)))
    whole = fit._facts.unlimited()
    return {j: _of_record(columns.name_of(fit, j), whole.column(j)) for j in shown}


def _of_shares(fit: CategoryPosterior, leading: set[int]) -> dict[int, _Panel]:
    series, shown = fit._record.series, list(dict.fromkeys([*shares.shown(fit), *sorted(leading)]))
    edges, observed = shares.observed(series, shown)

    def level_at(category: int, positions: Integers) -> Floats:
        return fit._facts.shares_at(positions)[:, category, 0]

    return {
        j: _Panel(
            f"share of {shares.quoted(series, j)}", x.repeat(np.diff(edges)), partial(level_at, j)
        )
        for j, x in zip(shown, observed, strict=True)
    }


class Picture:
    """A long series keeps the extremes of each of `bins`, and the edges of its findings."""

    def __init__(self, fit: Posterior, found: list[Findings], bins: int) -> None:
        self._fit, self._time = fit, fit._record.data.time
        leading = set(map(_leader, found)) - {-1}
        self._panels = (
            _of_shares(fit, leading)
            if isinstance(fit, CategoryPosterior)
            else _of_columns(fit, leading)
        )
        elapsed = self._time.clock.elapsed
        self._x = np.arange(fit.n, dtype=np.float64) if elapsed is None else elapsed
        edges = np.array([self._edges(x) for x in found], np.int64).ravel()
        kept = [extremes(self._x, panel.values, bins) for panel in self._panels.values()]
        self._kept = np.unique(np.concatenate([*kept, edges, (edges - 1).clip(0)]))

    def _edges(self, found: Findings) -> list[int]:
        """Its start, and what is shaded: its span, or the interval of a step's place."""
        record, start, change = self._fit._record, found.index[0], found.change[0]
        if change >= 0:
            return [start, record.lower[change], record.upper[change]]
        return [start, start, min(found.end[0], self._fit.n - 1)]

    def mark(self, found: Findings) -> dict[str, list[int]]:
        """Its edges among the points that are kept, and the panels that moved, the leader first."""
        fit, shown, moved = self._fit, list(self._panels), [_leader(found)]
        if isinstance(fit, TablePosterior) and found.change[0] >= 0:
            moved += [j for j in shown if fit._record.moves.probability[found.change[0], j] > 0.5]
        return {
            "edges": np.searchsorted(self._kept, self._edges(found)).tolist(),
            "panels": [shown.index(j) for j in dict.fromkeys(moved) if j in shown] or [0],
        }

    def about(self) -> str:
        text, count = wording.counted(self._fit.n, "point"), len(self._fit._record.channels)
        noun = "columns"
        if categories := self._fit._record.channels[0].given.categories:
            text, count, noun = (
                f"{text}, drawn as shares of equal stretches",
                len(categories),
                "categories",
            )
        elif len(self._kept) < self._fit.n:
            text += ", drawn by the highest and lowest of each stretch"
        if len(self._panels) < count:
            text += f"; {len(self._panels):,} of {count:,} {noun} are shown"
        return text

    def axis(self, labels: Pool) -> str:
        """The step to each point from the last, then the step to its label's place in `labels`."""
        places = [labels.place(wording.label(x)) for x in self._time.at(self._kept).tolist()]
        steps = np.diff(self._x[self._kept], prepend=self._x[0]), np.diff(places, prepend=0)
        return ";".join(_joined(f"{x:.10g}" for x in each.tolist()) for each in steps)

    def panels(self) -> list[dict[str, Any]]:
        panels = []
        for name, values, level_at in self._panels.values():
            level = level_at(self._kept)
            scale = Scale.of(values).including(level, 0.25)
            panels.append(_panel(name, values[self._kept], level, scale))
        return panels
