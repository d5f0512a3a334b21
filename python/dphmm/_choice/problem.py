"""What all the candidates for one series share."""

from dataclasses import replace

import numpy as np

from dphmm import _core
from dphmm._background import (
    Background,
    Chunk,
    Closures,
    Held,
    Holidays,
    Idle,
    Linear,
    Request,
    Scale,
    as_rates,
    idle,
    repeats,
    rounding,
    scatter,
)
from dphmm._base import Floats, Integers, cached_property, dot
from dphmm._choice import excerpts
from dphmm._models import Model
from dphmm._sampling import Options
from dphmm._series import Series

_BLUR = 1 / 8
"""Of the noise's SD: how near to a value that recurs counts as on it."""


class Problem:
    """The series, what the user asked for, and the sample on which candidates are weighed."""

    def __init__(
        self,
        series: Series,
        named: Model | None,
        request: Request,
        options: Options,
        *,
        whole: bool = False,
    ) -> None:
        self._given = series
        self.staircase = not series.inputs and repeats.is_staircase(series.values)
        """Its steps are exact: they are no rounding, no hold, and no line with a cycle."""
        if self.staircase and request.season is None:
            request = replace(request, season=False)
        self.named, self.request, self.options = named, request, options
        self.filters = options.method in ("mcmc", "exact")
        """Whether the method can fit a trend, or noise that is not white."""
        self.idle = Idle()
        if named is None and request.season is not False and not series.covariates:
            periods, strict = request.periods(series), request.outliers is False
            self.idle = idle.find(
                as_rates(series).values, series.time.clock, periods, strict=strict
            )
        self.regressed = Background().having(*request.regressed(series))
        """The holidays and controls alone."""
        if named is None and (holidays := self.regressed.part(Holidays)):
            active = series.without(self.idle.positions_in(series)).values
            self.idle = replace(self.idle, closures=Closures.of(holidays, series, active))
        resting = self.idle.positions_in(series)
        self.exceptions = resting[np.abs(series.values[resting]) > 0]
        """The idle points that are not 0."""
        series = series.without(resting)
        holds = request.noise != "white" and not (series.covariates or self.staircase)
        self.held = Held.in_series(series) if holds else Held()
        self.series = series.without(self.held.positions)
        self.rates = as_rates(self.series)
        self.rows = np.arange(len(series)) if whole else excerpts.rows_of(self.rates.values)
        self.excerpted = len(self.rows) < len(series)
        self.sample = self.series.take(self.rows)
        self.averages = options.method == "mcmc" and options.concentration == "sample"
        """Whether the structural model's own sampler can serve, which averages over the noise."""
        self.averages &= not self.excerpted

    def whole(self) -> "Problem":
        """With no excerpts, however long the series."""
        return Problem(self._given, self.named, self.request, self.options, whole=True)

    @cached_property
    def search(self) -> _core.Options:
        """The user's prior on lengths counts only for methods whose posterior it describes."""
        options = self.options
        search = Options(
            min_length=min(options.min_length, len(self.rows)), threads=options.threads
        )
        if options.method in ("mcmc", "exact") and options.concentration == "sample":
            search = replace(search, alpha=options.alpha, beta=options.beta)
        return search.to_core()

    @cached_property
    def stuck(self) -> Integers:
        """A series has no cycle while it stands still."""
        return repeats.stuck(self.series.values)

    @cached_property
    def counting(self) -> Scale | None:
        """The way from the values to counts, if there is one."""
        series = self.series
        if series.trials is not None:
            return Linear()
        if series.covariates:
            return None
        return rounding.counting(series.values, self.sample.values, sized=series.sizes is not None)

    @cached_property
    def binary(self) -> bool:
        """Whether it counts as 0s and 1s."""
        if self.counting is None or self.series.sizes is not None:
            return False
        return bool(self.counting(np.nanmax(self.series.values, keepdims=True)) <= 1)

    @cached_property
    def grid(self) -> float:
        """The step to which values are rounded, or 0."""
        if self.staircase:
            return 0.0
        if self.counting is not None:
            return float(self.counting.slope_at(np.ones(1)))
        distinct = np.unique(self.sample.values[~np.isnan(self.sample.values)])
        tied = 2 <= len(distinct) <= 0.9 * len(self.sample.scored_rows())
        return float(np.diff(distinct).min()) if tied and self.sample.magnitude <= 1e300 else 0.0

    def jitter(self, series: Series, rows: Integers) -> Floats:
        """For the rates of the series, or of the sample: uniform noise as wide as their grid.

        Ties then do not pass for regimes without variance, and a density is comparable with a
        count's probability.
        """
        width = np.full(len(rows), self.grid)
        if self.grid and self.counting is None:
            # One value that recurs, such as 0, would otherwise outweigh all the rest.
            _, inverse, ties = np.unique(series.values, return_inverse=True, return_counts=True)
            tied = ties[inverse] > 1
            working, units = self.sample.in_working_units()
            width[tied] = max(self.grid, _core.noise_sd(working.values) * _BLUR * units[0])
        return as_rates(series.with_values(width * scatter(rows))).values

    @cached_property
    def chunk(self) -> Chunk:
        """The sample."""
        local, sample = self.series.time.clock.local, self.sample
        local = self.rows.astype(np.float64) if local is None else local[self.rows]
        jitter = self.jitter(sample, self.rows)
        return Chunk.of(sample)._replace(local=local, elapsed=self.times, jitter=jitter)

    @cached_property
    def times(self) -> Floats | None:
        """Of the sample. Excerpts follow each other at once, so that no drift can hide between."""
        elapsed = self.series.time.clock.elapsed
        if elapsed is None or not self.excerpted:
            return elapsed
        return np.concatenate([[0.0], np.cumsum(np.diff(elapsed)[self.rows[:-1]])])

    @cached_property
    def sampling(self) -> float:
        """The share of the rates' noise that counting alone would give, where the sizes vary."""
        sizes = self.sample.sizes
        if sizes is None or not self.filters or not np.nanmax(sizes) > 1.2 * np.nanmin(sizes):
            return 0.0
        rates = as_rates(self.sample).values
        mean = float(np.nanmean(rates))
        each = self.grid if self.sample.trials is None else 1 - mean
        variance = mean * each / sizes[~np.isnan(rates)]
        steps = np.diff(rates[~np.isnan(rates)])
        seen = dot(steps, steps) / max(2 * len(steps), 1)
        return float(variance.mean() / max(variance.mean(), seen, 1e-300))
