"""Which models are weighed on a ground, and their prior weights."""

import numpy as np

from dphmm._background import Season
from dphmm._base import Positions, cached_property
from dphmm._choice.candidate import NO_CHANGE, Candidate, best_of, settle, weigh
from dphmm._choice.ground import Footing, Ground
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
from dphmm._series import Series

# Log prior weights, which add up. Where the data cannot tell steps from a slope or from wandering,
# the steps are what a user of a change-point model is asking about.
_NOISE = {"white": 0, "correlated": -5, "drifting": -5}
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
_HOPELESS = 5
"""A line that is this far behind levels under white noise is not tried under any other."""
_ECHO = 2.0
"""Standard errors of correlation in the residuals at which a second lag is worth a try."""
_OVERDISPERSED = 3.0
"""Beyond this, Poisson regimes would be a few points long, and slow to find."""
_MEDIAN_SQUARE = 0.455
"""Of a standard normal number."""
_FEWEST_STEPS = 100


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
        self, model: Model, start: Positions, *, white: bool = False, rounds: int = 4
    ) -> Candidate:
        names = ["white"] if white else [self._noise] if self._noise else ["correlated", "drifting"]
        kinds = {name: _NOISE[name] for name in names}
        prior = self._prior + _TREND * traits(model).trend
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

    @cached_property
    def _plain(self) -> bool:
        """Noise with no memory is white, unless its changes are stairs on a drift.

        In a long series those are told apart later, on all of it.
        """
        best = best_of(self._whites)
        steady = best is self._whites[0] and (self._problem.excerpted or not len(best.changepoints))
        residuals = best.residuals
        return not self._noise and (
            residuals.exact or (steady and residuals.memory < 1 and residuals.echo < 3)
        )

    def _wandering(self, white: Candidate) -> Candidate:
        """From no change, and from the changes that white noise needs: either can be a trap."""
        found = self._settle(white.model, NO_CHANGE)
        if len(found.changepoints) >= len(white.changepoints):
            return found
        return best_of([found, self._settle(white.model, white.changepoints)])

    def _own_variances(self, shared: Candidate) -> Candidate:
        model = Trend() if shared.likelihood.traits.trend else MeanVariance()
        noise = shared.noise.with_own_variances() if shared.noise.wanders else None
        return weigh(self._problem, self._ground, model, shared.log_prior + _OWN_VARIANCE, noise)

    def _autoregressions(self, best: Candidate) -> list[Candidate]:
        series = self._ground.series
        if best.residuals.exact or len(series.scored_rows(2)) < max(
            8, 0.8 * len(series.scored_rows())
        ):
            return []
        found = [self._weigh(AR(1, jumps=self._problem.filters), _AUTOREGRESSION)]
        if best.residuals.echo > _ECHO or found[0].log_weight > best.log_weight:
            found.append(self._weigh(AR(2, jumps=self._problem.filters), _AUTOREGRESSION))
        return found

    def _named(self, model: Model) -> list[Candidate]:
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
        rows, lagged = (len(self._ground.series.scored_rows(lags)) for lags in (0, 1))
        lags = lagged >= max(8, rows / 5) and not self._noise
        served = (
            m
            for m in _REGRESSIONS
            if traits(m).trend <= self._problem.filters and traits(m).lags <= lags
        )
        return [self._weigh(model, _REGRESSIONS[model]) for model in served]

    def _counts(self) -> list[Candidate]:
        problem = self._problem
        as_given = self._footing.as_given and self._noise in (None, "white")
        continuous = problem.request.outliers and problem.series.sizes is None
        return (
            _of_counts(self._footing, self._cycles)
            if problem.counting and as_given and not continuous
            else []
        )

    def _given(self) -> list[Candidate]:
        """The candidates where the model's columns are not for "auto" to choose."""
        if self._problem.named is not None:
            return self._named(with_default_priors(self._problem.named))
        return self._regressions() if self._problem.series.covariates else []

    @cached_property
    def quick(self) -> Candidate:
        """The best of a few, which is enough to find the plain changes."""
        if given := self._given():
            return best_of(given)
        found = [best_of(self._whites)]
        if self._wanders and not self._plain:
            found.append(self._settle(found[0].model, NO_CHANGE, rounds=2))
        return best_of(found)

    def like(self, other: Candidate) -> Candidate:
        """The counterpart of a candidate from another scale."""
        model = Trend() if other.likelihood.traits.trend and not self._ranks else Normal()
        white = not other.noise.wanders if self._noise is None else self._noise == "white"
        if white and not traits(model).trend:
            return self._whites[0]
        return self._settle(model, other.changepoints, white=white, rounds=2)

    def all(self) -> list[Candidate]:
        if given := self._given():
            return given
        level, best = self._whites[0], best_of(self._whites)
        found = self._whites * (self._noise in (None, "white"))
        if found and not self._ranks:
            found += map(self._own_variances, [level] if best is level else self._whites)
        if self._wanders and not self._plain:
            hopeful = [c for c in self._whites if c.log_weight > level.log_weight - _HOPELESS]
            wandering = list(map(self._wandering, hopeful))
            found += (
                wandering if self._ranks else [*wandering, self._own_variances(best_of(wandering))]
            )
        if not self._footing.keeps_levels:
            return found
        if not (self._noise or self._ranks):
            found += self._autoregressions(best_of(found))
        return found + self._counts()


def _dispersion(series: Series) -> float:
    """The variance of the steps between neighbours, over that of Poisson counts at one rate.

    It is from their median, which changes and spikes hardly move.
    """
    rows = series.scored_rows()
    counts = series.values[rows]
    sizes = np.ones(len(rows)) if series.sizes is None else series.sizes[rows]
    pairs, spans = counts[1:] + counts[:-1], sizes[1:] + sizes[:-1]
    with np.errstate(all="ignore"):
        shares = sizes[1:] / spans
        squares = (counts[1:] - pairs * shares) ** 2 / (pairs * shares * (1 - shares))
    squares = np.nan_to_num(squares, posinf=0)
    return float(np.median(squares)) / _MEDIAN_SQUARE if len(squares) >= _FEWEST_STEPS else 1.0


def _of_counts(footing: Footing, cycles: Season) -> list[Candidate]:
    problem = footing.problem
    series, models = problem.series, _COUNTS
    if problem.named is not None:
        models = {with_default_priors(problem.named): 0}
    elif series.trials is not None or problem.binary:
        if cycles and problem.request.season:
            return []
        models, cycles = {Binomial(): 0}, Season()
    grounds = [footing.counts(cycles, with_outliers=False)]
    if models is _COUNTS:
        grounds.append(footing.counts(cycles, with_outliers=True))
        if grounds[0] and _dispersion(grounds[0].series) > _OVERDISPERSED:
            models = {model: prior for model, prior in models.items() if model != Poisson()}
    return [
        weigh(problem, g, model, prior) for g in grounds if g for model, prior in models.items()
    ]
