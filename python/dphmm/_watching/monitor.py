"""A series, watched as it arrives."""

from __future__ import annotations

import copy
import math
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from dphmm._background import Chunk, Idle, Request, SeasonSetting
from dphmm._base import Document, checks
from dphmm._models import Model, named
from dphmm._results import Limits, Record
from dphmm._series import Series, as_index
from dphmm._storage import archive
from dphmm._watching import band, recovery, saving
from dphmm._watching.alarm import Alarm
from dphmm._watching.detector import Detector
from dphmm._watching.learner import learn
from dphmm._watching.learning import Learning
from dphmm._watching.points import Inputs, Points, checked
from dphmm._watching.state import State
from dphmm._watching.stretch import Stretch

if TYPE_CHECKING:
    import pandas as pd

MAX_STARTS = 144
_FURTHER = ("exposure", "trials", "covariates", "controls")


def _new_state(
    false_alarms: float, min_size: float | str | None, max_starts: int, worse: str | None
) -> State:
    if not 1e-30 <= (rate := checks.number(false_alarms, "false_alarms")) <= 0.1:
        raise ValueError(f"false_alarms is a rate for each point, in 1e-30..0.1, not {rate:g}")
    starts = checks.integer(max_starts, "max_starts", 8, 100_000)
    return State(rate, Limits(min_size).min_size, starts, worse=recovery.checked_worse(worse))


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
        worse: Raises only moves of a level or a slope in this direction, and their recoveries.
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
        worse: Literal["up", "down"] | None = None,
    ) -> None:
        state = _new_state(false_alarms, min_size, max_starts, worse)
        request = Request(None, scale, season, noise)
        state.learning = Learning(
            named(model), request, checks.integer(warmup, "warmup", 20, 100_000)
        )
        state.learning.check_settings(Series.of(np.zeros(1)))
        self._detector = Detector(state)

    @classmethod
    def _after(
        cls,
        record: Record,
        false_alarms: float,
        min_size: float | str | None,
        max_starts: int,
        worse: str | None,
    ) -> Monitor:
        state, series = _new_state(false_alarms, min_size, max_starts, worse), record.series
        size = next((name for name in series.inputs if name != "covariates"), None)
        state.inputs = Inputs(size, tuple(series.covariates), tuple(series.controls))
        if len(record.unlimited.changepoints):
            state.reported = int(record.unlimited.upper[-1])
        monitor = cls.__new__(cls)
        monitor._detector = Detector(state)
        monitor._detector.replay(record, 0, quietly=True)
        return monitor

    @classmethod
    def _decoded(cls, document: Document) -> Monitor:
        monitor = cls.__new__(cls)
        monitor._detector = Detector(*saving.decode(document))
        return monitor

    def _encoded(self) -> Document:
        return saving.encode(self._state, self._detector.watcher)

    def _unused(self, worse: str | None) -> Monitor:
        """Another like this one, which has had no point."""
        monitor = Monitor.__new__(Monitor)
        monitor._detector = Detector(replace(self._state, worse=worse, notes={}))
        return monitor

    def _stretch(self, count: int, last: float, zone: Any) -> Stretch | None:
        detector = self._detector
        return Stretch(detector, count, last, zone) if Stretch.suits(detector) else None

    def _rewind(self, wrong: Any, floor: Any, time: Any, earlier: Any) -> None:
        """Its times from `wrong` on were a wrong clock's, and the next will be `time`.

        They become `earlier` and so on, by equal steps back, but none before the `floor`.
        """
        state, n, last = self._state, self.n, self.last_time

        def relabelled(index: int, label: Any) -> Any:
            if state.timeline.is_before(label, wrong):
                return label
            label = time - (n - index) * (time - earlier)
            return label if floor is None else max(label, floor)

        known = {i: relabelled(i, label) for i, label in state.timeline.known.items()}
        state.timeline = replace(state.timeline, known=known)
        if (learning := state.learning) and learning.kept:
            labels = [relabelled(*x) for x in enumerate(learning.kept.labels, learning.first)]
            state.learning = replace(learning, kept=learning.kept._replace(labels=as_index(labels)))
        if last is not None and (gaps := state.timeline.gaps([last], n)):
            state.carry = state.carry._replace(local=state.carry.local - float(gaps[1][0]))
        self._detector.use(self._detector.watcher)

    @property
    def _state(self) -> State:
        return self._detector.state

    @property
    def n(self) -> int:
        """The points so far, with those of the history: the index of the next one."""
        return self._detector.n

    @property
    def ready(self) -> bool:
        """Whether it has a fit, and so can raise alarms."""
        return self._detector.watcher is not None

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

    @property
    def worse(self) -> str | None:
        return self._state.worse

    def update(
        self,
        y: Any,
        time: Any = None,
        *,
        exposure: Any = None,
        trials: Any = None,
        covariates: Any = None,
        controls: Any = None,
    ) -> list[Alarm]:
        """Takes the next point or points, and returns the alarms that they raise.

        Args:
            y: A number, or a list, array or Series. NaN is missing.
            time: A label for each point. The default is a pandas index, or else the usual spacing.
            exposure: With every point, if the history had it. This and the next three are paired
                with y by position.
            trials: Likewise.
            covariates: Likewise. For one point, a dict or a row.
            controls: Likewise.

        Raises:
            ValueError, TypeError: For a bad value or a time out of order. No point is then taken.
        """
        detector = self._detector
        if detector.lane is not None:
            alone = exposure is None and trials is None and covariates is None and controls is None
            if alone and (alarms := detector.step(y, time)) is not None:
                return alarms and recovery.told(alarms, detector.state)
        further = dict(zip(_FURTHER, (exposure, trials, covariates, controls), strict=True))
        return self._take(*self._checked(y, time, further))

    def _take(self, points: Points, inputs: Inputs) -> list[Alarm]:
        detector = self._detector
        if detector.lane is not None:
            detector.lane.forget()
        if not len(points.values):
            return []
        state, watcher = copy.copy(detector.state), detector.watcher
        saved = watcher.state() if watcher and (len(points.values) > 1 or state.learning) else None
        try:
            detector.state.inputs = inputs
            alarms = learn(detector, points, inputs) if state.learning else detector.watch(points)
            return recovery.told(alarms, detector.state)
        except BaseException:
            if watcher is not None and saved is not None:
                watcher.restore(saved)
            self._detector = Detector(state, watcher)
            raise

    def _checked(self, y: Any, time: Any, further: Mapping[str, Any]) -> tuple[Points, Inputs]:
        state = self._state
        labelled = None if state.inputs is None else state.timeline.kind is not None
        points, inputs = checked(y, time, further, state.inputs, labelled)
        if points.labels is not None and len(points.values):
            points = points._replace(labels=state.timeline.typed(points.labels))
        return points, inputs

    @property
    def start_probability(self) -> pd.DataFrame:
        """The posterior of the current regime's first point.

        A row has the `probability` that it lies in `first`..`last`. The likeliest of those points
        is the row's index, and has the label `time`.
        """
        import pandas as pd

        _, watcher = self._detector.fitted()
        indices, probability, first = watcher.starts()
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
        controls: Any = None,
    ) -> band.Band:
        """The `median` of the next point, and the `lower` and `upper` ends of its band.

        The band holds the point with probability `level`, allowing for a change and for an outlier.
        The other arguments are those that :meth:`update` would get.
        """
        if not checks.number(level, "level") < 1:
            raise ValueError(f"level is a probability below 1, not {level}")
        recipe, watcher = self._detector.fitted()
        further = dict(zip(_FURTHER, (exposure, trials, covariates, controls), strict=True))
        point, _ = self._checked(math.nan, time, further)
        inputs = point.sizes, point.covariates, point.controls
        if any(x is not None and np.isnan(x).any() for x in inputs):
            raise ValueError(
                "a prediction's exposure, trials, covariates and controls cannot be missing"
            )
        observation, carry = self._detector.observations(point)
        preparation, local = recipe.preparation, np.array([carry.local])
        background = preparation.background
        if background.part(Idle).at(local)[0]:
            return band.Band(0.0, 0.0, 0.0)
        values = preparation.on_scale(band.quantiles(recipe, watcher, observation, level))
        if preparation.gaussian:
            values += background.effects_over(Chunk(local, local=local, controls=point.controls))
        values = background.scale.following(values, carry)
        if preparation.gaussian and point.sizes is not None:
            values = point.sizes * values.clip(0, np.inf if trials is None else 1)
        return band.Band(*values.tolist())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the state to a file, whole or not at all. :func:`load` resumes it."""
        archive.write(self._encoded(), path)

    def __reduce__(self) -> tuple[Any, tuple[Document]]:
        return Monitor._decoded, (self._encoded(),)

    def __repr__(self) -> str:
        recipe = self._state.recipe
        what = "learning" if recipe is None else f'model "{recipe.label}"'
        return (
            f"<dphmm.Monitor: {what}, {self.n:,} points, false_alarms={self._state.false_alarms:g}>"
        )


def state_of(monitor: Monitor) -> State:
    """For the command, which reads the timeline and keeps its notes there."""
    return monitor._state
