"""The way out where no model describes the noise: count only what stands out at long range."""

from dataclasses import replace

import numpy as np

from dphmm._background import Noise, regime_means
from dphmm._base import Floats
from dphmm._choice.candidate import Candidate, best_of, weigh
from dphmm._choice.ground import Ground
from dphmm._choice.plain_steps import plain_steps
from dphmm._choice.problem import Problem
from dphmm._models import Normal, Trend

_MANY = 6
"""Fewer changes than this are not the noise's habit."""
_WILD_SHARE = 0.03
"""Outliers that are more common than this are a heavy tail."""
_BRIEF = 10
_SHARE_OF_BRIEF = 0.15
"""Where more of the regimes than this have fewer points than that, they may be bursts."""


def is_suspect(winner: Candidate) -> bool:
    """Heavy tails pass for changes where the noise has memory, or by regimes of a few points."""
    residuals, kind = winner.residuals, winner.likelihood.traits
    if len(winner.changepoints) < _MANY:
        return False
    brief = (np.diff(winner.changepoints) < _BRIEF).mean() > _SHARE_OF_BRIEF
    remembers = bool(kind.lags or winner.noise.wanders)
    wild = len(winner.background.outliers) > _WILD_SHARE * len(winner.ground.series)
    uneven = winner.noise.varies_under(winner.model)
    odd = residuals.heavy_tailed or wild or uneven or not winner.ground.footing.keeps_sizes
    return bool(residuals.fault or (brief and odd) or (residuals.heavy_tailed and remembers))


def _clipped(ground: Ground) -> Floats:
    """Outliers count, as far as the other values reach: where they are many, they are the noise."""
    kept = ground.series.values
    return np.asarray(np.clip(ground.with_outliers, np.nanmin(kept), np.nanmax(kept)))


def instead_of(problem: Problem, ranking: list[Candidate]) -> Candidate | None:
    """The tolerant candidate, if the winner is suspect and this needs a third fewer changes."""
    winner = ranking[0]
    simple = [c for c in ranking if c.simple and c.ground.footing.keeps_levels]
    if not simple or not is_suspect(winner):
        return None
    base = best_of(simple)
    ground, trend = base.ground, base.likelihood.traits.trend
    values = ground.series.values
    # Ranks hide how large a step is, so that is judged on another scale if there is one.
    sized = best_of([c for c in simple if c.ground.footing.keeps_sizes] or simple)
    suggested = np.union1d(winner.changepoints, sized.changepoints)
    rest = values - regime_means(values, plain_steps(_clipped(sized.ground), suggested))
    if (noise := Noise.long_run(rest[~np.isnan(rest)], trend=trend)) is None:
        return None
    found = weigh(problem, ground, Trend() if trend else Normal(), 0, noise)
    if 3 * len(found.changepoints) > 2 * len(winner.changepoints):
        return None
    return replace(found, log_weight=winner.log_weight)
