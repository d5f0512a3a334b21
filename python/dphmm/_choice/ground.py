"""A series on one scale, with its season and outliers out: what a group of candidates sees."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from dphmm._background import (
    Background,
    Outliers,
    Scale,
    Season,
    as_rates,
    in_data_units,
    log_densities,
    noise,
    outliers,
    rates_of_change,
    season,
    seasonal_factors,
    variance_factors,
)
from dphmm._base import Floats, Positions, cached_property
from dphmm._choice.problem import Problem
from dphmm._models import traits
from dphmm._series import Noise, Series

_VISIBLE = 0.01
"""Of the range: a jump that would show in a plot."""
_PER_PERIOD = 1.5
"""Times the log of the length: a period that was searched for is known to n^-1.5."""
_PER_NUMBER = 1.0
_PER_FOUND_NUMBER = 2.0
"""The nats that each number of a season's shape costs, and more if no calendar vouches for it."""


@dataclass(frozen=True, eq=False)
class Ground:
    footing: "Footing"
    background: Background
    """Its outliers are numbered by their place in the sample."""
    series: Series
    """The sample, in working units."""
    with_outliers: Floats
    """Its values, and those of the outliers."""
    unit: float
    log_jacobians: Floats
    """Of each point of the sample."""
    log_weight: float
    """Of the outliers and the season."""
    searches: dict[Hashable, tuple[Positions, float]] = field(default_factory=dict, init=False)
    """What each model has found here under each noise, as candidates often come to the same."""
    _noises: dict[Hashable, tuple[str, Noise]] = field(default_factory=dict, init=False)

    @cached_property
    def log_jacobian(self) -> float:
        """Of the points that are scored."""
        return float(self.log_jacobians[self.series.scored_rows()].sum())

    def noise_given(
        self, changepoints: Positions, kinds: Mapping[str, float], *, trend: bool
    ) -> tuple[str, Noise]:
        if (key := (tuple(changepoints.tolist()), *kinds.items(), trend)) not in self._noises:
            self._noises[key] = noise.fit(self.series, kinds, changepoints, trend=trend)
        return self._noises[key]


class Footing:
    """The grounds of one scale."""

    def __init__(self, problem: Problem, scale: str, *, differenced: bool = False) -> None:
        self.problem, self.differenced = problem, differenced
        self.scale = Scale.of(scale, problem.rates.values)
        self.values = self.scale(problem.rates.values)
        self.clock = problem.series.time.clock
        self._spreads: dict[tuple[float, ...], Season] = {}
        if differenced:
            self.values, _ = rates_of_change(self.values, self.clock.elapsed)

    def season(
        self, explained: Floats | None = None, periods: Sequence[float] | None = None
    ) -> Season:
        """Of what is left when that is taken from the values. Its `periods` may be known."""
        problem, request = self.problem, self.problem.request
        if request.season is False:
            return Season()
        values = self.values if explained is None else self.values - explained
        if problem.series.covariates and explained is None:
            series = problem.series.with_values(values)
            values = outliers.unexplained(series, outliers.NONE.positions, problem.options.threads)
        if periods is None and not (periods := request.periods(problem.series)):
            return season.find(values, self.clock)
        return season.fit(values, self.clock, periods)

    def _cycles(self, cycles: Season) -> Floats:
        rows, local = self.problem.rows, self.clock.local
        return cycles.at(rows.astype(np.float64) if local is None else local[rows])

    def _spread(self, cycles: Season) -> Season:
        """The cycles in the size of the steps between neighbours, relative to their mean size."""
        problem = self.problem
        if not (problem.filters and problem.named is None) or problem.series.covariates:
            return Season()
        periods = cycles.periods
        if problem.request.season in (None, True):
            periods = tuple(
                sorted({*periods, *season.calendar_periods(len(self.values), self.clock)})
            )
        if periods and periods not in self._spreads:  # better cycles would hardly alter it
            self._spreads[periods] = self._spread_at(periods, cycles)
        return self._spreads.get(periods, Season())

    def _spread_at(self, periods: tuple[float, ...], cycles: Season) -> Season:
        first = self.values[: season.rows_needed(len(self.values), self.clock, max(periods))]
        clock = self.clock.first(len(first))
        with np.errstate(all="ignore"):
            steps = np.abs(np.diff(cycles.removed_from(first, clock) / 4, prepend=np.nan))
            known = steps[np.isfinite(steps)]
            if not (len(known) and (most := np.quantile(known, 0.98)) > 0):
                return Season()
            steps = np.minimum(steps / most, 1)
        return season.fit(steps / np.nanmean(steps), clock, periods, if_sure=True)

    def _price(self, cycles: Season) -> float:
        sample = len(self.problem.sample.scored_rows())
        price = _PER_NUMBER * -math.log1p(-cycles.freedom) * sample
        if cycles.found:
            price += _PER_FOUND_NUMBER * cycles.freedom * sample + _PER_PERIOD * math.log(sample)
        return price

    def _suspects(self, series: Series) -> Outliers:
        if self.problem.request.outliers is False or self.scale.name == "rank":
            return outliers.NONE
        return outliers.find(series, self.problem.options)

    def _sample(self) -> tuple[Floats, Floats]:
        """The sample on this scale, and the log Jacobian of each of its points."""
        problem, sample = self.problem, self.problem.sample
        values, jacobians = problem.spread_out_sample, np.zeros(len(sample))
        if self.scale.name == "log":
            least = (as_rates(sample).values - self.scale.offset) / 2
            values = self.scale(np.maximum(values, least))
            jacobians -= values
        elif self.scale.name == "rank":
            values = self.values[problem.rows]
            jacobians += self._rank_jacobian(values) / len(sample.scored_rows())
        if sample.sizes is not None:
            jacobians -= np.log(np.where(sample.sizes > 0, sample.sizes, 1))
        return values, jacobians

    def _differences(
        self, values: Floats, jacobians: Floats
    ) -> tuple[Floats, Floats | None, float]:
        """The rates of change, their steps, and the log density of the points that have none.

        Each of those is taken for a draw from all the values.
        """
        problem = self.problem
        rates, steps = rates_of_change(values, problem.times)
        rates[np.flatnonzero(np.diff(problem.rows) > 1) + 1] = np.nan
        first = np.isnan(rates) & ~np.isnan(values)
        density = float((jacobians[first] - math.log(4.1 * np.nanstd(values))).sum())
        jacobians -= 0 if steps is None else np.log(steps)
        return rates, steps, density

    def ground(self, cycles: Season) -> Ground:
        problem, sample = self.problem, self.problem.sample
        values, jacobians = self._sample()
        sizes, sampling, weight = sample.sizes, problem.sampling, 0.0
        visible = _VISIBLE * float(np.nanmax(values) - np.nanmin(values)) if self.differenced else 0
        if self.differenced:
            values, sizes, weight = self._differences(values, jacobians)
            sampling = float(sizes is not None)
        values = values - self._cycles(cycles) if cycles else values
        series = as_rates(sample).with_values(values)
        found = self._suspects(series)
        if self.differenced:  # a wild rate is a jump, which is a change if it can be seen
            found = found.only(np.abs(values[found.positions] - np.nanmedian(values)) < visible)
        series, units = series.without(found.positions).in_working_units()
        unit, spread = float(units[0]), self._spread(cycles)
        factors = variance_factors(sizes, sampling, self._cycles(spread) if spread else None)
        weight += found.log_evidence(len(sample.scored_rows())) + jacobians[found.positions].sum()
        return Ground(
            self,
            Background(
                found.positions,
                problem.repeats,
                self.scale,
                cycles,
                spread,
                sampling=sampling,
                differenced=self.differenced,
                spaced=True,
            ),
            replace(series, noise=Noise(times=problem.times, factors=factors)),
            in_data_units(values, 1 / unit),
            unit,
            jacobians - math.log(unit),
            float(weight) - self._price(cycles) - self._price(spread),
        )

    def _rank_jacobian(self, scores: Floats) -> float:
        """The values' density over the scores'. Both are the whole series', as the ranks are."""
        problem, known = self.problem, ~np.isnan(scores)
        population = problem.spread_out(problem.series, np.arange(len(problem.series)))
        size = max(float(np.nanmax(np.abs(population))), 1e-300)
        population = population / size
        densities = log_densities(population[problem.rows[known]], population) - math.log(size)
        return float((densities + (scores[known] ** 2 + math.log(2 * math.pi)) / 2).sum())

    def counts(self, cycles: Season, *, with_outliers: bool) -> Ground | None:
        """The counts themselves, with the season of their linear scale as an exposure."""
        sample, named, steps = (
            self.problem.sample,
            self.problem.named,
            self.problem.counting or Scale(),
        )
        scale = steps if named is None else Scale()
        # A count's probability is spread over its step, to compare with a density.
        jacobian = -math.log(steps.unit) if named is None or traits(named).discrete else 0.0
        sample = sample.with_values(scale.counts(sample.values))
        if cycles:
            mean = max(float(np.nanmean(self.values)), 1e-300)
            cycles = cycles.times(1 / mean)
            exposure = 1 if sample.exposure is None else sample.exposure
            sample = replace(sample, exposure=exposure * seasonal_factors(self._cycles(cycles)))
        found = outliers.NONE
        if with_outliers:
            found = outliers.in_counts(sample, self._suspects(as_rates(sample)))
            if not len(found.positions):
                return None
        weight = found.log_evidence(len(sample.scored_rows())) - self._price(cycles)
        if sample.sizes is not None:
            weight -= float(np.log(sample.sizes[found.positions]).sum())
        background = Background(found.positions, self.problem.repeats, scale, cycles)
        return Ground(
            self,
            background,
            sample.without(found.positions),
            sample.values,
            1.0,
            np.full(len(sample), jacobian),
            weight + len(found.positions) * jacobian,
        )
