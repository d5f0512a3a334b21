"""model="auto", and the background of a named model. docs/methods.md explains the procedure.

The structural model has the plain ones as special cases, so it takes their place unless they lead.
Stairs can follow any wander, so they must lead by more for each further step. Sharp steps in white,
normal noise leave nothing for ranks, a drift or shapes to explain, so those are not tried. A slope
or a drift can be too slow to show in a long series' excerpts, so the means of its blocks are
searched too.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dphmm import _core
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
from dphmm._choice import kinds, priors, seasons
from dphmm._choice.candidate import Candidate, best_of
from dphmm._choice.categories import refuse_background
from dphmm._choice.ground import Footing
from dphmm._choice.problem import Problem
from dphmm._choice.residuals import FEWEST
from dphmm._choice.structural import Structural
from dphmm._models import Binomial, Likelihood, Model, Normal, Poisson, check, traits
from dphmm._sampling import Options
from dphmm._series import Series

_CURVED = 1.3
"""Over a range of less than this ratio, logs are as good as straight."""
_SMOOTH = 0.2
"""The variance of the steps, over that of the values, below which the steps are tried."""
_QUIET = 0.2
"""The noise's SD, over that of the values, below which a long series is not worth ranking."""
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
    def of(cls, candidate: Candidate | Structural, series: Series, log_weight: float) -> "Weighed":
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
    """It has regimes so brief that a second look will set them aside as outliers."""
    structural: Structural | None = None
    """The winner, if the draws are to be its own. The model and background stand in for it."""
    is_clear: bool = False
    """Sharp steps in white noise leave nothing more to explain."""


def _is_mostly_level(best: Candidate | Structural) -> bool:
    values = best.ground.series.values
    if not best.likelihood.traits.gaussian or best.likelihood.traits.lags:
        return False
    return bool(np.nanstd(values - best.residuals.line) < _QUIET * np.nanstd(values))


def _scales(problem: Problem, best: Candidate | Structural) -> list[str]:
    """The other scales that the best candidate so far gives reason to try."""
    if problem.series.covariates or problem.request.scale or best.residuals.exact:
        return []
    odd = not best.residuals.is_normal or len(best.background.outliers) > 2
    odd |= isinstance(best, Structural) and best.noise.weights is not None
    if problem.excerpted and best.model == Normal() and not (odd or best.noise.wanders):
        return []
    rates = problem.rates.values
    whole = problem.counting and problem.series.sizes is None
    curved = not problem.binary if whole else np.nanmin(rates) > 0
    if curved:
        low, high = np.nanquantile(rates[problem.rows], [0, 0.99])
        curved = high > _CURVED * low
    odd |= len(best.changepoints) > 1 and not best.is_clear
    odd &= problem.series.sizes is None
    odd &= not (problem.excerpted and _is_mostly_level(best))  # which ranks would only bend
    odd &= not any(x.acts for x in best.background.regressed)  # they do not add up in ranks
    return ["log"] * bool(curved) + ["rank"] * bool(odd)


def _is_smooth(problem: Problem, best: Candidate | Structural) -> bool:
    """Whether each value is mostly the last one plus a step, as in a running total."""
    request, noise = problem.request, best.noise
    free = (
        problem.named is None and not problem.series.inputs and request.noise in (None, "drifting")
    ) and not (problem.idle or problem.series.controls)
    squarable = 1e-150 < problem.series.magnitude < 1e150
    if not (free and problem.filters and request.scale != "rank" and squarable):
        return False
    values = best.ground.series.values
    values = values[~np.isnan(values)]
    stepwise = best.likelihood.traits.lags or noise.accumulates
    return bool(
        stepwise and len(values) >= FEWEST and np.diff(values).var() < _SMOOTH * values.var()
    )


def rank(problem: Problem) -> list[Candidate | Structural]:
    """The candidates, best first."""

    def scale_of(name: str) -> Scale:
        return SCALES[name].of(problem.rates.values)

    first = seasons.settle(Footing(problem, scale_of(problem.request.scale or "linear")))
    found = first.all()
    for scale in _scales(problem, best_of(found)):
        searched = [x for x in found if isinstance(x, Structural)]
        lineup = seasons.settle(Footing(problem, scale_of(scale)))
        # Ranks have no tails to gain by. On logs the structural model may gain what it did before.
        rival = best_of(found) if scale == "rank" else first.quick
        like = best_of(searched) if searched and scale != "rank" else None
        found += lineup.all(like, rival.log_weight - 2 * priors.DECISIVE)
    if _is_smooth(problem, best := best_of(found)):
        steps = scale_of("log" if isinstance(best.background.scale, Log) else "linear")
        rates = seasons.settle(Footing(problem, RateOfChange(steps))).all()
        # A rate that needs brief regimes is describing jumps, which are changes of level.
        if (np.diff(best_of(rates).changepoints, append=len(problem.rows)) > _SLIVER + 1).all():
            found += rates
    return sorted(found, key=lambda candidate: -candidate.log_weight)


def _averaging(winner: Candidate | Structural) -> Candidate | Structural:
    """An autoregression's noise can have tails, drift and volatility too."""
    problem, lags = winner.ground.footing.problem, traits(winner.model).lags
    fits = 0 < lags <= _core.MOST_REGRESSORS - len(problem.series.covariates)
    if not (fits and problem.averages and problem.named is None):
        return winner
    lagged = Structural.searched(winner.ground, winner.log_prior, winner)
    return winner if lagged.is_plain or lagged.log_weight < winner.log_weight else lagged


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


def _finished(problem: Problem, winner: Candidate | Structural) -> Background:
    """The winner's background, for the whole series."""
    background, unit = winner.background, winner.ground.unit
    sets_aside = problem.request.outliers is not False
    sets_aside &= not isinstance(background.scale, Rank | RateOfChange)
    if problem.excerpted:
        background = replace(background, noise=replace(background.noise, weights=None))
        found = _whole_outliers(problem, winner.model, background) if sets_aside else nowhere()
        background = background.with_outliers(found)
    elif traits(winner.model).gaussian and background.season:
        values = winner.ground.series.values
        if isinstance(winner, Structural):
            residuals = winner.errors * unit
        elif background.noise.kind == "drifting":  # a drift is no part of the cycle's error
            residuals = (values - winner.residuals.line - winner.residuals.wander) * unit
        else:
            residuals = values * unit - seasons.explained(winner)
        season = background.season.left_out(residuals)
        noise = background.noise.times(1 / (1 - season.freedom))
        background = replace(background, noise=noise).having(season)
    background = background.having(problem.idle)
    return background.with_outliers(np.union1d(background.outliers, problem.exceptions))


def described(choice: Choice, seen: _core.NoiseDescription, changepoints: Integers) -> Choice:
    """With the stand-in that all the structural model's draws give."""
    assert choice.structural is not None
    winner = choice.structural.after(seen, changepoints)
    problem = winner.ground.footing.problem
    background = _finished(problem, winner).having(*choice.background.given)
    first = Weighed.of(winner, problem.series, 0.0)
    return Choice(winner.model, background, (first, *choice.candidates[1:]), choice.doubt)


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


def _refuse_with_kinds(
    series: Series, named: Model | None, request: Request, options: Options
) -> None:
    if "shape" in request.kinds:
        raise ValueError('kinds="shape" is for fit and fit_many: no effect or monitor')
    if named is not None:
        raise ValueError(f'kinds needs model="auto": model "{named.name}" says what may change')
    if options.method != "mcmc" or options.concentration != "sample":
        raise ValueError('kinds needs method "mcmc", with alpha and beta sampled or given')
    if request.scale == "rank" and request.kinds != ("level",):
        raise ValueError('ranks show only levels: give another scale, or kinds="level"')
    if "dynamics" in request.kinds and (request.noise or series.covariates):
        raise ValueError('kinds cannot name "dynamics" together with noise= or covariates')
    if (count := len(series.covariates)) > _core.MOST_REGRESSORS:
        raise ValueError(f"kinds takes at most {_core.MOST_REGRESSORS} covariates, not {count}")


def refuse_conflicts(
    series: Series, named: Model | None, request: Request, options: Options
) -> None:
    kind = None if named is None else traits(named)
    wanders = request.noise in ("correlated", "drifting")
    if named is not None and traits(named).categorical:
        check(named, series)
        refuse_background(series, request)
    if len(series.inputs) > 1:
        raise ValueError(f"no model takes both {' and '.join(series.inputs[:2])}")
    if wanders and options.method not in ("mcmc", "exact"):
        raise ValueError(f'noise="{request.noise}" needs method "mcmc" or "exact"')
    if wanders and (series.covariates or (kind and kind.lags)):
        raise ValueError(
            f'noise="{request.noise}" cannot be combined with lags or covariates: '
            "the order of AR and Regression allows for correlation"
        )
    if request.kinds:
        _refuse_with_kinds(series, named, request, options)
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
        *((name, not kind.exposed) for name in request.regressors(series)),
    ):
        if given:
            raise ValueError(f'model "{named.name}" cannot take {name}: use model="auto"')


def _check_counts(series: Series) -> None:
    """Models of the rate or share would accept what no count can be."""
    if series.sizes is not None:
        _ = Likelihood(Poisson() if series.trials is None else Binomial(), series).core


def _doubt(fault: str) -> str:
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
        request.given,
    )


def choose(series: Series, named: Model | None, request: Request, options: Options) -> Choice:
    if named is not None:
        check(named, series)
    refuse_conflicts(series, named, request, options)
    if named is not None:
        series = on_model_scale(series, named)
        if not request.shapes_background(series):
            if not request.outliers:
                return Choice(named, _NO_BACKGROUND)
            return Choice(named, Background().having(outliers.find(series, options)))
        request = for_named(request)

    _check_counts(series)
    problem = Problem(series, named, request, options)
    ranking = rank(problem)
    winner = kinds.restricted(problem, ranking) if request.kinds else _averaging(ranking[0])
    problem = winner.ground.footing.problem
    structural = winner if isinstance(winner, Structural) else None
    # Left to itself, the structural model has a part for either fault.
    checked = request.noise != "white" if named else not structural or request.noise == "white"
    fault = winner.residuals.fault if checked else None
    background, doubt = _finished(problem, winner), fault and _doubt(fault)
    if named is not None:
        return Choice(named, background, doubt=doubt)
    weights = tuple(Weighed.of(c, series, c.log_weight - ranking[0].log_weight) for c in ranking)
    if request.kinds:
        weights = (Weighed.of(winner, series, 0.0),)
    if structural and problem.averages:
        sampled = structural.under(background.season)
        return Choice(winner.model, background, weights, doubt, structural=sampled)
    if structural:
        background = structural.on_all_of(series, background) if problem.excerpted else background
        return Choice(winner.model, background, weights, doubt)
    brief = slivers(winner.ground.series, winner.changepoints, winner.model, background, request)
    return Choice(
        winner.model, background, weights, doubt, bool(len(brief)), is_clear=winner.is_clear
    )
