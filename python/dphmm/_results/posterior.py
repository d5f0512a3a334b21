"""The numbers and tables of a fit."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from dphmm._background import in_data_units
from dphmm._base import Floats, Integers, cached_property, checks, memory
from dphmm._models import Model, rescaled
from dphmm._results import forecast, regressed
from dphmm._results.facts import Facts, changes_table, column_changes_table, findings_table
from dphmm._results.record import Record
from dphmm._sampling import diagnostics

if TYPE_CHECKING:
    import pandas as pd


class Posterior:
    """Tables are built when first asked for."""

    _further_tables: tuple[str, ...] = ("possible_changes",)
    """What says most about the changes, after their own table."""

    def __init__(self, record: Record) -> None:
        self._record = record

    def _require_series(self, what: str) -> None:
        """A fit of several columns refuses `what` here."""

    def _observed(self) -> tuple[NDArray[Any], dict[str, list[str]]]:
        """The values, and the labels of any dimension after the time."""
        return self._record.series.values, {}

    @property
    def n(self) -> int:
        """The length of the series, missing values included."""
        return len(self._record.data)

    @property
    def method(self) -> str:
        """The method that was run."""
        return self._record.options.method

    @property
    def model(self) -> Model:
        """The model that was fitted, with each default replaced by its value."""
        return rescaled(self._record.model, self._record.units, to_data=True)

    @property
    def changepoints(self) -> Integers:
        """The answer: the 0-based index of the first point of each new regime."""
        return self._record.changepoints.copy()

    @property
    def outliers(self) -> Integers:
        """The indices of the points that were set aside as outliers."""
        return self._record.background.outliers.copy()

    @property
    def scale(self) -> str:
        """Where changes were sought: "linear", "log" or "rank".

        A named model's priors, ``draws``, and the coefficients of lags and covariates are on it.
        With several columns, this, ``season``, ``noise`` and ``outliers`` are dicts by column.
        """
        return self._record.background.scale.name

    @property
    def season(self) -> tuple[float, ...]:
        """The period of each cycle that was taken out, in points."""
        periods = self._record.background.periods
        return tuple(int(period) if period.is_integer() else period for period in periods)

    @property
    def noise(self) -> str:
        """What the noise was taken to be: "white", "correlated" or "drifting"."""
        return self._record.background.noise_option

    @property
    def log_evidence(self) -> float | None:
        """The log marginal likelihood, from methods "exact" and "chib"; otherwise None.

        Several columns have none.
        """
        return self._record.log_evidence

    @cached_property
    def _onward(self) -> Record:
        """What a forecast or a monitor goes on from."""
        return self._record

    @cached_property
    def _facts(self) -> Facts:
        return Facts(self._record)

    @cached_property
    def changes(self) -> pd.DataFrame:
        """A row per change: where, how probably there or near, what changed and by how much.

        - ``index``, ``time``: the new regime's first point.
        - ``lower``, ``upper``: the shortest 95% interval of that, with both ends included. Their
          labels are ``lower_time`` and ``upper_time``.
        - ``probability``: that a change lies in the interval, widened on each side by its own
          length and at least 2.
        - ``kind``: what most surely changed: "level" (also a rate), "slope" (also a covariate's
          coefficient), "spread", "dynamics", "shape", or a ``category``'s "share".
        - ``before``, ``after``: posterior medians of the expected value, the slope per step, the SD
          (also for a shape) or the lag-1 correlation, in the data's units and free of the season.
        - ``size``, ``size_lower``, ``size_upper``: their difference, and its 95% interval.
        - ``percent``: that over ``before``. NaN where ``before`` may be 0, or the sign changes.
        - ``importance``: the share of the series' variation that it explains, from 0 to 1.
        - ``column``: of several, the one that moved most; a pair for the kind "correlation".
        """
        return changes_table(self._record.series.time, self._record.places, self._facts.sizes)

    @cached_property
    def findings(self) -> pd.DataFrame:
        """A row per step, ramp, episode and drift, in order of time: what a person would say.

        - ``form``: a "step" is abrupt and lasts. A "ramp" takes from three points to 30% of the
          series. An "episode" comes back, within a third of the time of the stretches around it. A
          "drift" is slow.
        - ``index``, ``end``: its first point, and the first that is at the new level or back. They
          are equal for a step. Their labels are ``time`` and ``end_time``.
        - ``kind``, ``before``, ``after``, ``size``, ``percent``, ``column``: as in ``changes``. An
          episode's ``after`` is its mean, and ``total`` its summed excess. For a dated bend on logs
          or counts, ``percent`` is the new slope in percent a year.
        - ``probability``: that of the surest change within it, or a rough one from its own size.
        - ``importance``: its share of the variance on the plot. A move is left out if it has under
          1% of that, and is slight beside the largest.
        """
        return findings_table(self._record.data.time, self._facts.findings)

    @cached_property
    def column_changes(self) -> pd.DataFrame:
        """A row per change and column: the ``probability`` that it moved there, and by how much."""
        record = self._record
        moved = np.ones((len(record.changepoints), 1))
        return column_changes_table(record, [record.series.name or 0], moved, self._facts.sizes)

    @cached_property
    def category_changes(self) -> pd.DataFrame:
        """A row per change and ``category``, the one that moved most first. Empty for numbers.

        Moves are ranked by Cohen's h, so 2% to 22% comes before 90% to 70%.
        """
        import pandas as pd

        figures = ["before", "after", "size", "size_lower", "size_upper", "percent"]
        return pd.DataFrame(columns=["index", "time", "category", *figures])

    @cached_property
    def possible_changes(self) -> pd.DataFrame:
        """The same for places that are not reported, but have a probability of 0.2 or more.

        A last point that alone lies far from the rest is listed too.
        """
        return changes_table(self._record.series.time, *self._facts.possible)

    @cached_property
    def holiday_effects(self) -> pd.DataFrame:
        """A row per holiday: the days that it reaches, and its effect on the most affected one.

        - ``holiday``, ``dates``: its name, and how many of its dates the series has.
        - ``first``, ``last``, ``day``: the days that it reaches and the most affected, counted from
          the holiday.
        - ``size``, ``size_lower``, ``size_upper``, ``percent``: its effect on a point of that day,
          at the series' mean level. ``weekend_size`` is the same on a weekend.
        """
        return regressed.holiday_effects(self._record)

    @cached_property
    def control_weights(self) -> pd.DataFrame:
        """A row per control: its ``weight`` on the fit's scale, which is 0 if it is of no use.

        Its 95% interval is ``weight_lower`` to ``weight_upper``. If it was ``logged``, the weight
        is an elasticity; for counts it is a share of the rate. Levels are at the controls' means.
        """
        return regressed.control_weights(self._record)

    def _spans(self) -> dict[str, Any]:
        time, edges = self._record.data.time, np.r_[0, self._record.changepoints, self.n]
        return {
            "start": edges[:-1],
            "end": edges[1:],
            "start_time": time.at(edges[:-1]),
            "end_time": time.at(edges[1:] - 1),
        }

    @cached_property
    def segments(self) -> pd.DataFrame:
        """A row per regime ``[start, end)``, with each parameter's mean, SD and 95% interval.

        ``end_time`` is the label of the regime's last point, and ``average`` is its level in the
        data's units.

        A parameter's columns are its name, then ``_sd``, ``_lower`` and ``_upper``. They allow for
        the doubt about the boundaries. A trend's ``level`` is at the regime's start, and a ``rate``
        is per unit of exposure. Shapes add a ``period`` in points, and a ``shape`` that like
        regimes share. Several columns have only ``NAME_mean``.
        """
        import pandas as pd

        columns = self._spans()
        for i, name in enumerate(self._record.parameter_names):
            for j, suffix in enumerate(("", "_sd", "_lower", "_upper")):
                columns[name + suffix] = self._facts.regimes[:, i, j]
        taken = "average" in columns  # by a covariate
        columns["regime_average" if taken else "average"] = self._facts.averages
        if self._record.background.of_shapes:
            columns["period"] = [cycle.period or np.nan for cycle in self._facts.cycles]
            columns["shape"] = self._facts.shape_labels
        return pd.DataFrame(columns)

    @cached_property
    def change_probability(self) -> Floats:
        """Entry t is the probability that a regime starts at t."""
        record = self._record
        if record.exact_change is not None:
            return record.exact_change.copy()
        visits = np.zeros(self.n)
        for boundaries in record.boundaries:
            np.add.at(visits, boundaries, 1.0)
        visits /= record.alpha.size
        return visits

    @cached_property
    def count_probability(self) -> Floats:
        """Entry k is the probability of k changes.

        It counts faint changes too, so on a long series its mode can exceed the number reported.
        """
        if self._record.exact_count is not None:
            return self._record.exact_count.copy()
        counts = np.diff(self._record.offsets).ravel()
        return np.bincount(counts) / counts.size

    def regime_probability(self) -> Floats:
        """Entry (t, i) is the probability that point t lies in regime i, counted from 0."""
        record = self._record
        exact = record.exact_ordinal
        changes = int(np.diff(record.offsets).max()) if exact is None else exact.shape[1]
        memory.require(
            8.0 * self.n * (changes + 1),
            f"regime_probability() for {self.n:,} points and {changes + 1:,} regimes",
            "use change_probability or segments, or fit a shorter stretch",
        )
        # Each change moves its mass from one regime's column to the next, from its index on.
        table = np.zeros((self.n, changes + 1))
        total = record.alpha.size if exact is None else 1
        table[0, 0] = total
        if exact is None:
            for boundaries, offsets in zip(record.boundaries, record.offsets, strict=True):
                ranks = np.arange(len(boundaries)) - np.repeat(offsets[:-1], np.diff(offsets))
                np.add.at(table, (boundaries, ranks), -1.0)
                np.add.at(table, (boundaries, ranks + 1), 1.0)
        else:
            table[:, :-1] -= exact
            table[:, 1:] += exact
        np.cumsum(table, axis=0, out=table)
        table /= total
        return np.clip(table, 0, 1, out=table)

    def fitted(self) -> pd.DataFrame:
        """The posterior ``mean`` of E[y] at each point, and its 95% band ``lower``, ``upper``.

        The mean is the sum of ``level`` and ``season``, which are both in the data's units. The
        latter includes the holidays and controls.

        The band is for the mean, not for observations. An autoregression's curve is one step ahead.
        Several columns, or categories, are a second level of columns.
        """
        import pandas as pd

        mean, level = self._facts.curves()
        columns = dict(zip(["mean", "lower", "upper"], mean.T, strict=True))
        columns |= {"level": level[:, 0].copy(), "season": mean[:, 0] - level[:, 0]}
        return pd.DataFrame(columns, index=self._record.series.time.index, copy=False)

    def forecast(
        self,
        steps: int,
        *,
        exposure: Any = None,
        trials: Any = None,
        covariates: Any = None,
        controls: Any = None,
    ) -> pd.DataFrame:
        """The predictive ``mean`` and 95% band ``lower``, ``upper``, allowing for new changes.

        A regression needs ``covariates`` for each step, and a fit that had ``controls`` needs
        those. ``exposure`` and ``trials`` stay at their last value unless given.

        Those are paired with the steps by label, or by position if they are numbered from 0. A new
        regime draws its parameters from the prior, so the mean drifts towards the series' own;
        under drift, or a trend that "auto" chose, it starts from the level reached.

        Explosive draws of an autoregression are damped, unless most are explosive.
        """
        given = {
            "exposure": exposure,
            "trials": trials,
            "covariates": covariates,
            "controls": controls,
        }
        return forecast.forecast(self._onward, checks.integer(steps, "steps", 1), given)

    def _shared(self) -> dict[str, tuple[Floats, float]]:
        """The draws of each reported hyperparameter in working units, and its unit."""
        record, likelihood = self._record, self._record.as_given
        factors = likelihood.factors(record.units)[1]
        draws = record.hyperparameters.whole()
        return {
            name: (draws[..., place], factors[place]) for place, name in likelihood.reported.items()
        }

    @cached_property
    def draws(self) -> dict[str, NDArray[Any]]:
        """Arrays (chain, draw) of count, alpha, beta, log_posterior and the shared parameters."""
        record = self._record
        draws = {name: getattr(record, name).copy() for name in ("alpha", "beta", "log_posterior")}
        draws |= {name: in_data_units(*shared) for name, shared in self._shared().items()}
        return {"count": np.diff(record.offsets).astype(np.int64), **draws}

    def partition(self, chain: int, draw: int) -> Integers:
        """The change-points of one draw. Negative numbers count from the end."""
        chains, draws = self._record.alpha.shape
        chain = checks.integer(chain, "chain", -chains, chains - 1) % chains
        draw = checks.integer(draw, "draw", -draws, draws - 1) % draws
        first, last = self._record.offsets[chain, draw : draw + 2]
        return np.array(self._record.boundaries[chain][first:last], dtype=np.int64)

    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        """``r_hat`` and ``ess_bulk`` of each of the draws. A constant counts as mixed."""
        import pandas as pd

        # Ranks are the same in working units, where nothing has overflowed.
        shared = {name: values for name, (values, _) in self._shared().items()}
        columns = [shared.get(name, values) for name, values in self.draws.items()]
        rows = list(map(diagnostics.both, columns))
        return pd.DataFrame(rows, index=list(self.draws), columns=["r_hat", "ess_bulk"])
