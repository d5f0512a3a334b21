"""The shifts that one series may have: its findings, and any in its last few points."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dphmm._base import Floats, Integers
from dphmm._results.findings import Findings
from dphmm._results.record import Record
from dphmm._results.screening import evidence
from dphmm._results.screening.points import FEW, MANY, Points
from dphmm._results.sizes import percent_of

_SHORTEST_BASE = 5
_VISIBLE = 1.0
"""Interquartile ranges, below which a few points show no shift."""


class Recent(NamedTuple):
    step: Findings
    log_factor: float
    since: int
    """The row from which it takes the level to have held until then."""


@dataclass(frozen=True, eq=False)
class Candidates:
    found: Findings
    points: Points | None
    """None for several columns, regressions, categories and shapes, whose findings stand."""
    steady: bool
    """Its regimes are levels in white noise."""

    @classmethod
    def of(cls, record: Record, found: Findings) -> "Candidates":
        if (
            record.data is not record.channels[0].given
            or record.series.covariates
            or record.series.categories
            or record.background.of_shapes
        ):
            return cls(found, None, steady=False)
        kind, white = record.as_given.traits, record.background.noise_option == "white"
        moves = kind.trend or kind.lags or not white or (found.form == "drift").any()
        levels = found.take(found.kind == "level")
        return cls(found, Points.of(record, np.r_[levels.index, levels.end]), steady=not moves)

    def _edges(self, points: Points) -> Integers:
        """Where the level came to rest."""
        ends = np.searchsorted(points.rows, self.found.end[self.found.kind == "level"])
        return np.union1d(0, ends)

    def _log_factor(self, points: Points, row: int, tails: evidence.Tails) -> float:
        """From a finding's two sides, as far as the next level. The shorter may have shifted."""
        found, edges = self.found, self._edges(points)
        start, end = np.searchsorted(points.rows, [found.index[row], found.end[row]]).tolist()
        first = int(edges[edges < start].max(initial=0))
        last = int(points.cuts[points.cuts > end].min(initial=len(points.rows)))
        before, after = (
            (first, start),
            (start, end) if found.form[row] == "episode" else (end, last),
        )
        if found.form[row] == "drift":
            before, after = (start, (start + end) // 2), ((start + end) // 2, end)
        if found.kind[row] in ("spread", "dynamics"):
            steps = np.abs(np.diff(points.values, prepend=np.median(points.values)))
            points = points._replace(values=steps)
        earlier, later = points.values[slice(*before)][-MANY:], points.values[slice(*after)][:MANY]
        if not (len(earlier) and len(later)):
            return 0.0
        if len(earlier) >= len(later):
            base, few = points.base(*before), later[:FEW]
        else:
            base, few = points.base(after[0], after[0] + len(later)), earlier[-FEW:]
        near = evidence.of_few(base, few, tails) if len(base) >= _SHORTEST_BASE else 0.0
        return max(near, evidence.of_many(earlier, later))

    def log_factors(self, tails: evidence.Tails) -> Floats:
        """Of the findings."""
        if self.points is None:
            return np.full(len(self.found), np.inf)
        factors = [self._log_factor(self.points, row, tails) for row in range(len(self.found))]
        ends = np.log(FEW) * (self.found.form == "episode")  # among which its own was chosen
        return np.asarray(factors - ends)

    def _base_starts(self, points: Points) -> tuple[int, int]:
        """Of the last regime that began before the last few points, and of the very last."""
        edges = self._edges(points)
        return int(edges[edges < len(points.rows) - FEW].max(initial=0)), int(edges[-1])

    def usual(self) -> Floats:
        """Standardised values from before the last few."""
        if self.points is None:
            return np.zeros(0)
        base = self.points.values[self._base_starts(self.points)[0] : -FEW][-MANY:]
        return evidence.standardised(base, base) if len(base) >= _SHORTEST_BASE else np.zeros(0)

    def recent(self, tails: evidence.Tails) -> list[Recent]:
        """The likeliest step among the last few points, which a fit may take for wild ones."""
        if (points := self.points) is None:
            return []
        found, n = [], len(points.rows)
        if not self.steady:  # a level that moves shows only a leap at the last point
            leaps = np.diff(points.values)
            if n > _SHORTEST_BASE + 1 and (factor := _if_visible(leaps[:-1], leaps[-1:], tails)):
                step = _step(points, n - 1 - _SHORTEST_BASE, n - 1)
                found.append(Recent(step, factor, int(points.rows[-2])))
            return found
        for first in sorted(set(self._base_starts(points))):
            starts = range(max(n - FEW, first + 1), n)
            pairs = ((points.base(first, x, until=x), points.values[x:]) for x in starts)
            factors = np.array([_if_visible(*pair, tails) or -np.inf for pair in pairs])
            if np.isfinite(factors).any():
                step = _step(points, first, starts[int(factors.argmax())])
                found.append(Recent(step, np.logaddexp.reduce(factors), int(points.rows[first])))
        return found


def _if_visible(base: Floats, few: Floats, tails: evidence.Tails) -> float | None:
    base = base[-MANY:]
    if len(base) < _SHORTEST_BASE or abs(np.median(evidence.standardised(few, base))) < _VISIBLE:
        return None
    return evidence.of_few(base, few, tails)


def _step(points: Points, first: int, start: int) -> Findings:
    """Between two medians. Its interval is the base's 95% range over the root of the count."""
    base, few = points.plain[first:start][-MANY:] * points.unit, points.plain[start:] * points.unit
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
