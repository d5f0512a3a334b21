"""Which models are weighed on a ground, and their prior weights."""

import math
from dataclasses import replace

import numpy as np

from dphmm import _core
from dphmm._background import Season
from dphmm._base import Positions, cached_property
from dphmm._choice import priors
from dphmm._choice.candidate import NO_CHANGE, ROUNDS, Candidate, best_of, settle, weigh
from dphmm._choice.ground import Footing, Ground
from dphmm._choice.residuals import HINT, Residuals
from dphmm._choice.structural import Structural
from dphmm._models import (
    AR,
    Likelihood,
    MeanVariance,
    Model,
    NegativeBinomial,
    Normal,
    Poisson,
    Trend,
    traits,
    with_default_priors,
)

_OVERDISPERSED = 3.0
"""Beyond this, Poisson regimes would be a few points long, and slow to find."""


class Lineup:
    """The candidates for a footing with one season."""

    def __init__(self, footing: Footing, cycles: Season) -> None:
        self._footing, self._cycles, self._problem = footing, cycles, footing.problem
        self._ranks = not footing.keeps_sizes
        self._prior = footing.log_prior
        self._noise = footing.problem.request.noise if footing.keeps_levels else None
        self._wanders = self._problem.filters and self._noise != "white"

    @cached_property
    def _ground(self) -> Ground:
        return self._footing.ground(self._cycles)

    def _weigh(self, model: Model, prior: float) -> Candidate:
        return weigh(self._problem, self._ground, model, self._prior + prior)

    def _settle(
        self, model: Model, start: Positions, *, white: bool = False, rounds: int = ROUNDS
    ) -> Candidate:
        names = ["white"] if white else [self._noise] if self._noise else ["correlated", "drifting"]
        kinds = {name: priors.PART * (name != "white") for name in names}
        prior = self._prior + priors.PART * traits(model).trend
        return settle(self._problem, self._ground, model, prior, kinds, start, rounds)

    @cached_property
    def _whites(self) -> list[Candidate]:
        """Levels, and lines. Ranks bend a line, and a rate's level is one already."""
        level = self._weigh(Normal() if self._ground.series.noise.is_even else MeanVariance(), 0)
        if level.model != Normal():
            level = self._settle(Normal(), level.changepoints, white=True)
        flat = self._ranks or not self._footing.keeps_levels or self._problem.staircase
        if flat or not self._problem.filters:
            return [level]
        return [level, self._settle(Trend(), level.changepoints, white=True)]

    def _wandering(self, white: Candidate) -> Candidate:
        """From no change, and from the changes that white noise needs: either can be a trap."""
        found = self._settle(white.model, NO_CHANGE)
        if len(found.changepoints) >= len(white.changepoints):
            return found
        return best_of([found, self._settle(white.model, white.changepoints)])

    def _own_variances(self, shared: Candidate) -> Candidate:
        model = Trend() if shared.likelihood.traits.trend else MeanVariance()
        return weigh(self._problem, self._ground, model, shared.log_prior + priors.OWN_VARIANCES)

    def _autoregressions(self, plain: Candidate) -> list[Candidate]:
        if plain.residuals.exact or not self._ground.has_lags:
            return []
        if plain.is_clear and plain.residuals.local_echo < HINT:
            return []
        found = [self._weigh(AR(1, jumps=self._problem.filters), priors.LAGS)]
        if plain.residuals.echo > HINT or found[0].log_weight > plain.log_weight:
            found.append(self._weigh(AR(2, jumps=self._problem.filters), priors.LAGS))
        return found

    def _named(self) -> list[Candidate]:
        assert self._problem.named is not None
        model = with_default_priors(self._problem.named)
        if not traits(model).gaussian:
            return _of_counts(self._footing, self._cycles)
        white = self._weigh(model, 0)
        if self._noise == "white":
            return [white]
        found = self._wandering(white)
        if not traits(model).varying_variance:
            return [found]
        return [weigh(self._problem, self._ground, model, 0, found.noise.with_own_variances())]

    def _regressions(self) -> list[Candidate]:
        lags = self._ground.has_lags and not self._noise
        served = (
            m
            for m in priors.REGRESSIONS
            if traits(m).trend <= self._problem.filters and traits(m).lags <= lags
        )
        return [self._weigh(model, priors.REGRESSIONS[model]) for model in served]

    def _counts(self) -> list[Candidate]:
        problem = self._problem
        as_given = self._footing.as_given and self._noise in (None, "white")
        continuous = problem.request.outliers and problem.series.sizes is None
        return (
            _of_counts(self._footing, self._cycles)
            if problem.counting and as_given and not continuous
            else []
        )

    @cached_property
    def _plain(self) -> list[Candidate]:
        """The models in white, normal noise."""
        if self._problem.series.covariates:
            return self._regressions()
        level, best = self._whites[0], best_of(self._whites)
        own = [] if self._ranks else [level] if best is level else self._whites
        return [*self._whites, *map(self._own_variances, own)]

    @cached_property
    def _wander(self) -> Candidate | None:
        """The best white model under a fixed wander, unless its residuals give no reason."""
        problem = self._problem
        if problem.series.covariates or not self._wanders:
            return None
        white = best_of(self._whites)
        steady = white is self._whites[0] and (problem.excerpted or not len(white.changepoints))
        if white.residuals.exact or (steady and white.residuals.is_white) or white.is_clear:
            return None
        return self._settle(white.model, NO_CHANGE, rounds=2)

    @cached_property
    def quick(self) -> Candidate:
        """The best of a few under fixed noise, which is enough to find the plain changes."""
        if self._problem.named is not None or self._problem.series.covariates:
            return best_of(self._named() if self._problem.named else self._plain)
        return best_of(filter(None, [*self._whites, self._wander]))

    @property
    def stairs(self) -> Positions:
        """The changes that "auto" finds in white noise."""
        automatic = self._problem.named is None and not self._problem.series.covariates
        return best_of(self._whites).changepoints if automatic else NO_CHANGE

    def _is_settled(self, plain: Candidate) -> bool:
        """Whether the structural model could only come to this one.

        Stairs on a drift leave clean residuals too. In a long series those are told apart later.
        """
        residuals, problem = plain.residuals, self._problem
        if self._noise in ("correlated", "drifting"):
            return False
        if residuals.exact or plain.is_clear:
            return True
        if not (residuals.is_white and residuals.is_normal) or len(plain.background.outliers) > 2:
            return False
        if problem.excerpted or not (self._wanders and len(plain.changepoints)):
            return True
        if (wander := self._wander) is None:
            return False
        explains_some = len(wander.changepoints) < len(plain.changepoints)
        margin = self._margin(plain) + priors.DECISIVE * explains_some
        return wander.log_weight < plain.log_weight - margin

    def _margin(self, plain: Candidate) -> float:
        """The lead that it needs. Stairs can follow any wander, so each further one adds to it."""
        spared = len(plain.changepoints) - len((self._wander or plain).changepoints)
        return priors.DOUBTFUL * max(spared - 1, 1)

    def _structural(self, like: Structural | None) -> list[Structural]:
        """Models under fixed noise are its special cases, so it can take their weight."""
        problem = self._problem
        count = len(problem.series.covariates)
        served = count <= _core.MOST_REGRESSORS * problem.averages if count else problem.filters
        simple, plain = self._plain[0] if count else best_of(self._whites), best_of(self._plain)
        if not served or self._is_settled(simple):
            return []
        ground = self._footing.ground(self._cycles, far_only=self._footing.keeps_levels)
        found = Structural.searched(ground, self._prior, like or simple)
        # Its brief search can fall short of the fixed wander, which is among its special cases.
        wander = self._wander.log_weight if self._wander else -math.inf
        weight = max(found.log_weight, wander)
        if self._noise in (None, "white"):
            # Where it has no further part, it is a rival only by what no plain model can say.
            # Ranks have none with a spread that changes.
            repeats = found.is_plain and not self._ranks
            rival = max(wander, weight - priors.DECISIVE) if repeats else weight
            if rival < plain.log_weight - self._margin(plain):
                return []
            weight = float(np.logaddexp(weight, plain.log_weight))
        return [replace(found, log_prior=found.log_prior + weight - found.log_weight)]

    def all(
        self, like: Structural | None = None, least: float = -math.inf
    ) -> list[Candidate | Structural]:
        """The structural model's search may go on from that on another scale.

        It is left out if no candidate under fixed noise has the `least` weight.
        """
        problem, plain = self._problem, self._noise in (None, "white")
        if problem.named is not None:
            return [*self._named()]
        found: list[Candidate | Structural] = [*self._plain] if plain else []
        if least == -math.inf or best_of([*self._plain, self.quick]).log_weight > least:
            found += self._structural(like)
        if problem.series.covariates or not self._footing.keeps_levels:
            return found
        if not (self._noise or self._ranks):
            found += self._autoregressions(best_of(self._plain))
        return found + self._counts()


def _of_counts(footing: Footing, cycles: Season) -> list[Candidate]:
    problem = footing.problem
    series, models = problem.series, priors.COUNTS
    if problem.named is not None:
        models = {with_default_priors(problem.named): 0}
    elif series.trials is not None or problem.binary:
        if cycles and problem.request.season:
            return []
        models, cycles = priors.SHARES, Season()
    grounds = [footing.counts(cycles, with_outliers=False, exposed=models is not priors.SHARES)]
    if models is not priors.COUNTS:
        return [
            weigh(problem, g, model, prior) for g in grounds if g for model, prior in models.items()
        ]
    found = []
    for ground in filter(None, [*grounds, footing.counts(cycles, with_outliers=True)]):
        found.append(weigh(problem, ground, NegativeBinomial(), models[NegativeBinomial()]))
        as_poisson = Residuals.of(Likelihood(Poisson(), ground.series), found[-1].changepoints)
        if as_poisson.size**2 <= _OVERDISPERSED:
            found.append(weigh(problem, ground, Poisson(), models[Poisson()]))
    return found
