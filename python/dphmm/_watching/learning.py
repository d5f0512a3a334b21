"""What a monitor that starts cold has kept, and its fits of that."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dphmm import _core, _run
from dphmm._background import SCALES, Request
from dphmm._choice import refuse_conflicts
from dphmm._models import Model, check, traits
from dphmm._plan import Plan
from dphmm._results import Limits, Record
from dphmm._sampling import Options
from dphmm._series import Series, as_series
from dphmm._watching.core import Observations, RateSettings
from dphmm._watching.points import Inputs, Points
from dphmm._watching.recipe import FAMILIES
from dphmm._watching.timeline import is_compact, kind_of

_ENOUGH = 3000
"""Points, after which no further fit is due."""
_MOST = 100_000
"""Points that are kept while too few of them are values."""


def _joined(old: Any, new: Any) -> Any:
    """Dates and numbers that come as an index stay one, in a twentieth of a list's memory."""
    if not is_compact(new):
        return [*(() if old is None else old), *new]
    if old is None:
        return new.copy(deep=True)
    zones = [getattr(x, "tz", None) for x in (old, new)]
    if not is_compact(old) or (zones[0] is None) != (zones[1] is None):
        return [*old, *new]
    return (old if zones[1] is None else old.tz_convert(zones[1])).append(new)


@dataclass(frozen=True, eq=False)
class Learning:
    model: Model | None
    request: Request
    due: int
    """The number of points at which the next fit is made."""
    kept: Points | None = None
    first: int = 0
    """The index of the first that is kept."""

    @property
    def least(self) -> float:
        """The lowest value that a fit would take."""
        if self.model is not None and traits(self.model).logarithmic:
            return math.nextafter(-1, 0)
        return SCALES[self.request.scale or "linear"].least

    def check_settings(self, series: Series) -> None:
        refuse_conflicts(series, self.model, self.request, Options())

    def check(self, points: Points, inputs: Inputs) -> None:
        """Refuses now what a fit would refuse later."""
        values, labels, sizes, *_ = points
        columns = dict.fromkeys(inputs.covariates, values)
        further: dict[str, Any] = {inputs.size: sizes} if inputs.size else {}
        series = replace(Series.of(values), covariates=columns, **further)
        if self.model is not None:
            check(self.model, series)
        self.check_settings(series)
        periods = self.request.season if isinstance(self.request.season, tuple) else ()
        dated = labels is not None and kind_of(labels[0]) in ("date", "duration")
        if not dated and any(isinstance(period, str) for period in periods):
            raise ValueError(
                "a season given as a duration needs dates as the time: "
                "give its period in points instead"
            )
        by_size = {"trials": "binomial", "exposure": "poisson", None: ""}[inputs.size]
        if (name := self.model.name if self.model else by_size) in FAMILIES:
            settings = RateSettings(FAMILIES.index(name))._asdict()
            judge = _core.Watcher.of_rates((1e-4, 1, 1, 2, 8, 0), **settings, robust=True)
            if fault := judge.fault(Observations(values, sizes)):
                index, problem = fault
                raise ValueError(f"{problem} at index {index}")
        if (low := values < self.least).any():
            raise ValueError(f"y is too low for logs at index {low.argmax()}")
        if self.kept is not None and (self.kept.labels is None) != (points.labels is None):
            raise ValueError("while a monitor learns, give a time with every point or with none")

    def keeping(self, points: Points) -> "Learning":
        old = self.kept
        labels = None if points.labels is None else _joined(old and old.labels, points.labels)
        if old is None:
            return replace(self, kept=points._replace(labels=labels))
        sizes, covariates = (
            None if a is None or b is None else np.concatenate([a, b])
            for a, b in ((old.sizes, points.sizes), (old.covariates, points.covariates))
        )
        values = np.concatenate([old.values, points.values])
        return replace(self, kept=Points(values, labels, sizes, covariates))

    def fitted(self, inputs: Inputs) -> Record | None:
        """None while there are too few values, or too few turns of a given season."""
        assert self.kept is not None
        values, labels, sizes, covariates, _ = self.kept
        usable = np.isfinite(values + (0 if sizes is None else np.where(sizes > 0, 0, np.nan)))
        if covariates is not None:
            usable &= np.isfinite(covariates).all(axis=1)
        if usable.sum() < min(len(values) / 2, 50):
            return None
        series = as_series(
            values,
            labels,
            sizes if inputs.size == "exposure" else None,
            sizes if inputs.size == "trials" else None,
            None if covariates is None else dict(zip(inputs.covariates, covariates.T, strict=True)),
        )
        if isinstance(self.request.season, tuple):
            clock = series.time.clock
            periods = [
                clock.steps_in(float(p[:-1])) if isinstance(p, str) else p
                for p in self.request.season
                if clock.calendar or not isinstance(p, str)
            ]
            if 2 * max(periods, default=0) > clock.span(len(series)):
                return None
        plan = Plan(self.model, Options(chains=2, draws=100, seed=0), self.request, Limits())
        return _run.run(series, plan, None)[0]

    def next(self, *, fitted: bool) -> "Learning | None":
        assert self.kept is not None
        count = len(self.kept.values)
        if fitted:
            return None if count >= _ENOUGH else replace(self, due=self.due + count)
        later = replace(self, due=self.due + math.ceil(count / 4))
        if count < _MOST:
            return later
        return replace(later, kept=self.kept.part(count // 2, count), first=self.first + count // 2)
