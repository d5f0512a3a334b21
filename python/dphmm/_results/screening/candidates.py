"""The shifts that one series may have: its findings, and any in its last few points."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dphmm._background import as_rates, scatter
from dphmm._base import Floats, Integers
from dphmm._results.findings import Findings
from dphmm._results.fitted import curves
from dphmm._results.record import Record
from dphmm._results.screening import evidence
from dphmm._results.sizes import percent_of

_FEW = 12
_MANY = 200
"""The most points on a side of a shift that count, for each kind of evidence."""
_SHORTEST_BASE = 5
_VISIBLE = 1.0
"""Interquartile ranges, below which a few points show no shift."""


class Points(NamedTuple):
    """One value for each measurement, free of the season, with its outliers and without ties."""

    rows: Integers
    values: Floats
    """Over `unit`, so that they are safe to subtract."""
    plain: Floats
    """The same with their ties."""
    unit: float

    @classmethod
    def of(cls, record: Record) -> "Points":
        background = record.background
        values = as_rates(record.series.without(background.blind(record.series))).values
        if background.effects:
            mean, level = (x[:, 0] for x in curves(record, per_unit=True))
            gaussian = record.as_given.traits.gaussian
            values = background.adjusted(values, mean, level, gaussian=gaussian)
        rows, clock = np.flatnonzero(np.isfinite(values)), record.series.time.clock
        unit = float(np.abs(values[rows]).max(initial=1e-300))
        values = values[rows] / unit
        if clock.has_repeats and clock.elapsed is not None:
            firsts = np.flatnonzero(np.diff(clock.elapsed[rows], prepend=-1))
            rows, values = (
                rows[firsts],
                np.array(list(map(np.median, np.split(values, firsts[1:])))),
            )
        steps = np.diff(np.unique(values))
        return cls(rows, values + steps.min(initial=1) * scatter(rows), values, unit)


def _log_factor(before: Floats, after: Floats, tails: evidence.Tails) -> float:
    """The shorter side is the one that may have shifted."""
    if min(len(before), len(after)) == 0:
        return 0.0
    before, after = before[-_MANY:], after[:_MANY]
    base, few = (before, after[:_FEW]) if len(before) >= len(after) else (after, before[-_FEW:])
    near = evidence.of_few(base, few, tails) if len(base) >= _SHORTEST_BASE else 0.0
    return max(near, evidence.of_many(before, after))


@dataclass(frozen=True, eq=False)
class Candidates:
    found: Findings
    points: Points | None
    """None for several columns and for regressions, whose findings are taken as they are."""
    steady: bool
    """Its regimes are levels in white noise."""

    @classmethod
    def of(cls, record: Record, found: Findings) -> "Candidates":
        if record.data is not record.channels[0].given or record.series.covariates:
            return cls(found, None, steady=False)
        kind, white = record.as_given.traits, record.background.noise_option == "white"
        moves = kind.trend or kind.lags or not white or (found.form == "drift").any()
        return cls(found, Points.of(record), steady=not moves)

    def _edges(self, points: Points) -> Integers:
        """Where the level came to rest."""
        ends = np.searchsorted(points.rows, self.found.end[self.found.kind == "level"])
        return np.union1d(0, ends)

    def _sides(self, points: Points, row: int) -> tuple[Floats, Floats]:
        """Of a finding, as far as the next level on each side."""
        found, values, edges = self.found, points.values, self._edges(points)
        start, end = np.searchsorted(points.rows, [found.index[row], found.end[row]])
        if found.kind[row] in ("spread", "dynamics"):
            values = np.abs(np.diff(values, prepend=np.median(values)))
        if found.form[row] == "drift":
            return values[start : (start + end) // 2], values[(start + end) // 2 : end]
        others = np.searchsorted(points.rows, found.index[found.kind == "level"])
        first, last = (
            edges[edges < start].max(initial=0),
            others[others > end].min(initial=len(values)),
        )
        return values[first:start], values[start:end] if found.form[row] == "episode" else values[
            end:last
        ]

    def log_factors(self, tails: evidence.Tails) -> Floats:
        """Of the findings."""
        if self.points is None:
            return np.full(len(self.found), np.inf)
        sides = (self._sides(self.points, row) for row in range(len(self.found)))
        ends = np.log(_FEW) * (self.found.form == "episode")  # among which its own was chosen
        return np.asarray([_log_factor(*pair, tails) for pair in sides] - ends)

    def _base_starts(self, points: Points) -> tuple[int, int]:
        """Of the last regime that began before the last few points, and of the very last."""
        edges = self._edges(points)
        return int(edges[edges < len(points.rows) - _FEW].max(initial=0)), int(edges[-1])

    def usual(self) -> Floats:
        """Standardised values from before the last few."""
        if self.points is None:
            return np.zeros(0)
        base = self.points.values[self._base_starts(self.points)[0] : -_FEW][-_MANY:]
        return evidence.standardised(base, base) if len(base) >= _SHORTEST_BASE else np.zeros(0)

    def recent(self, tails: evidence.Tails) -> tuple[Findings, Floats]:
        """The likeliest step among the last few points, which a fit may take for wild ones."""
        found, factors = [], []
        for first in set(self._base_starts(self.points)) if self.points else ():
            assert self.points is not None
            if weighed := _recent_factors(self.points.values[first:], tails, steady=self.steady):
                start = first + max(weighed, key=weighed.__getitem__)
                found.append(
                    _step(self.points, first if self.steady else start - _SHORTEST_BASE, start)
                )
                factors.append(np.logaddexp.reduce(list(weighed.values())))
        return Findings.joined(found), np.array(factors)


def _recent_factors(values: Floats, tails: evidence.Tails, *, steady: bool) -> dict[int, float]:
    """By the first point after the step. A level that moves shows only a leap at the last point."""
    if not steady:
        values = np.diff(values, prepend=values[:1])
    factors = {}
    for start in range(max(len(values) - (_FEW if steady else 1), _SHORTEST_BASE), len(values)):
        base, few = values[:start][-_MANY:], values[start:]
        if abs(np.median(evidence.standardised(few, base))) > _VISIBLE:
            factors[start] = evidence.of_few(base, few, tails)
    return factors


def _step(points: Points, first: int, start: int) -> Findings:
    """Between two medians. Its interval is the base's 95% range over the root of the count."""
    base, few = points.plain[first:start][-_MANY:] * points.unit, points.plain[start:] * points.unit
    before, after, index = np.median(base, keepdims=True), np.median(few), points.rows[start]
    low, high = (np.quantile(base, [0.025, 0.975]) - before) / np.sqrt(len(few))
    size = after - before
    step = Findings.of(1, index=index, end=index, before=before, after=after, size=size)
    squares = ((points.plain - points.plain.mean()) ** 2).sum()
    share = (
        (size / points.unit) ** 2
        * len(few)
        * len(base)
        / (len(few) + len(base))
        / max(squares, 1e-300)
    )
    return replace(
        step,
        size_lower=size - high,
        size_upper=size - low,
        percent=percent_of(size, before, (before > 0) & (after >= 0)),
        probability=np.ones(1),
        importance=share.clip(0, 1),
    )
