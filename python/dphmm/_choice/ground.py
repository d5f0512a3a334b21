"""A series on one scale, with its season and outliers out: what a group of candidates sees."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from dphmm._background import (
    Background,
    Carry,
    Chunk,
    Jumps,
    Linear,
    Noise,
    Outliers,
    Rank,
    RateOfChange,
    Scale,
    Season,
    Working,
    as_rates,
    log_densities,
    nowhere,
    outliers,
    season_search,
)
from dphmm._base import Floats, Positions, cached_property
from dphmm._choice import priors
from dphmm._choice.problem import Problem
from dphmm._models import traits
from dphmm._series import Series

_VISIBLE = 0.01
"""Of the range: a jump that would show in a plot."""
_PER_PERIOD = 1.5
"""Times the log of the length: a period that was searched for is known to n^-1.5."""
_PER_NUMBER = 1.0
_PER_FOUND_NUMBER = 2.0
"""The nats that each number of a season's shape costs, and more if no calendar vouches for it."""
_FEWEST_LAGGED = 8
_FAR = 100
"""SDs. The structural model's weights reach this far, and points beyond are set aside."""


@dataclass(frozen=True, eq=False)
class Ground:
    footing: "Footing"
    background: Background
    """Its outliers are numbered by their place in the sample."""
    series: Series
    """The sample, in working units."""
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

    @cached_property
    def has_lags(self) -> bool:
        """Whether enough points follow two others for an autoregression."""
        return len(self.series.scored_rows(2)) >= max(
            _FEWEST_LAGGED, len(self.series.scored_rows()) / 2
        )

    def noise_given(
        self, changepoints: Positions, kinds: Mapping[str, float], *, trend: bool
    ) -> tuple[str, Noise]:
        if (key := (tuple(changepoints.tolist()), *kinds.items(), trend)) not in self._noises:
            self._noises[key] = self.background.noise.fitted(
                self.series, kinds, changepoints, trend=trend
            )
        return self._noises[key]


class Footing:
    """The grounds of one scale."""

    def __init__(self, problem: Problem, scale: Scale) -> None:
        self.problem, self.scale, self.clock = problem, scale, problem.series.time.clock
        chunk = Chunk.of(problem.rates)
        self._scaled = scale.forward(chunk, Carry())[0].values
        given = replace(problem.regressed, scale=scale).refitted(
            problem.rates, self._scaled, seasonal=problem.request.season is not False
        )
        self.regressed = given.regressed
        self.values = self._scaled - given.effects_over(chunk) if given.effects else self._scaled
        """On the scale, and without the holidays and controls."""
        numbers = sum(part.numbers(len(self.values)) for part in self.regressed)
        self._regression_price = (_PER_NUMBER + _PER_FOUND_NUMBER) * numbers
        self.keeps_levels = not isinstance(scale, RateOfChange)
        """If not, a regime's level is a slope already, and the noise asked for is a given."""
        self.keeps_sizes = not isinstance(scale, Rank)
        """If not, lines are bent, and neither variances nor outliers show."""
        self.as_given = scale == Linear()
        self.log_prior = priors.SCALES[scale.name] + priors.RATE_OF_CHANGE * (not self.keeps_levels)
        self._spreads: dict[tuple[float, ...], Season] = {}
        self._wild: dict[Hashable, Outliers] = {}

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
            values = outliers.unexplained(series, nowhere(), problem.options.threads)
        if len(problem.stuck):
            values = values.copy()
            values[problem.stuck] = np.nan
        if periods is None and not (periods := request.periods(problem.series)):
            cycles = season_search.find(values, self.clock)
        else:
            cycles = season_search.fit(values, self.clock, periods)
        return replace(cycles, absent=problem.stuck) if cycles else cycles

    def _spread(self, cycles: Season) -> Season:
        """The cycles in the size of the steps between neighbours, relative to their mean size."""
        problem = self.problem
        if not (problem.filters and problem.named is None) or problem.series.covariates:
            return Season()
        periods = cycles.periods
        if problem.request.season in (None, True):
            periods = tuple(
                sorted({*periods, *season_search.calendar_periods(len(self.values), self.clock)})
            )
        if periods and periods not in self._spreads:  # better cycles would hardly alter it
            self._spreads[periods] = self._spread_at(periods, cycles)
        return self._spreads.get(periods, Season())

    def _spread_at(self, periods: tuple[float, ...], cycles: Season) -> Season:
        first = self.values[: season_search.rows_needed(len(self.values), self.clock, max(periods))]
        clock = self.clock.first(len(first))
        cycles = cycles.on_rows(np.arange(len(first)))
        with np.errstate(all="ignore"):
            steps = np.abs(
                np.diff(cycles.removed_from(Chunk(first, local=clock.local)) / 4, prepend=np.nan)
            )
            known = steps[np.isfinite(steps)]
            if not (len(known) and (most := np.quantile(known, 0.98)) > 0):
                return Season()
            steps = np.minimum(steps / most, 1)
        return season_search.fit(steps / np.nanmean(steps), clock, periods, if_sure=True)

    def _price(self, cycles: Season) -> float:
        sample = len(self.problem.sample.scored_rows())
        price = _PER_NUMBER * -math.log1p(-cycles.freedom) * sample
        if cycles.found:
            price += _PER_FOUND_NUMBER * cycles.freedom * sample + _PER_PERIOD * math.log(sample)
        return price

    def _suspects(self, series: Series) -> Outliers:
        if self.problem.request.outliers is False or not self.keeps_sizes:
            return Outliers()
        return outliers.find(series, self.problem.options)

    @cached_property
    def _levels(self) -> Floats:
        """The sample on this scale, or on the one whose rate of change this is."""
        scale = self.scale if self.keeps_levels else self.scale.for_sizes()
        background = Background(scale.on_rows(self._scaled, self.problem.rows))
        return background.forward(self.problem.chunk, Carry(), gaussian=True).values

    @cached_property
    def _log_jacobians(self) -> Floats:
        """Of each of those."""
        sample, levels = self.problem.sample, self._levels
        jacobians = self.scale.for_sizes().log_jacobians(levels)
        if not self.keeps_sizes:
            jacobians += self._rank_jacobian(levels) / len(sample.scored_rows())
        if sample.sizes is not None:
            jacobians -= np.log(np.where(sample.sizes > 0, sample.sizes, 1))
        return jacobians

    def _rank_jacobian(self, scores: Floats) -> float:
        """The values' density over the scores'. Both are the whole series', as the ranks are."""
        problem, known = self.problem, ~np.isnan(scores)
        population = problem.rates.values
        if problem.grid:
            population = population + problem.jitter(problem.series, np.arange(len(population)))
        size = max(float(np.nanmax(np.abs(population))), 1e-300)
        population = population / size
        densities = log_densities(population[problem.rows[known]], population) - math.log(size)
        return float((densities + (scores[known] ** 2 + math.log(2 * math.pi)) / 2).sum())

    def ground(self, cycles: Season, *further: Jumps, far_only: bool = False) -> Ground:
        problem, sample, chunk = self.problem, self.problem.sample, self.problem.chunk
        jacobians, weight, sampling = self._log_jacobians, 0.0, problem.sampling
        if not self.keeps_levels:
            steps = self.scale.forward(chunk, Carry())[0].sizes
            assert steps is not None
            jacobians, sampling = jacobians - np.log(steps), float((steps != 1).any())
        spread = self._spread(cycles)
        noise = Noise(spread=spread, sampling=sampling)
        background = Background(self.scale, noise, spaced=True)
        background = background.having(cycles, *self.regressed, *further)
        on_sample = replace(background, scale=self.scale.on_rows(self._scaled, problem.rows))
        on_sample = on_sample.having(cycles.on_rows(problem.rows))
        values, factors, _ = on_sample.forward(chunk, Carry(), gaussian=True)
        if not self.keeps_levels:
            # A point without a rate is taken for a draw from all the values.
            values[np.flatnonzero(np.diff(problem.rows) > 1) + 1] = np.nan
            first = np.isnan(values) & ~np.isnan(self._levels)
            densities = self._log_jacobians[first] - math.log(4.1 * np.nanstd(self._levels))
            weight = float(densities.sum())
        series = as_rates(sample).with_values(values)
        if (effects := (cycles, *further)) not in self._wild:
            self._wild[effects] = self._suspects(series)
        wild = self._wild[effects]
        wild = wild.only(np.abs(wild.distances) > _FAR) if far_only else wild
        if not self.keeps_levels:  # a wild rate is a jump, which is a change if it can be seen
            visible = _VISIBLE * float(np.nanmax(self._levels) - np.nanmin(self._levels))
            wild = wild.only(np.abs(values[wild.positions] - np.nanmedian(values)) < visible)
        working = Working.under_normal_noise(series.without(wild.positions), problem.times, factors)
        unit = float(working.units[0])
        weight += wild.log_evidence(len(sample.scored_rows())) + jacobians[wild.positions].sum()
        return Ground(
            self,
            background.having(problem.held, Outliers(wild.positions)),
            working.series,
            unit,
            jacobians - math.log(unit),
            float(weight) - self._price(cycles) - self._price(spread) - self._regression_price,
        )

    def counts(self, cycles: Season, *, with_outliers: bool, exposed: bool = True) -> Ground | None:
        """The counts themselves, with the effects of their linear scale as an exposure.

        A model that is not `exposed` goes without them.
        """
        problem, named = self.problem, self.problem.named
        # A count's probability is spread over its step, to compare with a density.
        discrete = problem.counting and problem.grid and (named is None or traits(named).discrete)
        jacobian = -math.log(problem.grid) if discrete else 0.0
        background = Background((named is None and problem.counting) or Linear())
        regressed = self.regressed if exposed else [part.times(0) for part in self.regressed]
        if (background := background.having(cycles, *regressed)).effects:
            mean = float(np.nanmean(np.delete(self.values, cycles.absent)))
            background = background.with_effects_times(1 / max(mean, 1e-300))
        on_sample = background.having(background.season.on_rows(problem.rows))
        values, sizes, _ = on_sample.forward(
            problem.chunk._replace(jitter=None), Carry(), gaussian=False
        )
        sample = problem.sample.with_values(values)
        sample = replace(sample, exposure=sizes) if background.effects else sample
        wild = Outliers()
        if with_outliers and not (
            wild := outliers.in_counts(sample, self._suspects(as_rates(sample)))
        ):
            return None
        weight = wild.log_evidence(len(sample.scored_rows())) - self._price(cycles)
        weight -= self._regression_price * exposed
        if sample.sizes is not None:
            weight -= float(np.log(sample.sizes[wild.positions]).sum())
        return Ground(
            self,
            background.having(problem.held, Outliers(wild.positions)),
            sample.without(wild.positions),
            1.0,
            np.full(len(sample), jacobian),
            weight + len(wild.positions) * jacobian,
        )
