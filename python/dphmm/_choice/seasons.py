"""Settling the season of one scale, which must be told apart from the changes."""

import numpy as np

from dphmm._background import Season, Working, season
from dphmm._base import Floats
from dphmm._choice import lineup
from dphmm._choice.candidate import Candidate, best_of
from dphmm._choice.ground import Footing
from dphmm._choice.residuals import Residuals
from dphmm._models import Likelihood

_MANY_CYCLES = 24
"""Over this many, the changes of a long series leave no mark on the cycle's shape."""


def explained(footing: Footing, candidate: Candidate) -> Floats:
    """What the candidate's regimes account for on the footing's scale. NaN at its outliers."""
    problem, likelihood = footing.problem, candidate.likelihood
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
        line = season.regime_means(values, changepoints)
    else:
        residuals = Residuals.of(likelihood, changepoints)
        line = residuals.line.copy()
        if candidate.noise.persistence == 1:  # a drift carries on from where the last one ended
            jumps = np.zeros(len(line))
            jumps[changepoints] = (
                residuals.wander[changepoints] - residuals.wander[changepoints - 1]
            )
            line += np.cumsum(jumps)
        line *= unit
    line[outliers] = np.nan
    return line


def settle(footing: Footing) -> Season:
    """Estimates it, then again without the changes that this shows.

    A cycle that no calendar vouches for must also do better than none.
    """
    problem, cycles = footing.problem, footing.season()
    if not cycles or (
        problem.excerpted and len(problem.series) > _MANY_CYCLES * max(cycles.periods)
    ):
        return cycles
    first = best_of(lineup.on(footing, cycles, quick=True))
    if len(first.changepoints) or len(first.background.outliers) or problem.series.covariates:
        cycles = footing.season(explained(footing, first))
    if not cycles.found or problem.excerpted or problem.request.season:
        return cycles
    dated = footing.season(from_data=False)
    weights = [best_of(lineup.on(footing, each, quick=True)).log_weight for each in (cycles, dated)]
    return cycles if weights[0] > weights[1] else dated
