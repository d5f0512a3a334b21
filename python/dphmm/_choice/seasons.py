"""Settling the season of one scale, which must be told apart from the changes."""

import numpy as np

from dphmm._background import Season, Working, regime_means, stepwise
from dphmm._base import Floats, Positions
from dphmm._choice.candidate import Candidate
from dphmm._choice.ground import Footing
from dphmm._choice.lineup import Lineup
from dphmm._choice.residuals import Residuals
from dphmm._models import Likelihood

_MANY_CYCLES = 24
"""Over this many, the changes of a long series leave no mark on the cycle's shape."""
_FEW_CYCLES = 8
_HARMONICS = 4
_MOST_STEPS = 32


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


def _lasting_steps(footing: Footing, cycles: Season, changepoints: Positions) -> Floats | None:
    """The path of those changes that hold when the cycles are fitted with them, if only some do.

    One of few turns takes in a share of a step, which it then seems to undo in every other turn.
    """
    chunk, span = footing.problem.chunk, footing.clock.span(len(footing.values))
    long = [period for period in cycles.periods if span < _FEW_CYCLES * period]
    if footing.problem.excerpted or not (long and 1 < len(changepoints) <= _MOST_STEPS):
        return None
    rest = footing.values - cycles.over(chunk)
    if len(rows := np.flatnonzero(np.isfinite(rest))) < stepwise.FEWEST:
        return None
    frequencies = np.ravel([np.arange(1, _HARMONICS + 1) / period for period in long])
    angles = 2 * np.pi * frequencies[:, None] * chunk.wall[rows]
    steps = (np.arange(len(rest)) >= changepoints[:, None]).astype(np.float64)
    wanted = stepwise.Matrix(steps[:, rows], np.full(len(steps), np.log(len(rows))))
    values, unit = stepwise.standardised(rest[rows])
    found = stepwise.select(values, wanted, np.vstack([np.cos(angles), np.sin(angles)]))
    return (
        unit * found.weights @ steps[found.chosen] if 0 < len(found.chosen) < len(steps) else None
    )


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
    if (steps := _lasting_steps(footing, cycles, lineup.stairs)) is not None:
        other = Lineup(footing, jointly := footing.season(steps))
        if other.quick.log_weight > lineup.quick.log_weight:
            lineup, cycles = other, jointly
    if not cycles.found or problem.excerpted:
        return lineup
    dated = Lineup(footing, footing.season(periods=calendar))
    return lineup if lineup.quick.log_weight > dated.quick.log_weight else dated
