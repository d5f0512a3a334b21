"""A second look at what "auto" chose, once the changes of the whole series are known."""

import math
from dataclasses import replace

import numpy as np

from dphmm import _core
from dphmm._background import Request, Scale, Season, Working, as_rates, season
from dphmm._base import Floats, Integers
from dphmm._choice import excerpts
from dphmm._choice.problem import Problem
from dphmm._choice.residuals import excess
from dphmm._choice.selection import Choice, Weighed, rank, slivers
from dphmm._models import Normal, Trend, traits
from dphmm._sampling import Options
from dphmm._series import Series

_BLOCKS = 4096
_IN_A_REGIME = 16
"""Blocks, at least, so that a regime's own slope can be seen."""
_TILTED = 2.5
"""Standard errors at which the regimes' slopes are worth a second look."""
_MANY = 6
_FAINT = 0.5
"""Of the noise's SD."""


def _block_means(values: Floats, width: int, changepoints: Integers) -> Floats:
    """NaN for those that hold a change."""
    means = season.block_means(values[: _BLOCKS * width], width)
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
    values = as_rates(working).values[: changepoints[: 10 * _MANY][-1]]
    levels = season.regime_means(values, changepoints[changepoints < len(values)])
    steps = np.abs(np.diff(levels)[changepoints[changepoints < len(values)] - 1])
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
    settled = background.tolerant or background.noise == "drifting" or series.covariates
    if len(series) <= excerpts.LONGEST or not len(changepoints) or settled:
        return None
    if options.method not in ("mcmc", "exact") or (kind.trend and len(changepoints) < 2):
        return None
    typical = np.median(np.diff(np.r_[0, changepoints, len(series)]))
    width = max(1, min(math.ceil(len(series) / _BLOCKS), int(typical / _IN_A_REGIME)))
    means = _block_means(as_rates(working).values, width, changepoints)
    if _tilt(means, changepoints // width) < _TILTED and not _are_faint(working, changepoints):
        return None

    if not kind.gaussian:  # the season was relative to the rate
        level = float(np.nanmean(as_rates(series).values))
        background = replace(
            background, scale=Scale(), season=background.season.times(level), spaced=True
        )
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
    best = next(c for c in ranking if not (c.likelihood.traits.lags or c.background.differenced))
    trend, shape = best.likelihood.traits.trend, best.background
    seen = (changepoints < width * len(coarse)).sum()
    if 2 * len(best.changepoints) > seen or not (trend or shape.wander):
        return None
    if shape.wander and shape.sd:
        # What the wander gains over a block is spread over its points; the white noise adds up.
        steps = width
        if background.spaced and (elapsed := series.time.clock.elapsed) is not None:
            steps = width * elapsed[-1] / (len(series) - 1)
        kept = shape.persistence ** (1 / steps)
        share = 1 / steps if kept == 1 else (1 - kept**2) / (1 - shape.persistence**2)
        wander, white = shape.wander * share, (1 - shape.wander) * width
        # A fast drift hides the white noise from the blocks, but not from the steps between points.
        steps_sd = _core.noise_sd(flat.series.values) * flat.units[0]
        white = max(white, (steps_sd / shape.sd) ** 2 - wander / 2)
        sd = shape.sd * math.sqrt(wander + white)
        background = replace(
            background,
            spread=Season(),
            persistence=kept,
            wander=min(wander / (wander + white), 0.9999),
            sd=sd,
            shared=True,
        )
    elif kind.lags and shape.sd:  # the long-run SD stands in for the lags
        background = replace(background, sd=shape.sd * math.sqrt(width), shared=True)
    stairs = [
        c.log_weight for c in ranking if c.model == Normal() and c.background.noise == "white"
    ]
    behind = max(stairs, default=best.log_weight) - best.log_weight
    weights = Weighed.of(best, coarse, 0.0), choice.candidates[0]._replace(log_weight=behind)
    return Choice(Trend() if trend else Normal(), background, weights)


def reconsidered(
    series: Series,
    choice: Choice,
    working: Series,
    changepoints: Integers,
    request: Request,
    options: Options,
) -> Choice | None:
    """A better choice, if these changes show one."""
    if drifting := _with_slow_drift(series, choice, working, changepoints, request, options):
        return drifting
    background = choice.background
    if not len(brief := slivers(working, changepoints, choice.model, background, request)):
        return None
    outliers = np.union1d(background.outliers, brief)
    return replace(choice, background=background.with_outliers(outliers))
