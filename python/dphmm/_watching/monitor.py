"""A series, watched as it arrives."""

from __future__ import annotations

import copy
import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from dphmm import _core
from dphmm._background import Request, SeasonSetting
from dphmm._base import checks
from dphmm._models import Model, named
from dphmm._results import Limits, Record
from dphmm._series import Series
from dphmm._storage import Document, archive
from dphmm._watching import band, saving, widening
from dphmm._watching.alarm import Alarm, Raised, described, reaches
from dphmm._watching.lane import Lane
from dphmm._watching.learning import Learning
from dphmm._watching.points import Inputs, Points, checked
from dphmm._watching.preparation import Carry, Prepared
from dphmm._watching.recipe import Recipe
from dphmm._watching.state import State
from dphmm._watching.timeline import Timeline

if TYPE_CHECKING:
    import pandas as pd

MAX_STARTS = 144
_BLOCK = 1 << 15
"""Points between two chances for Ctrl-C."""
_REPLAYED = 20_000
"""The filter starts from this many points of a history."""
_FRESH = 32
"""A change that the filter sees in so many last points of a history, and the fit not, is news."""


def _new_state(false_alarms: float, min_size: float | str | None, max_starts: int) -> State:
    if not 1e-30 <= (rate := checks.number(false_alarms, "false_alarms")) <= 0.1:
        raise ValueError(f"false_alarms is a rate for each point, in 1e-30..0.1, not {rate:g}")
    return State(
        rate, Limits(min_size).min_size, checks.integer(max_starts, "max_starts", 8, 100_000)
    )


class Monitor:
    """Raises an alarm soon after a stream changes. :meth:`Fit.monitor` starts one from a history.

    This one starts cold: it fits its first `warmup` points, and fits again whenever they have
    doubled, until there are 3,000. Use a monitor from one thread at a time.

    Args:
        model: "auto", a model's name, or a model object.
        false_alarms: The most that may be expected for each point.
        min_size: Raises only changes of at least this size: a number, or such as "5%".
        max_starts: The most starts of the current regime that are kept apart.
        warmup: The points before the first fit, and so before the first alarm.
        scale: As in :func:`fit`.
        season: Likewise. The first fit waits for two turns of a given season.
        noise: Likewise.
    """

    def __init__(
        self,
        model: str | Model = "auto",
        *,
        false_alarms: float = 1e-4,
        min_size: float | str | None = None,
        max_starts: int = MAX_STARTS,
        warmup: int = 100,
        scale: Literal["linear", "log", "rank"] | None = None,
        season: SeasonSetting = None,
        noise: Literal["white", "correlated", "drifting"] | None = None,
    ) -> None:
        state, request = (
            _new_state(false_alarms, min_size, max_starts),
            Request(None, scale, season, noise),
        )
        state.learning = Learning(
            named(model), request, checks.integer(warmup, "warmup", 20, 100_000)
        )
        state.learning.check_settings(Series.of(np.zeros(1)))
        self._become(state, None)

    def _become(self, state: State, watcher: _core.Watcher | None) -> None:
        self._state, self._watcher = state, watcher
        self._lane = None
        ready = state.recipe and not state.learning and state.inputs == Inputs()
        if ready and state.recipe and state.recipe.preparation.forgetful:
            self._lane = Lane(state, state.recipe.preparation)

    @classmethod
    def _after(
        cls, record: Record, false_alarms: float, min_size: float | str | None, max_starts: int
    ) -> Monitor:
        monitor, state, series = (
            cls.__new__(cls),
            _new_state(false_alarms, min_size, max_starts),
            record.series,
        )
        size = next((name for name in series.inputs if name != "covariates"), None)
        state.inputs = Inputs(size, tuple(series.covariates))
        if len(record.unlimited.changepoints):
            state.reported = int(record.unlimited.upper[-1])
        cls._become(monitor, state, None)
        cls._replay(monitor, record, 0, quietly=True)
        return monitor

    @classmethod
    def _decoded(cls, document: Document) -> Monitor:
        monitor = cls.__new__(cls)
        cls._become(monitor, *saving.decode(document))
        return monitor

    @property
    def n(self) -> int:
        """The points so far, with those of the history: the index of the next one."""
        if self._watcher is not None:
            return self._watcher.size()
        learning = self._state.learning
        return learning.first + len(learning.kept.values) if learning and learning.kept else 0

    @property
    def ready(self) -> bool:
        """Whether it has a fit, and so can raise alarms."""
        return self._watcher is not None

    @property
    def last_time(self) -> Any:
        """The last label that was given, or None."""
        return next(reversed(self._state.timeline.known.values()), None)

    @property
    def false_alarms(self) -> float:
        return self._state.false_alarms

    @property
    def min_size(self) -> float | str | None:
        return self._state.min_size

    def update(
        self,
        y: Any,
        time: Any = None,
        *,
        exposure: Any = None,
        trials: Any = None,
        covariates: Any = None,
    ) -> list[Alarm]:
        """Takes the next point or points, and returns the alarms that they raise.

        Args:
            y: A number, or a list, array or Series. NaN is missing.
            time: A label for each point. The default is a pandas index, or else the usual spacing.
            exposure: With every point, if the history had it. This and the next two are paired
                with y by position.
            trials: Likewise.
            covariates: Likewise. For one point, a dict or a row.

        Raises:
            ValueError, TypeError: For a bad value or a time out of order. No point is then taken.
        """
        if self._lane is not None:
            alone = exposure is None and trials is None and covariates is None
            if alone and (alarms := self._step(self._lane, y, time)) is not None:
                return alarms
            self._lane.forget()
        further = {"exposure": exposure, "trials": trials, "covariates": covariates}
        points, inputs = self._checked(y, time, further)
        if not len(points.values):
            return []
        state, watcher = copy.copy(self._state), self._watcher
        saved = watcher.state() if watcher and (len(points.values) > 1 or state.learning) else None
        try:
            self._state.inputs = inputs
            return self._learn(points, inputs) if state.learning else self._watch(points)
        except BaseException:
            if watcher is not None and saved is not None:
                watcher.restore(saved)
            self._become(state, watcher)
            raise

    def _step(self, lane: Lane, y: Any, time: Any) -> list[Alarm] | None:
        """None leaves the point, and the wording of what is wrong with it, to the general way."""
        watcher, state = self._watcher, self._state
        if watcher is None or not isinstance(y, float | int | np.integer):
            return None
        index = watcher.size()
        try:
            if (point := lane.prepared(float(y), time, index)) is None:
                return None
            raised = watcher.step(*point)
        except (ValueError, OverflowError):
            return None
        lane.taken()
        state.remember(point[:1])
        if time is not None and not state.timeline.add(index, time):
            state.timeline = state.timeline.noting([time], index, self._kept_starts())
        return [] if raised is None else self._judged(Raised(*raised), state.timeline)

    def _checked(self, y: Any, time: Any, further: Mapping[str, Any]) -> tuple[Points, Inputs]:
        state = self._state
        labelled = None if state.inputs is None else state.timeline.kind is not None
        points, inputs = checked(y, time, further, state.inputs, labelled)
        if points.labels is not None and len(points.values):
            points = points._replace(labels=state.timeline.typed(points.labels))
        return points, inputs

    def _fitted(self) -> tuple[Recipe, _core.Watcher]:
        if self._state.recipe is None or self._watcher is None:
            raise ValueError(f"the monitor is still learning, after {self.n:,} points")
        return self._state.recipe, self._watcher

    def _prepared(self, points: Points) -> tuple[Prepared, Carry]:
        (recipe, watcher), state, first = self._fitted(), self._state, self.n
        gaps = None if points.labels is None else state.timeline.gaps(points.labels, first)
        prepared, carry = recipe.preparation(points, gaps, first, state.carry)
        if fault := watcher.fault(prepared):
            raise ValueError(f'{fault[1]} at index {fault[0]}, under model "{recipe.label}"')
        return prepared, carry

    def _watch(self, points: Points) -> list[Alarm]:
        state, alarms = self._state, []
        while (place := widening.first_stray(self._fitted()[0], points.values)) is not None:
            if points.labels is not None:  # a fault is told by its index in the whole call
                state.timeline.gaps(points.labels, self.n)
            alarms += self._take(points.part(0, place)) if place else []
            points = points.part(place, len(points.values))
            state.recipe, wider = widening.widened(state, self._fitted()[1], points.values[0])
            self._become(state, wider)
        return alarms + self._take(points)

    def _take(self, points: Points) -> list[Alarm]:
        prepared, self._state.carry = self._prepared(points)
        return self._run(prepared, points.labels, self.n, self.n + len(points.values))

    def _kept_starts(self) -> Iterator[int]:
        recipe, watcher = self._fitted()
        yield from watcher.starts()[0].tolist()
        if recipe.provisional:  # a wider model would begin with starts among these
            yield from range(max(self.n - widening.REMEMBERED, 0), self.n)

    def _run(self, prepared: Prepared, labels: Any, first: int, end: int) -> list[Alarm]:
        """Takes the points up to index `end`, from arrays that begin at index `first`."""
        state, watcher, alarms = self._state, self._fitted()[1], []
        while (start := watcher.size()) < end:
            raised = watcher.run(prepared, start - first, min(start + _BLOCK, end) - first)
            state.remember(prepared[0][start - first : watcher.size() - first])
            if raised is not None:
                timeline, index = state.timeline, raised[0]
                if labels is not None and index >= first:
                    timeline = timeline.noting([labels[index - first]], index, ())
                alarms += self._judged(Raised(*raised), timeline)
        if labels is not None and end > first:
            given = labels if end - first == len(labels) else labels[: end - first]
            state.timeline = state.timeline.noting(given, first, self._kept_starts())
        return alarms

    def _judged(self, raised: Raised, timeline: Timeline) -> list[Alarm]:
        watcher = self._fitted()[1]
        alarm = described(raised, self._state, timeline.label(raised.start))
        if not reaches(alarm, self._state.min_size):
            watcher.defer()
            return []
        self._state.reported = max(self._state.reported, alarm.raised_at)
        return [alarm]

    def _learn(self, points: Points, inputs: Inputs) -> list[Alarm]:
        state, alarms = self._state, []
        assert state.learning is not None
        state.learning.check(points, inputs)
        if points.labels is not None:
            state.timeline.gaps(points.labels, self.n)
        while state.learning is not None and len(points.values):
            room, first = state.learning.due - self.n, self.n
            part, points = points.part(0, room), points.part(room, len(points.values))
            if self.ready:
                alarms += self._watch(part)
            elif part.labels is not None:
                state.timeline = state.timeline.noting(part.labels, first, ())
            state.learning = learning = state.learning.keeping(part)
            if self.n == learning.due:
                if (record := learning.fitted(inputs)) is not None:
                    found = self._replay(record, learning.first, quietly=self.ready)
                    alarms += [replace(alarm, raised_at=self.n - 1) for alarm in found]
                state.learning = learning.next(fitted=record is not None)
        self._become(state, self._watcher)
        return alarms + (self._watch(points) if len(points.values) else [])

    def _replay(self, record: Record, offset: int, *, quietly: bool) -> list[Alarm]:
        """Starts a new filter from a fit whose first point has the index `offset`."""
        state, series, n = self._state, record.series, len(record.series)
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
        prepared, state.carry = recipe.preparation(points, (real, wall), first, carry)
        watcher = recipe.watcher(state.false_alarms, state.max_starts, first)
        self._become(state, watcher)
        self._run(prepared, points.labels, first, reported + 1)
        watcher.acknowledge()
        alarms = self._run(prepared, points.labels, first, end - _FRESH * quietly)
        state.remember(prepared[0][watcher.size() - first :])
        while watcher.size() < end:
            if watcher.run(prepared, watcher.size() - first, end - first) is not None:
                watcher.defer()
        if points.labels is not None:
            state.timeline = state.timeline.noting(points.labels, first, self._kept_starts())
        return [] if quietly else alarms

    @property
    def start_probability(self) -> pd.DataFrame:
        """The posterior of the current regime's first point.

        A row has the `probability` that it lies in `first`..`last`. The likeliest of those points
        is the row's index, and has the label `time`.
        """
        import pandas as pd

        indices, probability, first = self._fitted()[1].starts()
        times = [self._state.timeline.label(index) for index in indices.tolist()]
        return pd.DataFrame(
            {
                "time": times,
                "probability": probability,
                "first": first,
                "last": np.r_[first[1:], self.n] - 1,
            },
            pd.Index(indices, name="index"),
        )

    def predict(
        self,
        time: Any = None,
        *,
        level: float = 0.95,
        exposure: Any = None,
        trials: Any = None,
        covariates: Any = None,
    ) -> band.Band:
        """The `median` of the next point, and the `lower` and `upper` ends of its band.

        The band holds the point with probability `level`, allowing for a change and for an outlier.
        The other arguments are those that :meth:`update` would get.
        """
        if not checks.number(level, "level") < 1:
            raise ValueError(f"level is a probability below 1, not {level}")
        recipe, watcher = self._fitted()
        further = {"exposure": exposure, "trials": trials, "covariates": covariates}
        point = self._checked(math.nan, time, further)[0]
        if any(x is not None and np.isnan(x).any() for x in (point.sizes, point.covariates)):
            raise ValueError("a prediction's exposure, trials and covariates cannot be missing")
        prepared, carry = self._prepared(point)
        preparation, local = recipe.preparation, np.array([carry.local])
        found = preparation.background
        if found.idle.at(local)[0]:
            return band.Band(0.0, 0.0, 0.0)
        values = band.quantiles(recipe, watcher, prepared, level)
        if preparation.gaussian:
            cycles = float(found.season.at(local)[0])
            if found.differenced:
                values, cycles = preparation.reached(carry, values, cycles), 0.0
            values = preparation.unscaled(values, cycles)
            if point.sizes is not None:
                values = point.sizes * values.clip(0, np.inf if trials is None else 1)
        else:
            values = found.scale.from_counts(values)
        return band.Band(*values.tolist())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the state to a file, whole or not at all. :func:`load` resumes it."""
        archive.write(saving.encode(self._state, self._watcher), path)

    def __reduce__(self) -> tuple[Any, tuple[Document]]:
        return Monitor._decoded, (saving.encode(self._state, self._watcher),)

    def __repr__(self) -> str:
        recipe = self._state.recipe
        what = "learning" if recipe is None else f'model "{recipe.label}"'
        return (
            f"<dphmm.Monitor: {what}, {self.n:,} points, false_alarms={self._state.false_alarms:g}>"
        )


def state_of(monitor: Monitor) -> State:
    """For the command, which reads the timeline and keeps its notes there."""
    return monitor._state  # noqa: SLF001
