"""Settling the season of one scale, which must be told apart from the changes."""

import numpy as np

from dphmm._background import Working, regime_means
from dphmm._base import Floats
from dphmm._choice.candidate import Candidate
from dphmm._choice.ground import Footing
from dphmm._choice.lineup import Lineup
from dphmm._choice.residuals import Residuals
from dphmm._models import Likelihood

_MANY_CYCLES = 24
"""Over this many, the changes of a long series leave no mark on the cycle's shape."""


def explained(candidate: Candidate) -> Floats:
    """What the candidate's regimes account for on its scale. NaN at its outliers."""
    footing, likelihood = candidate.ground.footing, candidate.likelihood
    problem = footing.problem
    changepoints, unit = candidate.changepoints, candidate.ground.unit
    outliers = problem.rows[candidate.background.outliers]
    if problem.excerpted:
        background = candidate.background.with_outliers(outliers)
        working = Working.of(problem.series, candidate.model, background)
        likelihood, unit = Likelihood(candidate.model, working.series), float(working.units[0])
        changepoints, _ = likelihood.core.search(problem.search)
    if likelihood.traits.lags or not likelihood.traits.gaussian:
        values = footing.values.copy()
        values[outliers] = np.nan
        line = regime_means(values, changepoints)
    else:
        residuals = Residuals.of(likelihood, changepoints)
        line = residuals.line.copy()
        if candidate.noise.kind == "drifting":  # a drift carries on from where the last one ended
            jumps = np.zeros(len(line))
            jumps[changepoints] = (
                residuals.wander[changepoints] - residuals.wander[changepoints - 1]
            )
            line += np.cumsum(jumps)
        line *= unit
    line[outliers] = np.nan
    return line


def settle(footing: Footing) -> Lineup:
    """Estimates the season, then again without the changes that this shows.

    A cycle that no calendar vouches for must also do better than none.
    """
    problem, cycles = footing.problem, footing.season()
    lineup = Lineup(footing, cycles)
    if not cycles or (
        problem.excerpted and len(problem.series) > _MANY_CYCLES * max(cycles.periods)
    ):
        return lineup
    best, calendar = lineup.quick, cycles.periods[: len(cycles.periods) - cycles.found]
    if len(best.changepoints) or len(best.background.outliers) or problem.series.covariates:
        cycles = footing.season(explained(best))
        lineup = Lineup(footing, cycles)
    if not cycles.found or problem.excerpted:
        return lineup
    dated = Lineup(footing, footing.season(periods=calendar))
    return lineup if lineup.quick.log_weight > dated.quick.log_weight else dated
