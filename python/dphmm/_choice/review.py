"""A second look at what "auto" chose, once the changes of the whole series are known."""

import math
from dataclasses import replace

import numpy as np

from dphmm import _core
from dphmm._background import Linear, Request, Working, as_rates, regime_means, season_search
from dphmm._base import Floats, Integers
from dphmm._choice import excerpts
from dphmm._choice.problem import Problem
from dphmm._choice.residuals import excess
from dphmm._choice.selection import Choice, Weighed, rank, slivers
from dphmm._models import Likelihood, Normal, Trend, traits
from dphmm._sampling import Options
from dphmm._series import Series

_BLOCKS = 4096
_IN_A_REGIME = 16
"""Blocks, at least, so that a regime's own slope can be seen."""
_TILTED = 2.5
"""Standard errors at which the regimes' slopes are worth a second look."""
_MANY = 6
_ENOUGH = 512
"""Points of a regime, to tell whether its step is faint."""
_FAINT = 0.5
"""Of the noise's SD."""


def _block_means(values: Floats, width: int, changepoints: Integers) -> Floats:
    """NaN for those that hold a change."""
    means = season_search.block_means(values[: _BLOCKS * width], width)
    means[changepoints[changepoints < len(means) * width] // width] = np.nan
    return means


def _tilt(means: Floats, starts: Integers) -> float:
    """How far the slopes within regimes exceed those of white noise, in standard errors."""
    at = np.flatnonzero(~np.isnan(means))
    _, regime = np.unique(np.searchsorted(starts, at), return_inverse=True)
    counts = np.bincount(regime)
    times, values = (x - (np.bincount(regime, x) / counts)[regime] for x in (at, means[at]))
    spreads = np.bincount(regime, times**2)
    sloped = spreads > 0
    if not (sloped.any() and values.any()):
        return 0.0
    squares = np.bincount(regime, times * values)[sloped] ** 2 / spreads[sloped]
    return excess(squares.mean() * (len(at) - len(counts)) / (values @ values), len(squares))


def _are_faint(working: Series, changepoints: Integers) -> bool:
    """Whether the changes are many, and most of them too small to see."""
    if len(changepoints) < _MANY:
        return False
    first = changepoints[: 10 * _MANY]
    stride = 1 + int(np.median(np.diff(first))) // _ENOUGH
    values = as_rates(working).values[: first[-1] : stride]
    starts = np.unique(-(-first // stride))[:-1]
    levels = regime_means(values, starts)
    steps = np.abs(levels[starts] - levels[starts - 1])
    return bool(np.median(steps) < _FAINT * np.nanstd(values - levels))


def _with_slow_drift(
    series: Series,
    choice: Choice,
    working: Series,
    changepoints: Integers,
    request: Request,
    options: Options,
) -> Choice | None:
    """A slope or a drift too slow to show in excerpts, which was cut into tilted stairs."""
    kind, background = traits(choice.model), choice.background
    settled = background.noise_option == "drifting"
    if len(series) <= excerpts.LONGEST or not len(changepoints) or settled or series.covariates:
        return None
    if options.method not in ("mcmc", "exact") or (kind.trend and len(changepoints) < 2):
        return None
    typical = np.median(np.diff(np.r_[0, changepoints, len(series)]))
    width = max(1, min(math.ceil(len(series) / _BLOCKS), int(typical / _IN_A_REGIME)))
    means = _block_means(as_rates(working).values, width, changepoints)
    if _tilt(means, changepoints // width) < _TILTED and not _are_faint(working, changepoints):
        return None

    if not kind.gaussian:  # the effects were relative to the rate
        level = float(np.nanmean(as_rates(series).values))
        background = replace(background, scale=Linear(), spaced=True)
        background = background.with_effects_times(level)
    flat = Working.of(series, Normal(), background)
    coarse = Series.of(_block_means(flat.series.values, width, changepoints) * flat.units[0])
    ranking = rank(
        Problem(
            coarse,
            None,
            Request(False, "linear", False, request.noise),
            Options(threads=options.threads),
        )
    )
    best = next(c for c in ranking if c.ground.footing.keeps_levels and not traits(c.model).lags)
    trend, noise = traits(best.model).trend, best.background.noise
    seen = (changepoints < width * len(coarse)).sum()
    if 2 * len(best.changepoints) > seen or not (trend or noise.wanders):
        return None
    if noise.wanders or kind.lags:  # the long-run SD stands in for any lags
        steps = width
        if background.spaced and (elapsed := series.time.clock.elapsed) is not None:
            steps = width * elapsed[-1] / (len(series) - 1)
        steps_sd = _core.noise_sd(flat.series.values) * flat.units[0]
        background = replace(
            background, noise=background.noise.refined(noise, width, steps, steps_sd)
        )
    # The blocks know nothing of what happens between neighbours, which may then pass for changes.
    model = Trend() if trend else Normal()
    core = Likelihood(model, Working.of(series, model, background).series).core
    if len(core.search(Options(threads=options.threads).to_core())[0]) >= len(changepoints):
        return None
    stairs = [
        c.log_weight
        for c in ranking
        if c.model == Normal() and c.background.noise_option == "white"
    ]
    behind = max(stairs, default=best.log_weight) - best.log_weight
    weights = Weighed.of(best, coarse, 0.0), choice.candidates[0]._replace(log_weight=behind)
    return Choice(model, background, weights)


def reconsidered(
    series: Series,
    choice: Choice,
    working: Series,
    changepoints: Integers,
    request: Request,
    options: Options,
) -> Choice | None:
    """A better choice, if these changes show one."""
    if request.kinds:
        return None
    if drifting := _with_slow_drift(series, choice, working, changepoints, request, options):
        return drifting
    background = choice.background
    if not len(brief := slivers(working, changepoints, choice.model, background, request)):
        return None
    outliers = np.union1d(background.outliers, brief)
    return replace(choice, background=background.with_outliers(outliers))
