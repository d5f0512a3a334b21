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


def _described(record: Record) -> Record:
    """Ranks, rates of change and an SD fixed at its long-run value are for finding changes.

    For their sizes, the same partitions are read under a model of the values themselves.
    """
    found, series = record.background, record.series
    if not (found.scale.name == "rank" or found.tolerant or found.differenced):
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
    if found.season and (found.scale.name == "rank" or found.differenced):
        bare = Working.of(series, model, replace(background, season=Season()))
        values = bare.series.values * bare.units[0]
        steps = 0 if drifts else season.regime_means(values, changepoints)
        cycles = season.fit(values - steps, series.time.clock, found.season.periods)
        background = replace(background, season=cycles)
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

    def values(self, working: Floats, cycles: Floats | float = 0.0) -> Floats:
        """Observations in the data's units, for each unit of exposure or trial."""
        if not self.likelihood.traits.gaussian:
            return (
                working * seasonal_factors(np.asarray(cycles))
                if self.background.season
                else working
            )
        if self.background.season:
            working = working + cycles / self.unit
        values = on_data_scale(working, self.record.model, self.unit)
        return (
            np.exp(np.minimum(values, 700)) - self.background.scale.offset
            if self.logged
            else values
        )

    def means(self, working: Floats, variance: Floats, cycles: Floats | None = None) -> Floats:
        """Expected values, from those of the model. Without `cycles`, the mean over the season."""
        if not self.logged:
            return self.values(working, 0.0 if cycles is None else cycles)
        lift = self.scatter * variance * self.unit / 2
        return self.values(working + lift, np.log(self._mean_factor) if cycles is None else cycles)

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
            factors = (
                np.exp(self.cycles) / self._mean_factor
                if self.logged
                else seasonal_factors(self.cycles)
            )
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
        if not self.logged or likelihood.traits.lags or likelihood.series.covariates:
            return table, factors
        level = self.means(table[..., 0], variance) + self.background.scale.offset
        with np.errstate(over="ignore"):
            spread = np.expm1(
                (1 if self.drifts else self.scatter) * in_data_units(variance, self.unit**2)
            )
            table[..., -1] = np.minimum(level**2 * spread, 1e300)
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
