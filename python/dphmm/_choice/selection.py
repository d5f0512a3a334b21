"""model="auto", and the background of a named model. docs/background.md explains the procedure."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dphmm._background import (
    SCALES,
    Background,
    Log,
    Rank,
    RateOfChange,
    Request,
    Scale,
    Working,
    as_rates,
    nowhere,
    on_model_scale,
    outliers,
)
from dphmm._base import Integers, Positions
from dphmm._choice import seasons, tolerance
from dphmm._choice.candidate import Candidate, best_of
from dphmm._choice.ground import Footing
from dphmm._choice.problem import Problem
from dphmm._models import Binomial, Likelihood, Model, Poisson, check, traits
from dphmm._sampling import Options
from dphmm._series import Series

_CURVED = 1.3
"""Over a range of less than this ratio, logs are as good as straight."""
_SMOOTH = 0.2
"""The variance of the steps, over that of the values, below which the steps are tried."""
_JUMP = 3
"""Points. A regime of the rate that is no longer than this is a jump in the level."""
_NEAR = 5.0
"""Nats: the most that a scale's other candidates are likely to gain on its first."""
_ODD = 3.0
"""Standard errors from normal at which ranks are worth a try."""
_SLIVER = 2
"""An inner regime of up to this many points is outliers."""
_NO_BACKGROUND = Background()


class Weighed(NamedTuple):
    """What a result keeps of a candidate."""

    model: str
    background: tuple[str, ...] = ()
    """The name of each part."""
    log_weight: float = 0.0
    """Relative to the best."""

    @classmethod
    def of(cls, candidate: Candidate, series: Series, log_weight: float) -> "Weighed":
        background = candidate.background
        parts = tuple(background.words(series.time.clock))
        return cls(background.qualified(candidate.model), parts, log_weight)

    @property
    def label(self) -> str:
        return f"{self.model} ({', '.join(self.background)})" if self.background else self.model


@dataclass(frozen=True, eq=False)
class Choice:
    model: Model
    background: Background
    candidates: tuple[Weighed, ...] = ()
    """What "auto" weighed, best first."""
    doubt: str | None = None
    """What to tell the user if no candidate's residuals pass."""
    provisional: bool = False
    """The search has found regimes that a second look will set aside as outliers."""


def _scales(problem: Problem, found: list[Candidate]) -> list[str]:
    """The other scales that the candidates so far give reason to try."""
    best = best_of(found)
    flat = best.likelihood.coefficient_count == 1
    if (
        problem.series.covariates
        or best.residuals.exact
        or (
            problem.excerpted
            and flat
            and not best.noise.wanders
            and best.residuals.oddness < _ODD
            and not best.residuals.fault
        )
    ):
        return []
    rates = problem.rates.values
    low, high = np.nanquantile(rates[problem.rows], [0, 0.99])
    whole = problem.counting and problem.series.sizes is None
    positive = not problem.binary if whole else low > 0 and np.nanmin(rates) > 0
    odd = best.residuals.oddness > _ODD or len(best.background.outliers) > 2
    odd = (odd or len(best.changepoints) > 1) and problem.series.sizes is None
    return ["log"] * bool(positive and high > _CURVED * low) + ["rank"] * bool(odd)


def _is_smooth(problem: Problem, best: Candidate) -> bool:
    """Whether each value is mostly the last one plus a step, as in a running total."""
    request, noise = problem.request, best.noise
    free = (
        problem.named is None and not problem.series.inputs and request.noise in (None, "drifting")
    ) and not problem.idle
    squarable = 1e-150 < problem.series.magnitude < 1e150
    if not (free and problem.filters and request.scale != "rank" and squarable):
        return False
    values = best.ground.series.values
    values = values[~np.isnan(values)]
    stepwise = best.likelihood.traits.lags or noise.accumulates
    return bool(stepwise and len(values) >= 20 and np.diff(values).var() < _SMOOTH * values.var())


def rank(problem: Problem) -> list[Candidate]:
    """The candidates, best first."""

    def scale_of(name: str) -> Scale:
        return SCALES[name].of(problem.rates.values)

    found = seasons.settle(Footing(problem, scale_of(problem.request.scale or "linear"))).all()
    for scale in [] if problem.request.scale else _scales(problem, found):
        # The best with one variance is tried on the new scale, and the rest if it comes near.
        simple = best_of(candidate for candidate in found if candidate.simple)
        lineup = seasons.settle(Footing(problem, scale_of(scale)))
        probe = lineup.like(simple)
        found += lineup.all() if probe.log_weight > simple.log_weight - _NEAR else [probe]
    if _is_smooth(problem, best := best_of(found)):
        steps = RateOfChange(
            scale_of("log" if isinstance(best.background.scale, Log) else "linear")
        )
        rates = seasons.settle(Footing(problem, steps)).all()
        # A rate that needs brief regimes is describing jumps, which are changes of level.
        best = best_of(rates)
        lengths = np.diff(np.r_[0, best.changepoints, len(problem.rows)])
        if not (tolerance.is_suspect(best) or lengths.min() <= _JUMP):
            found += rates
    return sorted(found, key=lambda candidate: -candidate.log_weight)


def _whole_outliers(problem: Problem, model: Model, background: Background) -> Integers:
    """Of a long series, of which only excerpts have been seen."""
    kind = traits(model)
    series = Working.of(problem.series, model, background.with_outliers(nowhere())).series
    share = 3 * (len(background.outliers) + 1) / len(problem.rows)
    if kind.gaussian:
        return outliers.find(series, problem.options, share).positions
    if not kind.exposed or not (kind.tied_variance or len(background.outliers)):
        return nowhere()
    return outliers.in_counts(
        series, outliers.find(as_rates(series), problem.options, share)
    ).positions


def _finished(problem: Problem, winner: Candidate) -> Background:
    """The winner's background, for the whole series."""
    background = winner.background
    gaussian = winner.likelihood.traits.gaussian
    sets_aside = problem.request.outliers is not False
    sets_aside &= not isinstance(background.scale, Rank | RateOfChange)
    if problem.excerpted:
        found = _whole_outliers(problem, winner.model, background) if sets_aside else nowhere()
        return background.with_outliers(found)
    if gaussian and background.season:
        values, unit = winner.ground.series.values, winner.ground.unit
        if background.noise.kind == "drifting":  # a drift is no part of the cycle's error
            residuals = (values - winner.residuals.line - winner.residuals.wander) * unit
        else:
            residuals = values * unit - seasons.explained(winner)
        season = background.season.left_out(residuals)
        noise = background.noise.times(1 / (1 - season.freedom))
        background = replace(background, noise=noise).having(season)
    return background


def slivers(
    working: Series,
    changepoints: Integers | Positions,
    model: Model,
    background: Background,
    request: Request,
) -> Integers:
    """The points of the briefest inner regimes, where outliers may be set aside."""
    of_steps = isinstance(background.scale, RateOfChange)
    if request.outliers is False or of_steps or not traits(model).gaussian:
        return nowhere()
    starts, ends = changepoints[:-1], changepoints[1:]
    short = ends - starts <= _SLIVER
    points = np.union1d(starts[short], ends[short] - 1).astype(np.int64)
    return points[~np.isnan(working.values[points])]


def refuse_conflicts(
    series: Series, named: Model | None, request: Request, options: Options
) -> None:
    kind = None if named is None else traits(named)
    wanders = request.noise in ("correlated", "drifting")
    if len(series.inputs) > 1:
        raise ValueError(f"no model takes both {' and '.join(series.inputs[:2])}")
    if wanders and options.method not in ("mcmc", "exact"):
        raise ValueError(f'noise="{request.noise}" needs method "mcmc" or "exact"')
    if wanders and (series.covariates or (kind and kind.lags)):
        raise ValueError(
            f'noise="{request.noise}" cannot be combined with lags or covariates: '
            "the order of AR and Regression allows for correlation"
        )
    if named is None or kind is None:
        return
    if kind.logarithmic and request.scale not in (None, "linear"):
        raise ValueError(f'give log=True or scale="{request.scale}", not both')
    if kind.gaussian:
        return
    if request.outliers:
        raise ValueError(
            "outliers=True needs a model of continuous data with normal noise, not "
            f'"{named.name}"; "negbin" allows for bursts in counts, and "auto" for spikes in '
            "any data"
        )
    for name, given in (
        (f'scale="{request.scale}"', request.scale not in (None, "linear")),
        (f'noise="{request.noise}"', wanders),
        ("a season", request.season and not kind.exposed),
    ):
        if given:
            raise ValueError(f'model "{named.name}" cannot take {name}: use model="auto"')


def _check_counts(series: Series) -> None:
    """Models of the rate or share would accept what no count can be."""
    if series.sizes is not None:
        _ = Likelihood(Poisson() if series.trials is None else Binomial(), series).core


def _doubt(fault: str, *, tolerant: bool) -> str:
    if tolerant:
        return (
            f"No model fits well: the residuals {fault}. Only changes that stand out at long range "
            'are shown. For every shift try noise="white"; if there is a cycle, give season=.'
        )
    return (
        f"No model fits well: the residuals {fault}, so a change may be false or missed. If there "
        'is a cycle, give season=; or try scale="rank", or averages over longer periods.'
    )


def for_named(request: Request) -> Request:
    """What is not asked for is absent."""
    return Request(
        bool(request.outliers),
        request.scale or "linear",
        request.season or False,
        request.noise or "white",
    )


def choose(series: Series, named: Model | None, request: Request, options: Options) -> Choice:
    if named is not None:
        check(named, series)
    refuse_conflicts(series, named, request, options)
    if named is not None:
        series = on_model_scale(series, named)
        if not request.shapes_background:
            if not request.outliers:
                return Choice(named, _NO_BACKGROUND)
            return Choice(named, Background().having(outliers.find(series, options)))
        request = for_named(request)

    _check_counts(series)
    problem = Problem(series, named, request, options)
    ranking = rank(problem)
    winner = ranking[0]
    fault = winner.residuals.fault if named is None or request.noise != "white" else None
    tolerates = request.noise in (None, "correlated") and not series.covariates
    if tolerates and (tolerant := tolerance.instead_of(problem, ranking)):
        winner, fault = tolerant, fault or "have heavy tails"
    background = _finished(problem, winner).having(problem.idle)
    background = background.with_outliers(np.union1d(background.outliers, problem.exceptions))
    doubt = fault and _doubt(fault, tolerant=winner.noise.kind == "bursty")
    if named is not None:
        return Choice(named, background, doubt=doubt)
    weights = tuple(Weighed.of(c, series, c.log_weight - ranking[0].log_weight) for c in ranking)
    brief = slivers(winner.ground.series, winner.changepoints, winner.model, background, request)
    return Choice(winner.model, background, weights, doubt, provisional=bool(len(brief)))
