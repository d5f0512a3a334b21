"""Which cycles a series has, and their shapes."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from dphmm._background import periods
from dphmm._background.cycle import FEWEST_REPEATS, Cycle, Estimate, estimate
from dphmm._background.season import SURE, Season
from dphmm._background.spectrum import Stretch
from dphmm._base import Floats
from dphmm._series import Clock

_LIKELY = 3.0
"""Enough for the first cycle found from the data, which is then weighed against having none."""
_ENOUGH_POINTS = 16384
_ENOUGH_CYCLES = 24
"""A longer series is not needed for a cycle's shape, and would only take longer."""
_MOST_POINTS = 65536
"""Beyond these, neighbouring points are averaged first."""
_YEARLY_HARMONICS = 26
"""Finer detail than a fortnight does not come back on the same dates."""
_MOST_FOUND = 3
_TURNS = 4
_STRONGER = 0.25
"""Of the calendar's variance, or the noise's: more than a period that is slightly off gains."""


def calendar_periods(n: int, clock: Clock) -> list[float]:
    """Those that the series' steps can show, and that it spans twice."""
    longest = clock.span(n) / FEWEST_REPEATS
    return [period for period in clock.calendar.values() if 2 <= period <= longest]


def brief_periods(n: int, clock: Clock) -> list[float]:
    """Of those, the day and the week."""
    return [period for period in calendar_periods(n, clock) if period <= clock.calendar["weekly"]]


def rows_needed(n: int, clock: Clock, period: float) -> int:
    """How many of the first points a cycle's shape is taken from."""
    return min(n, max(_ENOUGH_POINTS, round(_ENOUGH_CYCLES * period * n / clock.span(n))))


class _Values:
    """A series' observed values, tamed and in units of their own size."""

    def __init__(self, values: Floats, clock: Clock) -> None:
        self._values, self._clock = values, clock
        self.n = len(values)
        self.span = clock.span(self.n)
        sample = values[:: 1 + self.n // 4096]
        sample = np.sort(sample[~np.isnan(sample)]) / 16
        trim = math.ceil(len(sample) / 50)
        low, high = (sample[trim], sample[-1 - trim]) if len(sample) > 4 else (0, 0)
        low, high = (low, high) if low < high or not len(sample) else sample[[0, -1]]
        self.unit = 16 * min(float(high - low), 1e306)
        self._centre = 8 * float(low + high)
        self.taken: list[Cycle] = []

    def stretch(self, first: int, count: int, width: int = 1) -> Stretch:
        """Less the cycles taken so far, in averages of `width` points."""
        rows, local = slice(first, min(first + count, self.n)), self._clock.local
        values = self._values[rows]
        times = local[rows] if local is not None else None
        if times is None and first:
            times = np.arange(rows.start, rows.stop, dtype=np.float64)
        with np.errstate(over="ignore", invalid="ignore"):
            if self.taken:
                values = values.copy()
                for cycle in self.taken:
                    cycle.add_to(values, times, -self.unit)
            if width > 1:
                values = block_means(values, width)
            values = np.clip((values - self._centre) / self.unit, -4, 4)
        if times is None:
            times = (width - 1) / 2 + width * np.arange(len(values), dtype=np.float64)
        elif width > 1:
            times = block_means(times, width)
        known = ~np.isnan(values)
        return Stretch(values, times) if known.all() else Stretch(values[known], times[known])

    def variance_left(self) -> float:
        return float(self.stretch(0, _MOST_POINTS).values.var())

    def estimate(self, period: float) -> Estimate | None:
        """Its freedom is for each point."""
        rows = rows_needed(self.n, self._clock, period)
        yearly = period == self._clock.calendar.get("yearly")
        most = 16 * _YEARLY_HARMONICS * self.span / period if yearly else _MOST_POINTS
        stretch = self.stretch(0, rows, width := math.ceil(rows / min(most, _MOST_POINTS)))
        if len(stretch.values) < 8:
            return None
        found = estimate(stretch, period, _YEARLY_HARMONICS if yearly else self.n)
        return replace(found, freedom=found.freedom / (width * len(stretch.values)))

    def propose(self, hint: float) -> Iterable[float]:
        """From the first points, and for long periods from averages of all."""
        first = self.stretch(0, _ENOUGH_POINTS)
        if proposal := periods.propose(first, hint):
            frequency, error = proposal
            start = _ENOUGH_POINTS // 4
            while start < self.n - _ENOUGH_POINTS:
                start = min(4 * start, self.n - _ENOUGH_POINTS)
                if len((later := self.stretch(start, _ENOUGH_POINTS)).values) > 16:
                    frequency, error = periods.refine(first, later, frequency)
            yield periods.as_period(frequency, error, self.span)
        if self.n > _ENOUGH_POINTS:
            width = math.ceil(self.n / _ENOUGH_POINTS * 4)
            if proposal := periods.propose(self.stretch(0, self.n, width), hint):
                yield periods.as_period(*proposal, self.span)


def _season(data: _Values, estimates: list[Estimate], found: int) -> Season:
    cycles = tuple(Cycle(cycle.period, cycle.table * data.unit) for cycle in data.taken)
    return Season(cycles, min(sum(e.freedom for e in estimates), 0.5), found)


def fit(values: Floats, clock: Clock, given: Iterable[float], *, if_sure: bool = False) -> Season:
    """The cycles of these periods, or with `if_sure` those that stand out from the noise."""
    data, estimates = _Values(values, clock), []
    for period in given:
        found = data.estimate(period) if data.unit else None
        if if_sure and not (found and found.surprise > SURE):
            continue
        estimates.append(found or Estimate(Cycle(period, np.zeros(1)), 0, 0))
        data.taken.append(estimates[-1].cycle)
    return _season(data, estimates, 0)


def _take(data: _Values, period: float, needed: float) -> list[Estimate]:
    """The cycle of this period, if its surprise is enough. It is then taken out of the data."""
    found = data.estimate(period)
    if not (found and found.freedom and found.surprise > needed):
        return []
    data.taken.append(found.cycle)
    return [found]


def _take_calendar(data: _Values, clock: Clock) -> list[Estimate]:
    return [x for period in calendar_periods(data.n, clock) for x in _take(data, period, SURE)]


def _take_first(data: _Values, proposals: Iterable[float], needed: float) -> list[Estimate]:
    """Of periods that were searched for, which must be the more surprising for it."""
    for period in proposals:
        if found := _take(data, period, needed + math.log(data.span / period)):
            return found
    return []


def _is_beside(period: float, cycle: Cycle, span: float) -> bool:
    """Lines just beside a cycle's harmonics only say that its size varies."""
    harmonic = cycle.period / period
    return abs(harmonic - max(1, round(harmonic))) < max(0.05, 2 * cycle.period / span)


def _with_stronger_first(data: _Values, clock: Clock) -> list[Estimate] | None:
    """A strong cycle of another period leaks into the calendar's, so they are fitted in turns."""
    leaked, left = sum(cycle.table.var() for cycle in data.taken), data.variance_left()
    dated: list[Estimate] = []
    for _ in range(_TURNS):
        data.taken = [x.cycle for x in dated]
        stronger = _take_first(data, data.propose(SURE - 1), SURE)
        if not stronger:
            return None
        data.taken = [stronger[0].cycle]
        if not dated and left - (own := data.variance_left()) <= _STRONGER * min(leaked, own):
            return None
        if not (dated := _take_calendar(data, clock)):
            break
    return dated + stronger


def find(values: Floats, clock: Clock) -> Season:
    """The calendar's cycles that stand out from the noise, and then any others."""
    data = _Values(values, clock)
    if not data.unit:
        return Season()
    estimates, found = _take_calendar(data, clock), 0
    while found < _MOST_FOUND:
        needed = _LIKELY if not estimates and data.n <= _ENOUGH_POINTS else SURE
        if not (proposals := list(data.propose(needed - 1))):
            break
        reordered = _with_stronger_first(data, clock) if estimates and not found else None
        estimates = reordered or estimates
        data.taken = [x.cycle for x in estimates]
        if not reordered:
            apart = [
                p for p in proposals if not any(_is_beside(p, c, data.span) for c in data.taken)
            ]
            if not (further := _take_first(data, apart, needed)):
                break
            estimates += further
        found += 1
    return _season(data, estimates, found)


def block_means(values: Floats, width: int) -> Floats:
    """Of the observed values in each whole block."""
    blocks = values[: len(values) // width * width].reshape(-1, width)
    means: Floats = blocks.mean(axis=1)
    if (gaps := np.isnan(means)).any():
        counts = (~np.isnan(blocks[gaps])).sum(axis=1)
        means[gaps] = np.nansum(blocks[gaps], axis=1) / np.where(counts, counts, np.nan)
    return means
