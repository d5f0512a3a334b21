"""From the sampler's scale back to the data's."""

from dataclasses import dataclass, replace

import numpy as np

from dphmm import _core
from dphmm._background import (
    Scale,
    Season,
    Working,
    as_rates,
    in_data_units,
    noise,
    on_data_scale,
    season,
    seasonal_factors,
)
from dphmm._base import Floats, Integers, cached_property, dot
from dphmm._models import Likelihood, traits, with_own_variances
from dphmm._results.record import Record
from dphmm._sampling import Shared


def _without_season(record: Record) -> Integers:
    background, series = record.background, record.series
    shifts = traits(record.model).gaussian and not (background.differenced or series.covariates)
    if not (background.season and shifts and len(record.changepoints)):
        return record.changepoints[:0]
    # Ranks would break the ties of a regime that stands still, and make it the noisiest.
    ranked = background.scale.name == "rank"
    bare = replace(background, season=Season(), scale=Scale() if ranked else background.scale)
    working = Working.of(series, record.model, bare)
    values, cycles = working.series.values, background.season.times(1 / working.units[0])
    if ranked:
        rest = values - season.regime_means(values, record.changepoints)
        cycles = season.fit(rest, series.time.clock, cycles.periods)
    return cycles.absent_from(values, series.time, record.changepoints)


def _described(record: Record) -> Record:
    """Ranks, rates of change and an SD fixed at its long-run value are for finding changes.

    For their sizes, the same partitions are read under a model of the values themselves. So are
    those of a series whose season is absent from some regimes.
    """
    found, series = record.background, record.series
    absent = _without_season(record)
    if not (found.scale.name == "rank" or found.tolerant or found.differenced or len(absent)):
        return record
    model, changepoints = record.table_model, record.changepoints
    kind, drifts = traits(model), found.noise == "drifting"
    background = replace(
        found, sd=None, shared=False, tolerant=False, differenced=False, spread=Season()
    )
    if found.scale.name == "rank":
        background = replace(background, scale=Scale())
    if found.differenced:
        background = replace(background, sampling=0.0).with_outliers(found.outliers[:0])
    if found.season and (found.scale.name == "rank" or found.differenced or len(absent)):
        bare = Working.of(series, model, replace(background, season=Season()))
        values = bare.series.values * bare.units[0]
        steps = 0 if drifts else season.regime_means(values, changepoints)
        values[absent] = np.nan
        cycles = season.fit(values - steps, series.time.clock, found.season.periods)
        background = replace(background, season=replace(cycles, absent=absent))
    model = with_own_variances(model)
    if (found.tolerant or found.wander or drifts) and not (kind.lags or series.covariates):
        plain = Working.of(series, model, background)
        kinds = {"drifting" if drifts else "correlated": 0}
        _, shape = noise.fit(plain.series, kinds, changepoints, trend=kind.trend)
        sd = shape.sd and shape.sd * float(plain.units[0])
        background = replace(background, persistence=shape.persistence, wander=shape.wander, sd=sd)
    working = Working.of(series, model, background)
    defaults = Likelihood(model, working.series).core.hyperparameters
    if found.differenced:  # a slope is the mean of steps, and may be as large as they are
        steps = np.diff(working.series.values[working.series.scored_rows()])
        defaults[-1] = max(defaults[-1], 16 * dot(steps, steps) / len(steps))
    shared = Shared.fixed(defaults, record.alpha.shape)
    record = record.with_channel(model=model, background=background, units=working.units)
    return replace(record, hyperparameters=shared)


@dataclass(frozen=True, eq=False)
class Path:
    """The noise under the reported partition, in working units."""

    line: Floats
    errors: Floats
    """The values less their regimes' lines."""
    wander: Floats
    doubt: Floats
    """The variance of the wander, given the data."""
    variance: Floats
    """The regime's, in which the noise's shape is measured."""


class Description:
    """A record as a model of its data, and the way from that model to the data's units."""

    def __init__(self, record: Record, sampled: Likelihood | None = None) -> None:
        """What was `sampled`, if it is at hand, saves a pass over the data."""
        self.fitted = record
        self.record = _described(record)
        """The same, unless another model is needed to describe it."""
        self.background = self.record.background
        self.likelihood = sampled if sampled and self.record is record else self.record.likelihood()
        self.unit = float(self.record.units[0])
        self.logged = self.background.scale.name == "log"
        self.drifts = self.background.noise == "drifting"

    @cached_property
    def path(self) -> Path:
        record, series = self.record, self.likelihood.series
        line, variance = self.likelihood.expected(record.changepoints, record.typical)
        errors, variance = series.values - line, np.broadcast_to(variance, len(series))
        _, wander, doubt = _core.trace_noise(errors, series.noise.to_core(), record.changepoints)
        return Path(line, errors, wander, doubt * variance, variance)

    @cached_property
    def cycles(self) -> Floats:
        """The season at each point, on the model's scale."""
        return self.background.season.over(self.record.series.time)

    @property
    def scatter(self) -> float:
        """The variance of a value about its level, over the regime's variance."""
        kept, wander = self.background.persistence, self.background.wander
        return 1 - wander + (0 if self.drifts else wander / (1 - kept**2))

    @cached_property
    def _mean_factor(self) -> float:
        """Of a cycle that multiplies, whose logs have a mean of 0."""
        return float(np.prod([np.exp(c.table).mean() for c in self.background.season.cycles]))

    @cached_property
    def _season_lifts(self) -> Floats:
        """For each regime, the log of its cycles' mean factor."""
        starts = np.r_[0, self.record.changepoints]
        return np.where(
            np.isin(starts, self.background.season.absent), 0, np.log(self._mean_factor)
        )

    @cached_property
    def _most_lifts(self) -> Floats:
        """For each regime, the most by which the log of the mean can exceed the mean of the logs.

        Half the variance is that lift only if the logs are normal. The errors' own mean factor
        (Duan 1983) bounds it, and takes its place where the two disagree.
        """
        path, changepoints = self.path, self.record.changepoints
        starts = np.r_[0, changepoints]
        errors = (path.errors - path.wander if self.drifts else path.errors) * self.unit
        factors = np.exp(errors.clip(-300, 300))
        counts = np.add.reduceat(~np.isnan(factors), starts, dtype=np.int64)
        means, squares = (
            season.regime_means(x, changepoints)[starts] for x in (factors, factors**2)
        )
        with np.errstate(all="ignore"):
            own = np.nan_to_num(np.log(means), neginf=0)
            reach = np.nan_to_num(3 * np.sqrt((squares / means**2 - 1) / counts))
        if_normal = self.scatter * path.variance[starts] * self.unit**2 / 2
        return np.where(if_normal > own + reach, own, own + reach)

    @cached_property
    def _range(self) -> tuple[float, float]:
        rates = as_rates(self.record.series).values
        return float(np.nanmin(rates)), float(np.nanmax(rates))

    def within_range(self, levels: Floats) -> Floats:
        """A level that was found on another scale can come back far beyond the data."""
        flat = self.likelihood.coefficient_count == 1
        return (
            levels.clip(*self._range)
            if flat and self.fitted.background.scale != Scale()
            else levels
        )

    def values(self, working: Floats, cycles: Floats | float = 0.0) -> Floats:
        """Observations in the data's units, for each unit of exposure or trial."""
        if not self.likelihood.traits.gaussian:
            return self.background.scale.from_counts(working * seasonal_factors(np.asarray(cycles)))
        if self.background.season:
            working = working + cycles / self.unit
        values = on_data_scale(working, self.record.model, self.unit)
        return (
            np.exp(np.minimum(values, 700)) - self.background.scale.offset
            if self.logged
            else values
        )

    def means(
        self, working: Floats, variance: Floats, rows: Integers, cycles: Floats | None = None
    ) -> Floats:
        """Expected values at these rows. Without `cycles`, the mean over the season."""
        if not self.logged:
            return self.values(working, 0.0 if cycles is None else cycles)
        regimes = np.searchsorted(self.record.changepoints, rows, side="right")
        lift = np.minimum(
            self.scatter * variance * self.unit / 2, self._most_lifts[regimes] / self.unit
        )
        return self.values(
            working + lift, self._season_lifts[regimes] if cycles is None else cycles
        )

    def averages(self) -> Floats:
        """Of each regime's own values, free of the season, for each unit of exposure or trial."""
        record, background = self.fitted, self.background
        series = record.series.without(background.outliers)
        series = series.without(background.idle.positions(series.time))
        scale = 2.0**-64 if series.magnitude > 1e280 else 1.0  # so that the sums are finite
        rates, starts = as_rates(series).values * scale, np.r_[0, record.changepoints]
        values, weights = rates, np.ones(len(series)) if series.sizes is None else series.sizes
        if background.season and self.likelihood.traits.gaussian and not self.logged:
            values = rates - self.cycles * scale
        elif background.season:
            lifts = np.repeat(self._season_lifts, np.diff(starts, append=len(series)))
            factors = np.exp(self.cycles - lifts) if self.logged else seasonal_factors(self.cycles)
            values, weights = (
                (rates + background.scale.offset) / factors - background.scale.offset,
                weights * factors,
            )
        weights = np.where(np.isnan(values), 0, weights)
        with np.errstate(invalid="ignore"):
            means = np.add.reduceat(np.nan_to_num(values) * weights, starts) / np.add.reduceat(
                weights, starts
            )
        means = np.clip(means, np.fmin.reduceat(rates, starts), np.fmax.reduceat(rates, starts))
        if (empty := np.isnan(means)).any():  # all that is known of it is the rest of the series
            means[empty] = np.nanmean(rates)
        return np.asarray(means / scale)

    def parameters(self, drawn: Floats, shared: Floats, edges: Integers) -> tuple[Floats, Floats]:
        """(draw, regime, parameter) as the table of regimes shows them, and each one's unit."""
        likelihood = self.likelihood
        variance = likelihood.variance(drawn[..., 0], np.ones(1), drawn, shared[:, None])
        table = likelihood.tabulated(drawn, edges[:-1])
        factors = likelihood.factors(self.record.units)[0]
        if self.drifts and not likelihood.traits.trend:
            table[..., 0] = self._drifted(table[..., 0], variance, edges)
        if not likelihood.traits.gaussian:
            table[..., 0] = self.values(table[..., 0])
        if not self.logged or likelihood.traits.lags or likelihood.series.covariates:
            return table, factors
        level = self.within_range(self.means(table[..., 0], variance, edges[:-1]))
        level += self.background.scale.offset
        with np.errstate(over="ignore"):
            spread = np.expm1(
                (1 if self.drifts else self.scatter) * in_data_units(variance, self.unit**2)
            )
            table[..., -1] = np.minimum(level**2 * np.minimum(spread, 1e300), 1e300)
        table[..., 0] = level - self.background.scale.offset
        if likelihood.traits.trend:
            table[..., 1] *= self.unit * level
        return table, np.ones(len(factors))

    def _drifted(self, first: Floats, variance: Floats, edges: Integers) -> Floats:
        """A drifting level's mean over each regime, known as well as the white noise allows."""
        values, lengths = self.likelihood.series.values, np.diff(edges)
        level = season.regime_means(values, edges[1:-1])[edges[:-1]]
        scores = (first - first.mean(axis=0)) / np.maximum(first.std(axis=0), 1e-300)
        return np.asarray(level + scores * np.sqrt(self.scatter * variance / lengths))
