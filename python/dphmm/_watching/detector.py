"""The half of a monitor that detects: points go through a fit's background to the core's filter."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from dphmm import _core
from dphmm._background import Carry
from dphmm._results import Record
from dphmm._watching import widening
from dphmm._watching.alarm import Alarm, Raised, described, reaches
from dphmm._watching.core import Observations, catch_up
from dphmm._watching.lane import Lane
from dphmm._watching.points import Inputs, Points
from dphmm._watching.recipe import Recipe
from dphmm._watching.state import State
from dphmm._watching.timeline import Timeline

_BLOCK = 1 << 15
"""Points between two chances for Ctrl-C."""
_REPLAYED = 20_000
"""The filter starts from this many points of a history."""
_FRESH = 32
"""A change that the filter sees in so many last points of a history, and the fit not, is news."""


class Detector:
    def __init__(self, state: State, watcher: _core.Watcher | None = None) -> None:
        self.state = state
        self.use(watcher)

    def use(self, watcher: _core.Watcher | None) -> None:
        """After any change to the state's recipe or learning."""
        state, self.watcher, self.lane = self.state, watcher, None
        settled = not state.learning and state.inputs == Inputs()
        if settled and state.recipe and state.recipe.preparation.background.is_forgetful:
            self.lane = Lane(state, state.recipe.preparation)

    @property
    def n(self) -> int:
        if self.watcher is not None:
            return self.watcher.size()
        learning = self.state.learning
        return learning.first + len(learning.kept.values) if learning and learning.kept else 0

    def fitted(self) -> tuple[Recipe, _core.Watcher]:
        if self.state.recipe is None or self.watcher is None:
            raise ValueError(f"the monitor is still learning, after {self.n:,} points")
        return self.state.recipe, self.watcher

    def step(self, y: Any, time: Any) -> list[Alarm] | None:
        """None leaves the point, and the wording of what is wrong with it, to `watch`."""
        lane, watcher, state = self.lane, self.watcher, self.state
        if lane is None or watcher is None or not isinstance(y, float | int | np.integer):
            return None
        index = watcher.size()
        try:
            if (point := lane.prepared(float(y), time, index)) is None:
                return None
            value, size = point
            raised = watcher.step(value, size)
        except (ValueError, OverflowError):
            return None
        lane.taken()
        state.remember((value,))
        if time is not None and not state.timeline.add(index, time):
            state.timeline = state.timeline.noting([time], index, self._kept_starts())
        return [] if raised is None else self._judged(Raised(*raised), state.timeline)

    def note(self, points: Points, first: int, raised: Raised | None) -> list[Alarm]:
        """Brings the state up to a filter that has had these points, from the index `first` on."""
        state, (recipe, _) = self.state, self.fitted()
        gaps = None if points.labels is None else state.timeline.gaps(points.labels, first)
        observations, state.carry = recipe.preparation(points, gaps, first, state.carry)
        state.remember(observations.values)
        if points.labels is not None:
            state.timeline = state.timeline.noting(points.labels, first, self._kept_starts())
        if state.learning is not None:
            state.learning = state.learning.keeping(points)
        return [] if raised is None else self._judged(raised, state.timeline)

    def watch(self, points: Points) -> list[Alarm]:
        state, alarms = self.state, []
        while (place := widening.first_stray(self.fitted()[0], points.values)) is not None:
            if points.labels is not None:  # a fault is told by its index in the whole call
                state.timeline.gaps(points.labels, self.n)
            alarms += self._take(points.part(0, place))
            points = points.part(place, len(points.values))
            state.recipe, wider = widening.widened(state, self.fitted()[1], points.values[0])
            self.use(wider)
        return alarms + self._take(points)

    def observations(self, points: Points) -> tuple[Observations, Carry]:
        (recipe, watcher), state, first = self.fitted(), self.state, self.n
        gaps = None if points.labels is None else state.timeline.gaps(points.labels, first)
        prepared, carry = recipe.preparation(points, gaps, first, state.carry)
        if fault := watcher.fault(prepared):
            index, problem = fault
            raise ValueError(f'{problem} at index {index}, under model "{recipe.label}"')
        return prepared, carry

    def _take(self, points: Points) -> list[Alarm]:
        if not len(points.values):
            return []
        observations, self.state.carry = self.observations(points)
        return self._run(observations, points.labels, self.n, self.n + len(points.values))

    def _kept_starts(self) -> Iterator[int]:
        recipe, watcher = self.fitted()
        indices, _, _ = watcher.starts()
        yield from indices.tolist()
        if recipe.provisional:  # a wider model would begin with starts among these
            yield from range(max(self.n - widening.REMEMBERED, 0), self.n)

    def _run(self, observations: Observations, labels: Any, first: int, end: int) -> list[Alarm]:
        """Takes the points up to index `end`, from arrays that begin at index `first`."""
        state, (_, watcher), alarms = self.state, self.fitted(), []
        while (start := watcher.size()) < end:
            fields = watcher.run(observations, start - first, min(start + _BLOCK, end) - first)
            state.remember(observations.values[start - first : watcher.size() - first])
            if fields is not None:
                raised, timeline = Raised(*fields), state.timeline
                if labels is not None and raised.start >= first:
                    timeline = timeline.noting([labels[raised.start - first]], raised.start, ())
                alarms += self._judged(raised, timeline)
        if labels is not None and end > first:
            given = labels if end - first == len(labels) else labels[: end - first]
            state.timeline = state.timeline.noting(given, first, self._kept_starts())
        return alarms

    def _judged(self, raised: Raised, timeline: Timeline) -> list[Alarm]:
        state, (_, watcher) = self.state, self.fitted()
        alarm = described(raised, state, timeline.label(raised.start))
        if not reaches(alarm, state.min_size):
            watcher.defer()
            return []
        state.reported = max(state.reported, alarm.raised_at)
        return [alarm]

    def replay(self, record: Record, offset: int, *, quietly: bool) -> list[Alarm]:
        """Starts a new filter from a fit whose first point has the index `offset`."""
        state, series, n = self.state, record.series, len(record.series)
        state.recipe = recipe = Recipe.of(record)
        state.timeline, state.recent = Timeline.of(series.time), np.zeros(0)
        clock, starts = series.time.clock, np.r_[0, record.unlimited.changepoints]
        recent = max(n - _REPLAYED, 0)
        skipped = int(starts[starts <= recent][-1])
        values = series.values.copy()
        values[skipped + _FRESH : recent] = np.nan  # a regime's first points keep its start
        points = Points.of_series(series)._replace(values=values).part(skipped, n)
        elapsed, local = (
            np.arange(float(n)) if x is None else x for x in (clock.elapsed, clock.local)
        )
        real, wall = (np.diff(x, prepend=-1)[skipped:] for x in (elapsed, local))
        first, end, reported = offset + skipped, offset + n, state.reported
        carry = Carry(float(local[skipped] - wall[0]))
        observations, state.carry = recipe.preparation(points, (real, wall), first, carry)
        watcher = recipe.watcher(state.false_alarms, state.max_starts, first)
        self.use(watcher)
        known = [x for x in (offset + record.unlimited.upper).tolist() if first <= x < reported]
        for last in (*known, reported):
            self._run(observations, points.labels, first, last + 1)
            watcher.acknowledge()
        alarms = self._run(observations, points.labels, first, end - _FRESH if quietly else end)
        state.remember(observations.values[watcher.size() - first :])
        catch_up(watcher, observations, first)
        if points.labels is not None:
            state.timeline = state.timeline.noting(points.labels, first, self._kept_starts())
        return [] if quietly else alarms
