"""Which models are weighed on a ground, and their prior weights."""

from dataclasses import replace

from dphmm._background import Season
from dphmm._choice.candidate import NO_CHANGE, Candidate, best_of, settle, weigh
from dphmm._choice.ground import Footing, Ground
from dphmm._choice.problem import Problem
from dphmm._models import (
    AR,
    Binomial,
    MeanVariance,
    Model,
    NegativeBinomial,
    Normal,
    Poisson,
    Regression,
    Trend,
    traits,
    with_default_priors,
)

# Log prior weights, which add up. Where the data cannot tell steps from a slope or from wandering,
# the steps are what a user of a change-point model is asking about.
_SCALE = {"linear": 0, "log": -2, "rank": -2}
_NOISE = {"white": 0, "correlated": -4, "drifting": -5}
_OWN_VARIANCE = -2
_TREND = -5
_AUTOREGRESSION = -10
"""A last resort: it can swallow a step or a slope, and its changes are hard to read."""
_COUNTS: dict[Model, float] = {Poisson(): 0, NegativeBinomial(): -1.5}
_REGRESSIONS: dict[Model, float] = {
    Regression(): 0,
    Regression(trend=True): -3,
    Regression(order=1): -3,
}


class Lineup:
    """The candidates with normal noise on one ground."""

    def __init__(self, problem: Problem, ground: Ground, *, quick: bool) -> None:
        """A `quick` one is only to find the plain changes, and tries less."""
        self._problem, self._ground, self._quick = problem, ground, quick
        self._ranks = ground.background.scale.name == "rank"
        self._prior = _SCALE[ground.background.scale.name]

    def _weigh(self, model: Model, prior: float) -> Candidate:
        return weigh(self._problem, self._ground, model, self._prior + prior)

    def _settle(self, model: Model, kind: str, start: Candidate | None) -> Candidate:
        prior = self._prior + _NOISE[kind] + _TREND * traits(model).trend
        changepoints = NO_CHANGE if start is None else start.changepoints
        return settle(self._problem, self._ground, model, prior, kind, changepoints)

    def _own_variances(self, shared: Candidate) -> Candidate:
        model = Trend() if shared.likelihood.traits.trend else MeanVariance()
        noise = replace(shared.noise, shared=False) if shared.noise.wander else None
        return weigh(self._problem, self._ground, model, shared.log_prior + _OWN_VARIANCE, noise)

    def _white(self) -> list[Candidate]:
        """A level, and a line. Ranks bend a line, and so have none."""
        level = self._weigh(
            MeanVariance() if self._ground.series.noise.factors is not None else Normal(), 0
        )
        if self._ground.series.noise.factors is not None:
            level = self._settle(Normal(), "white", level)
        if self._ranks or not self._problem.filters:
            return [level]
        return [level, self._settle(Trend(), "white", level if self._problem.excerpted else self._weigh(Trend(), 0))]

    def _wandering(self, white: Candidate, kind: str) -> Candidate:
        """From no change, and from the changes that white noise needs: either can be a trap."""
        found = self._settle(white.model, kind, None)
        if len(found.changepoints) >= len(white.changepoints):
            return found
        return best_of([found, self._settle(white.model, kind, white)])

    def _autoregressions(self) -> list[Candidate]:
        series = self._ground.series
        if len(series.scored_rows(2)) < max(8, 0.8 * len(series.scored_rows())):
            return []
        return [
            self._weigh(AR(order, jumps=self._problem.filters), _AUTOREGRESSION) for order in (1, 2)
        ]

    def _named(self, model: Model) -> Candidate:
        kind = self._problem.request.noise or "white"
        white = self._weigh(model, 0)
        if kind == "white":
            return white
        found = self._wandering(white, kind)
        if not traits(model).varying_variance:
            return found
        return weigh(self._problem, self._ground, model, 0, replace(found.noise, shared=False))

    def candidates(self) -> list[Candidate]:
        problem, noise = self._problem, self._problem.request.noise
        if problem.named is not None:
            return [self._named(with_default_priors(problem.named))]
        if problem.series.covariates:
            served = (m for m in _REGRESSIONS if problem.filters or not traits(m).trend)
            rows = len(self._ground.series.scored_rows(1))
            enough = rows >= max(8, len(self._ground.series.scored_rows()) / 5) and noise is None
            return [self._weigh(m, _REGRESSIONS[m]) for m in served if enough or not traits(m).lags]
        whites = self._white()
        found = whites * (noise in (None, "white"))
        best = best_of(whites)
        level = best is whites[0]
        # Noise with no memory is white, unless its changes are stairs on a drift. In a long series
        # those are told apart later, on all of it.
        steady = level and (problem.excerpted or not len(best.changepoints))
        plain = best.residuals.exact or (steady and best.residuals.memory < 1 and best.residuals.echo < 3)
        varies = not (self._ranks or self._quick)
        if varies:
            found += map(self._own_variances, found[: 1 if plain and level else 2])
        kinds = [] if plain else ["correlated", "drifting"]
        if problem.filters and noise != "white":
            wandering = [
                self._wandering(white, kind)
                for white in whites
                for kind in ([noise] if noise else kinds)
            ]
            found += wandering
            if wandering and varies:
                found.append(self._own_variances(best_of(wandering)))
        if noise is None and varies and not plain:
            found += self._autoregressions()
        return found


def _of_counts(footing: Footing, cycles: Season) -> list[Candidate]:
    problem = footing.problem
    series, models = problem.series, _COUNTS
    if problem.named is not None:
        models = {with_default_priors(problem.named): 0}
    elif series.trials is not None or (series.exposure is None and series.magnitude <= 1):
        if cycles and problem.request.season:
            return []
        models, cycles = {Binomial(): 0}, Season()
    grounds = [footing.counts(cycles, with_outliers=False)]
    if models is _COUNTS:
        grounds.append(footing.counts(cycles, with_outliers=True))
    return [
        weigh(problem, g, model, prior) for g in grounds if g for model, prior in models.items()
    ]


def on(footing: Footing, cycles: Season, *, quick: bool = False) -> list[Candidate]:
    """Every candidate that suits the series, the method and the request, on this scale and season."""
    problem, request = footing.problem, footing.problem.request
    if problem.named is not None and not traits(problem.named).gaussian:
        return _of_counts(footing, cycles)
    found = Lineup(problem, footing.ground(cycles), quick=quick).candidates()
    as_given = footing.scale.name == "linear" and request.noise in (None, "white")
    unsized_outliers = request.outliers and problem.series.sizes is None
    if problem.named is None and problem.counts and as_given and not unsized_outliers:
        found += _of_counts(footing, cycles)
    return found
