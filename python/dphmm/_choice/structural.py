"""The structural model as a candidate, and the background that stands for it elsewhere.

Its own sampler averages over the noise. Sizes, tables, monitors, the exact sums and long series
take a model of regimes under one fixed noise, with a factor on each point's variance.
"""

from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from dphmm import _core
from dphmm._background import Background, Chunk, Noise, Outliers, Season, Working, regime_means
from dphmm._base import Floats, Integers, Positions, cached_property
from dphmm._choice import excerpts, priors
from dphmm._choice.candidate import Candidate
from dphmm._choice.ground import Ground
from dphmm._choice.residuals import Residuals
from dphmm._models import Likelihood, MeanVariance, Model, Normal, Regression, Trend, traits
from dphmm._series import Series

_SWEEPS = 24
"""Of a search. One that goes on from another takes a half."""
_LIKELY = 0.5
_NEVER, _ALWAYS = _core.Presence.never, _core.Presence.always


class Paths(NamedTuple):
    """Posterior means at each point, in the ground's units."""

    level: Floats
    gain: Floats
    """The cycle's size, less 1."""
    jumps: Floats


def _parts(ground: Ground, lags: int = 0) -> _core.Parts:
    """Those that the scale and the user leave open."""
    footing, parts = ground.footing, _core.Parts()
    request = footing.problem.request
    if not footing.keeps_levels:  # which is the drift that may have been asked for
        request = replace(request, noise=None)
    if request.noise in ("white", "correlated"):
        parts.drift, parts.curve = _NEVER, False
    if request.noise == "white":
        parts.memory, parts.volatility = _NEVER, False
    if request.noise == "correlated":
        parts.memory = _ALWAYS
    if request.noise == "drifting":
        parts.drift = _ALWAYS
    if not (footing.keeps_sizes and footing.keeps_levels):
        parts.trend, parts.curve = _NEVER, False
    # A wild rate of change is a jump in the level.
    parts.tails = request.outliers is not False and footing.keeps_levels
    parts.volatility &= footing.keeps_levels
    lets_change = ground.background.lets_change
    parts.step, parts.turn, parts.spread = map(lets_change, ("level", "slope", "spread"))
    parts.coefficients = lets_change("dynamics" if lags else "slope")
    if ground.background.lines_join and ground.series.covariates:  # their slopes are the question
        parts.turn = False
    elif ground.background.lines_join and request.noise != "drifting":  # a wander would hide bends
        parts.drift, parts.curve = _NEVER, False
    return parts


def _cycle(ground: Ground) -> Floats | None:
    problem, season = ground.footing.problem, ground.background.season
    if not season:
        return None
    return season.on_rows(problem.rows).over(problem.chunk) / ground.unit


def _spacing(times: Floats | None, ground: Ground) -> Floats | None:
    """Within a coarse label, time passes and changes happen."""
    if times is None or ground.footing.clock.has_repeats:
        return times
    return times if np.diff(times).all() else None


def _compiled(ground: Ground, values: Floats, lags: int) -> _core.Structural:
    noise, covariates = ground.series.noise, list(ground.series.covariates.values())
    covariates += [np.r_[np.full(lag, np.nan), values[:-lag]] for lag in range(1, lags + 1)]
    cycle = _cycle(ground) if len(covariates) < _core.MOST_REGRESSORS else None
    times = _spacing(noise.times, ground)
    return _core.Structural(values, times, noise.factors, cycle, covariates, _parts(ground, lags))


def _model_of(seen: _core.NoiseDescription, series: Series) -> Model:
    """The one whose regimes can differ in all that the draws have changing."""
    sloped = max(seen.trend, seen.turn) > _LIKELY
    if series.covariates:
        return Regression(trend=sloped)
    return Trend() if sloped else MeanVariance() if seen.spread > _LIKELY else Normal()


def _noise_kind(seen: _core.NoiseDescription) -> str:
    if max(seen.drift, seen.curve) > _LIKELY:
        return "drifting"
    return "correlated" if seen.memory > _LIKELY else "white"


def _weights(
    seen: _core.NoiseDescription,
    logs: Floats | None,
    precisions: Floats,
    changes: Positions | Integers,
) -> Floats:
    """`logs` are of a volatility that wanders. Its jumps are left to the regimes' own variances."""
    weights = 1 / precisions
    if logs is not None:
        logs = logs - (regime_means(logs, changes) if seen.spread > _LIKELY else logs.mean())
        weights = np.exp(logs.clip(-100, 100)) / precisions
    return np.asarray(weights / weights.mean())


def _weighted(series: Series, noise: Noise, swell: Floats | float) -> Series:
    """Under the noise's weights, and without what the wander in the cycle's size adds."""
    factors = noise.weighted(series.noise.factors)
    series = replace(series, noise=replace(series.noise, factors=factors))
    return series.with_values(series.values - swell)


@dataclass(frozen=True, eq=False)
class Structural:
    """It has what the choice asks of a `Candidate`."""

    ground: Ground
    core: _core.Structural
    log_prior: float
    seen: _core.NoiseDescription
    changepoints: Integers
    lagged: Candidate | None = None
    """The autoregression whose lags it has as covariates, and which then stands in for it."""
    is_clear: ClassVar[bool] = False

    @classmethod
    def searched(
        cls, ground: Ground, log_prior: float, start: "Candidate | Structural"
    ) -> "Structural":
        """From the changes that white noise needs, or from where another search ended."""
        lagged = start if isinstance(start, Candidate) and start.likelihood.traits.lags else None
        core = _compiled(ground, ground.series.values, traits(start.model).lags if lagged else 0)
        options = ground.footing.problem.search
        if isinstance(start, Structural):
            core.resume(start.core, 2 * priors.DECISIVE, _SWEEPS // 2, options)
        else:
            core.search(start.changepoints, start.likelihood.traits.trend, _SWEEPS, options)
        return cls(
            ground, core, log_prior, core.description, core.changepoints.astype(np.int64), lagged
        )

    def after(self, seen: _core.NoiseDescription, changepoints: Integers) -> "Structural":
        """As all its draws describe it."""
        return replace(self, seen=seen, changepoints=changepoints)

    @cached_property
    def log_weight(self) -> float:
        ground = self.ground
        return self.log_prior + ground.log_weight + ground.log_jacobian + self.core.log_evidence

    @property
    def is_plain(self) -> bool:
        """It is then one of the candidates that have a faster sampler."""
        seen = self.seen
        parts = seen.memory, seen.drift, seen.curve, seen.gain, seen.tails, seen.volatility
        return max(parts) <= _LIKELY

    @property
    def swells(self) -> bool:
        """Whether the cycle's size wanders."""
        return self.seen.gain > _LIKELY

    @cached_property
    def model(self) -> Model:
        return self.lagged.model if self.lagged else _model_of(self.seen, self.ground.series)

    @cached_property
    def _wild(self) -> Integers:
        return np.flatnonzero((self.seen.outlier > _LIKELY) & ~np.isnan(self.ground.series.values))

    @cached_property
    def _unshaped(self) -> tuple[Noise, Series]:
        """The noise without its shape, and the series under it."""
        series, noise = self.ground.series.without(self._wild), self.ground.background.noise
        seen = self.seen
        heavy, uneven = seen.tails > _LIKELY, seen.volatility > _LIKELY
        if heavy or uneven:
            logs = seen.log_volatility if uneven else None
            weights = _weights(seen, logs, seen.weight, self.changepoints)
            noise = replace(noise, weights=weights, heavy=heavy, uneven=uneven)
        return noise, _weighted(series, noise, self._swell)

    @cached_property
    def paths(self) -> Paths:
        return Paths(*self.core.paths())

    @cached_property
    def _swell(self) -> Floats | float:
        """What the wander in the cycle's size adds."""
        cycle = _cycle(self.ground) if self.swells else None
        return 0.0 if cycle is None else self.paths.gain * cycle

    @cached_property
    def noise(self) -> Noise:
        """In the ground's units."""
        if self.lagged:
            return self.lagged.noise
        footing, (noise, series) = self.ground.footing, self._unshaped
        asked = footing.problem.request.noise if footing.keeps_levels else None
        kind = asked or _noise_kind(self.seen)
        trend = traits(self.model).trend
        if series.covariates:
            series = series.with_values(series.values - self.paths.level * (kind != "drifting"))
        _, noise = noise.fitted(series, {kind: 0}, self.changepoints, trend=trend)
        own = self.seen.spread > _LIKELY or series.covariates
        return replace(noise.with_own_variances(), sd=None) if own else noise

    @property
    def background(self) -> Background:
        ground = self.ground.background
        outliers = Outliers(np.union1d(ground.outliers, self._wild))
        background = replace(ground, noise=self.noise.times(self.ground.unit)).having(outliers)
        if self.swells and not self.ground.footing.problem.excerpted:
            return background.having(replace(ground.season, gain=1 + self.paths.gain))
        return background

    @cached_property
    def likelihood(self) -> Likelihood:
        return Likelihood(self.model, self.noise.on(self._unshaped[1]))

    @cached_property
    def residuals(self) -> Residuals:
        return Residuals.of(self.likelihood, self.changepoints)

    @property
    def errors(self) -> Floats:
        """About the level, in the ground's units."""
        return self.ground.series.values - self.paths.level - self._swell

    def under(self, season: Season) -> "Structural":
        """With each point's own share of the cycle put back."""
        if not len(season.own):
            return self
        values = self.ground.series.values + season.own / self.ground.unit
        core = _compiled(self.ground, values, traits(self.model).lags)
        core.resume(self.core, 2 * priors.DECISIVE, 0, self.ground.footing.problem.search)
        return replace(self, core=core)

    def on_all_of(self, series: Series, background: Background) -> Background:
        """For the long series that this saw excerpts of: the weights, and the cycle's size.

        They come from a few sweeps over one stretch at a time.
        """
        if not self.swells and self.noise.weights is None:
            return background
        options = self.ground.footing.problem.search
        prepared = Working.of(series, self.model, background)
        working, unit = prepared.series, float(prepared.units[0])
        steps, _ = Likelihood(self.model, working).core.search(options)
        cycle = background.season.over(Chunk.of(series)) / unit if self.swells else None
        inputs = _spacing(working.noise.times, self.ground), working.noise.factors, cycle
        parts, noise = _parts(self.ground), self.noise
        parts.volatility &= noise.uneven
        parts.spread &= self.seen.spread > _LIKELY
        logs, precisions, gain, changes = self.core.along(
            working.values, *inputs, parts, steps, excerpts.LONGEST, options
        )
        if noise.weights is not None:
            known = np.nan_to_num(logs, nan=float(np.nanmean(logs))) if noise.uneven else None
            noise = replace(noise, weights=_weights(self.seen, known, precisions, changes))
        if cycle is not None:
            background = background.having(replace(background.season, gain=1 + gain))
        working = _weighted(working, noise, 0.0 if cycle is None else gain * cycle)
        _, whole = noise.fitted(working, {noise.kind: 0}, changes, trend=traits(self.model).trend)
        whole = whole.times(unit) if noise.shared else replace(whole.with_own_variances(), sd=None)
        return replace(background, noise=whole)
