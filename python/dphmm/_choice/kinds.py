"""Where the user says what may change: the winner as it is, or with all else as background."""

from dataclasses import replace

import numpy as np

from dphmm._background import Jumps
from dphmm._choice import priors
from dphmm._choice.candidate import Candidate, best_of, weigh
from dphmm._choice.ground import Footing, Ground
from dphmm._choice.problem import Problem
from dphmm._choice.structural import Structural
from dphmm._models import AR, Normal, Regression, Trend


def _may_change(candidate: Candidate) -> set[str]:
    kind, series = candidate.likelihood.traits, candidate.ground.series
    if not candidate.ground.footing.keeps_levels:
        return set()
    changes = {
        "level": True,
        "slope": kind.trend or series.covariates,
        "spread": kind.gaussian and candidate.noise.varies_under(candidate.model),
        "dynamics": kind.lags,
    }
    return {name for name, does in changes.items() if does}


def _plain(ground: Ground, *, trend: bool) -> Candidate:
    model = Regression() if ground.series.covariates else Trend() if trend else Normal()
    return weigh(ground.footing.problem, ground, model, 0)


def _ground(problem: Problem, best: Candidate | Structural, kinds: tuple[str, ...]) -> Ground:
    """That of the whole series, since only the structural model's own sampler obeys the kinds."""
    footing, cycles = best.ground.footing, best.ground.background.season
    if problem.excerpted:
        footing = Footing(problem.whole(), footing.scale)
    ground = footing.ground(cycles, far_only=True)
    if "level" not in kinds and ("slope" not in kinds or problem.series.covariates):
        # Drift could not follow a large step, which would then pass for a change of another kind.
        free = Structural.searched(ground, 0, _plain(ground, trend=False))
        jumps = Jumps.of(free.paths.jumps * ground.unit)
        ground = footing.ground(cycles, jumps, far_only=True)
    return replace(ground, background=replace(ground.background, kinds=kinds))


def restricted(problem: Problem, ranking: list[Candidate | Structural]) -> Candidate | Structural:
    """The best candidate in which nothing changes but what was asked."""
    kinds, winner = problem.request.kinds, ranking[0]
    if isinstance(winner, Candidate) and _may_change(winner) == set(kinds):
        return winner
    # Ranks bend lines and even out spreads, so they serve for levels alone.
    ranks = kinds == ("level",)
    best = next(
        c
        for c in ranking
        if c.likelihood.traits.gaussian
        and c.ground.footing.keeps_levels
        and (ranks or c.ground.footing.keeps_sizes)
    )
    ground = _ground(problem, best, kinds)
    whole, found = ground.footing.problem, []
    if kinds != ("dynamics",):
        start = _plain(ground, trend="slope" in kinds)
        if ground.background.lines_join:  # a step takes two bends, and no move adds two at once
            pairs = np.union1d(start.changepoints - 2, start.changepoints + 1)
            inner = pairs[(pairs > 0) & (pairs < len(ground.series))]
            start = replace(start, changepoints=inner.astype(np.int32))
        found.append(Structural.searched(ground, 0, start))
    if "dynamics" in kinds:
        if not ground.has_lags:
            raise ValueError('kinds="dynamics" needs runs of values without gaps: too few are here')
        lagged = best_of(weigh(whole, ground, AR(order, jumps=True), 0) for order in (1, 2))
        found.append(Structural.searched(ground, priors.PART, lagged))
    return best_of(found)
