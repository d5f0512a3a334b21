"""The numbers behind the tables, as arrays, each worked out when first asked for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from dphmm._background import as_rates
from dphmm._base import Floats, Integers, cached_property
from dphmm._models import Likelihood, traits
from dphmm._results import possible, regimes, sizes
from dphmm._results.description import Description
from dphmm._results.findings import Findings, Habit, habit, read
from dphmm._results.fitted import curves
from dphmm._results.frames import frame
from dphmm._results.record import Places, Record
from dphmm._results.regimes import Regimes
from dphmm._results.sizes import Sizes
from dphmm._results.sizing import describe
from dphmm._series import TimeAxis
from dphmm._shapes import Cycle

if TYPE_CHECKING:
    import pandas as pd

_PERSISTENT = 0.9
"""The lag-1 correlation, or the sum of the lags' weights, beyond which a series wanders."""
_MOST_AT_ONCE = 10_000
_KEPT_UP_TO = 50_000
"""A description holds prefix sums, which a longer result should not carry about."""


class Facts:
    def __init__(self, record: Record) -> None:
        self._record = record
        self._kept: Description | None = None

    def _described(self) -> Description:
        described = self._kept or describe(self._record)
        if len(self._record.series) <= _KEPT_UP_TO:
            self._kept = described
        return described

    @cached_property
    def _draws(self) -> Regimes:
        return sizes.draws_for(self._record)

    @cached_property
    def sizes(self) -> Sizes:
        if not len(self._record.changepoints):
            return Sizes.none()
        return self._record.sizes or sizes.of_changes(self._described(), self._draws)

    @cached_property
    def findings(self) -> Findings:
        record = self._record
        found = record.limits.screened
        found = self._before_limits if found is None else found
        return found.within(record.limits, record.changepoints)

    @cached_property
    def _before_limits(self) -> Findings:
        if len(self._read) and self.habit:
            return self.habit.beside(self._read)
        return self._read

    @cached_property
    def _read(self) -> Findings:
        return self.unlimited().every_finding()

    def unlimited(self) -> Self:
        """Those of all the changes, where limits have cut them down."""
        return type(self)(self._record.unlimited) if self._record.before_limits else self

    def every_finding(self) -> Findings:
        """All findings of a record whose changes were not cut down."""
        return read(self._described(), Findings.of_changes(self._record.places, self.sizes))

    def curves(self, *, per_unit: bool = False) -> tuple[Floats, Floats]:
        """As they are shown. Where "auto" took a slow move for lingering noise, they follow it."""
        lingers = bool(self._record.candidates) and self._record.background.noise.lingers
        follows = lingers and not {"drift", "ramp"}.isdisjoint(self._read.form)
        return curves(self._record, per_unit=per_unit, scatter=self._read.scatter if follows else 0)

    @cached_property
    def habit(self) -> Habit | None:
        """Jumps that recur, and that neither a season nor a covariate may explain."""
        record, found = self._record, self._read
        if len(record.channels) > 1 or record.series.categories or record.background.of_shapes:
            return None
        values = as_rates(record.series).values
        if record.series.covariates or (jumps := habit(values, found)) is None:
            return None
        if not record.background.effects:
            return jumps
        mean, level = (x[:, 0] for x in self.curves(per_unit=True))
        adjusted = values - np.nan_to_num(mean - level)
        return habit(adjusted, found) and jumps._replace(values=adjusted)

    @cached_property
    def wander(self) -> tuple[float, float] | None:
        """The lowest and the highest that a wandering level went, in the data's units."""
        noise = self._record.background.noise_option
        if noise == "drifting" or self._lags_wander():
            level = curves(self._record, per_unit=True)[1][:, 0]
        elif noise == "correlated" and self._errors_wander():
            described = self._described()
            level = described.values(described.path.line + described.path.wander)
        else:
            return None
        return float(np.nanmin(level)), float(np.nanmax(level))

    def _errors_wander(self) -> bool:
        errors = self._described().path.errors
        errors = errors[np.isfinite(errors)]
        return bool(errors[1:] @ errors[:-1] > _PERSISTENT * (errors @ errors))

    def _lags_wander(self) -> bool:
        kind = traits(self._record.model)
        if not kind.lags or self._record.series.covariates:
            return False
        weights = self.regimes[:, 1 + kind.trend :, 0][:, : kind.lags]
        return bool(weights.sum(axis=1).max() > _PERSISTENT)

    @cached_property
    def finding_leaders(self) -> list[object] | None:
        """Of several columns, the label of each finding's, or the pair whose correlation moved."""
        return None

    @cached_property
    def leaders(self) -> list[object] | None:
        """Of several columns, the one that moved most at each change."""
        return None

    @cached_property
    def possible(self) -> tuple[Places, Sizes]:
        if self._record.before_limits is not None:
            return Facts(self._record.unlimited).possible
        return possible.find(self._described(), self._draws, self.newest)

    @cached_property
    def newest(self) -> int | None:
        """The index of a last point that may begin a new regime."""
        return possible.newest(self._record)

    @cached_property
    def regimes(self) -> Floats:
        """(regime, parameter, 4): mean, SD, lower and upper."""
        stored = self._record.regime_summaries
        return regimes.summaries(self._described()) if stored is None else stored

    @cached_property
    def cycles(self) -> list[Cycle]:
        """Of each regime, in a fit of shapes."""
        return list(map(Cycle.of, np.split(self._record.series.values, self._record.changepoints)))

    @cached_property
    def shape_labels(self) -> Integers:
        """Likewise. Regimes that look alike share one."""
        record = self._record
        return record.tempered().labels(np.r_[0, record.changepoints, len(record.series)])

    @cached_property
    def averages(self) -> Floats:
        return self._described().averages()


def with_sizes(record: Record, sampled: Likelihood) -> Record:
    """For a long series, building the prefix sums again would take longer than this."""
    if len(record.series) <= _KEPT_UP_TO or not 0 < len(record.changepoints) <= _MOST_AT_ONCE:
        return record
    return replace(
        record, sizes=sizes.of_changes(describe(record, sampled), sizes.draws_for(record))
    )


def change_columns(places: Places, labels: list[Any], measured: Sizes) -> dict[str, Any]:
    """`labels` are those of the changes, and of their intervals' lower and upper ends."""
    time, lower_time, upper_time = labels
    return {
        "index": places.changepoints,
        "time": time,
        "probability": places.probability,
        "lower": places.lower,
        "upper": places.upper,
        "lower_time": lower_time,
        "upper_time": upper_time,
        **measured.columns(),
    }


def changes_table(time: TimeAxis, places: Places, measured: Sizes) -> pd.DataFrame:
    labels = [time.at(x) for x in (places.changepoints, places.lower, places.upper)]
    return frame(change_columns(places, labels, measured))


def finding_labels(time: TimeAxis, found: Findings) -> list[Any]:
    """Of `index` and `end`. An end beyond the series takes the last label."""
    return [time.at(found.index), time.at(np.minimum(found.end, time.n - 1))]


def findings_table(time: TimeAxis, found: Findings) -> pd.DataFrame:
    return frame(found.columns(*finding_labels(time, found)))


def column_changes_table(
    record: Record, labels: Sequence[Any], moved: Floats, measured: Sizes
) -> pd.DataFrame:
    """`moved` is (change, column), and the sizes are in the same order."""
    import pandas as pd

    index = np.repeat(record.changepoints, len(labels))
    names = pd.Index(list(labels), tupleize_cols=False)
    columns = {
        "index": index,
        "column": names.take(np.arange(len(index)) % len(labels)),
        "probability": moved.ravel(),
        "time": record.data.time.at(index),
        **measured.columns(),
    }
    return pd.DataFrame(columns).drop(columns="importance")
