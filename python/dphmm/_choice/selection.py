"""model="auto": weigh the candidates by a stand-in for their evidence."""

from dataclasses import dataclass, replace

import numpy as np

from dphmm import _core
from dphmm._background import Outliers, Working
from dphmm._background import outliers as _outliers
from dphmm._base import Floats, Integers
from dphmm._models import (
    AR,
    Binomial,
    Likelihood,
    MeanVariance,
    Model,
    NegativeBinomial,
    Normal,
    Poisson,
    Regression,
    Trend,
    check,
    traits,
)
from dphmm._sampling import Options
from dphmm._series import Series

_LONGEST = 16384
"""A longer series is judged on excerpts of this total length."""
_EXCERPT = 2048

# Log prior weights. Where the data cannot tell steps from a slope or from wandering, the steps are
# what a user of a change-point model is asking about.
_LEVELS: dict[Model, float] = {Normal(): 0, MeanVariance(): -2}
_DYNAMICS: dict[Model, float] = {
    Trend(): -2,
    AR(1, jumps=True): -3,
    AR(2, jumps=True): -4,
    AR(1, trend=True, jumps=True): -5,
}
_HIDDEN_STEP = -1.5
"""For each step, up to two, that a single line would explain away."""
_HEAVY_TAILS = -3
"""For a changing variance where there are outliers, whose lesser kin can pass for one."""
_SLIVER = -2
"""For each regime of one or two points: with enough of them, any model can mimic any other."""
_COUNTS: dict[Model, float] = {Poisson(): 0, NegativeBinomial(): -1.5}
_BURSTS: dict[Model, float] = {AR(2, log=True): -8}
_REGRESSIONS: dict[Model, float] = {
    Regression(): 0,
    Regression(trend=True): -3,
    Regression(order=1): -3,
}
_SLOPED: dict[Model, Model] = {
    **dict.fromkeys(_LEVELS, Trend()),
    **{m: replace(m, trend=True) for m in (AR(1, jumps=True), AR(2, jumps=True), AR(2, log=True))},
}
_WITHOUT_JUMPS: dict[Model, Model] = {AR(order, jumps=True): AR(order) for order in (1, 2)}


@dataclass(frozen=True, eq=False)
class Candidate:
    model: Model
    outliers: Integers
    log_weight: float
    changes: int


def _whole_numbers(values: Floats) -> bool:
    blocks = (values[start : start + 65536] for start in range(0, len(values), 65536))
    return not any((block > np.floor(block)).any() for block in blocks)


def _groups(series: Series, outliers: bool | None) -> list[dict[Model, float]]:
    """The models in a group see the same series, with the same outliers."""
    if len(series.inputs) > 1:
        raise ValueError(f"no model takes both {' and '.join(series.inputs[:2])}")
    if series.covariates:
        return [_REGRESSIONS]
    if series.trials is not None:
        return [{Binomial(): 0}]
    if series.exposure is not None:
        return [_COUNTS]
    values = series.values
    if outliers or series.magnitude >= 1e9 or not _whole_numbers(values) or np.nanmin(values) < 0:
        return [_LEVELS | _DYNAMICS]
    if series.magnitude <= 1:
        return [{Binomial(): 0}]
    bursty = np.nanstd(values) > np.nanmean(values) > 1
    return [_COUNTS, _LEVELS | _DYNAMICS, *[_BURSTS] * bool(bursty)]


def _excerpt_rows(values: Floats) -> Integers:
    """Evenly spread stretches, and the roughest and smoothest, where the noise may differ."""
    blocks = values[: len(values) // _EXCERPT * _EXCERPT].reshape(-1, _EXCERPT)
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.abs(blocks[:, 1::8] - blocks[:, ::8])
        pairs = (~np.isnan(steps)).sum(axis=1)
        moving = steps[steps > 0][:: 1 + len(blocks) // 16]
        if len(moving):  # one spike does not make a stretch rough
            steps = np.minimum(steps, 20 * np.median(moving))
        roughness = np.nansum(steps, axis=1) / pairs
    filled = np.flatnonzero(pairs > pairs.max() // 2)
    if not len(filled):
        return np.flatnonzero(~np.isnan(values))[:_LONGEST]
    spread = filled[np.linspace(0, len(filled) - 1, _LONGEST // _EXCERPT - 2).astype(int)]
    extremes = filled[[roughness[filled].argmin(), roughness[filled].argmax()]]
    return np.ravel(np.union1d(spread, extremes)[:, None] * _EXCERPT + np.arange(_EXCERPT))


def _surprise(values: Floats, observed: Integers) -> Floats:
    """The nats, up to 5, by which each point's step from the last is less likely than most."""
    result = np.zeros(len(values))
    steps = np.abs(np.diff(values[observed]))
    if len(steps) and (typical := 1.5 * np.median(steps)) > 0:
        result[observed[1:]] = np.clip(np.minimum(steps / typical, 4) ** 2 / 2 - 0.5, 0, 5)
    return result


def _weigh(
    models: dict[Model, float], series: Series, outliers: Outliers, options: _core.Options
) -> list[Candidate]:
    """The first of the models has neither trend nor lags, unless it is the only one."""
    working = Working.of(series, next(iter(models)), outliers.positions)
    observed = working.series.scored_rows()
    cost = outliers.log_evidence(len(observed) + len(outliers.positions))
    surprise = _surprise(working.series.values, observed)
    candidates: list[Candidate] = []
    for model, log_prior in models.items():
        likelihood = Likelihood(model, working.series)
        kind = likelihood.traits
        rows = working.series.scored_rows(kind.lags)
        if kind.lags and len(rows) < max(len(observed) / 5, 8):
            continue
        changepoints, evidence = likelihood.core.search(options)
        # Rows without their lags are credited with the average of the rest, less their surprise.
        evidence = (evidence + working.log_jacobian(model)) * len(observed) / max(len(rows), 1)
        evidence -= surprise.sum() - surprise[rows].sum()
        weight = log_prior + cost + evidence + _SLIVER * int((np.diff(changepoints) <= 2).sum())
        if kind.trend and not len(changepoints):
            weight += _HIDDEN_STEP * min(candidates[0].changes, 2)
        if kind.varying_variance and likelihood.coefficient_count == 1 and len(outliers.positions):
            weight += _HEAVY_TAILS
        candidates.append(Candidate(model, outliers.positions, weight, len(changepoints)))
    return candidates


def _search_options(options: Options, n: int) -> _core.Options:
    """The user's prior on lengths counts only for methods whose posterior it describes."""
    search = Options(min_length=min(options.min_length, n), threads=options.threads)
    if options.method in ("mcmc", "exact") and options.concentration == "sample":
        search = replace(search, alpha=options.alpha, beta=options.beta)
    return search.to_core()


def _spread_out(series: Series, *, counts: bool) -> Series:
    """Values on a grid, plus uniform noise as wide as its step.

    Ties then do not pass for regimes without variance, and a density is comparable with a count's
    probability.
    """
    step = 1.0
    if not counts:
        distinct = np.unique(series.values[~np.isnan(series.values)])
        if not 2 <= len(distinct) <= len(series) / 4 or series.magnitude > 1e300:
            return series
        step = float(np.diff(distinct).min())
    jitter = np.random.default_rng(0).uniform(-0.5, 0.5, len(series))
    return series.with_values(series.values + step * jitter)


def _with_slow_trend(best: Candidate, series: Series, threads: int | None) -> list[Candidate]:
    """A slope too gentle to show in excerpts shows in the averages of long blocks."""
    if best.model not in _SLOPED:
        return []
    values = Working.of(series, best.model, best.outliers).series.values
    blocks = values[: len(values) // 512 * 512].reshape(512, -1)
    means = blocks.mean(axis=1)
    for i in np.flatnonzero(np.isnan(means)):
        known = blocks[i][~np.isnan(blocks[i])]
        means[i] = known.mean() if len(known) else np.nan
    if np.isnan(means).sum() > 500:
        return []
    models = _LEVELS | {model: _DYNAMICS[model] for model in (Trend(), AR(1, jumps=True))}
    search = Options(threads=threads).to_core()
    averaged = Series.of(means)
    level, varying, trend, *wandering = _weigh(models, averaged, _outliers.NONE, search)
    margin = trend.log_weight - max(c.log_weight for c in (level, varying, *wandering))
    if margin <= 0 or 2 * trend.changes >= level.changes:
        return []
    model = _SLOPED[best.model]
    return [replace(best, model=model, log_weight=best.log_weight + margin)]


def _served(models: dict[Model, float], method: str) -> dict[Model, float]:
    if method in ("mcmc", "exact"):
        return models
    plain = {_WITHOUT_JUMPS.get(m, m): w for m, w in models.items()}
    return {model: weight for model, weight in plain.items() if not traits(model).trend}


def rank(series: Series, options: Options, outliers: bool | None) -> list[Candidate]:
    """The models that suit the series and the method, best first."""
    groups = _groups(series, outliers)
    long = len(series) > _LONGEST
    rows = _excerpt_rows(series.values) if long else np.arange(len(series))
    sample = series.take(rows)
    search = _search_options(options, len(sample))
    ranking = []
    for group in groups:
        models = _served(group, options.method)
        first = next(iter(models))
        suspects = _outliers.NONE
        if traits(first).gaussian and outliers is not False:
            suspects = _outliers.find(series, first, options)
        seen = _spread_out(sample, counts=len(groups) > 1) if traits(first).gaussian else sample
        weighed = _weigh(models, seen, suspects.among(rows), search)
        ranking += [replace(candidate, outliers=suspects.positions) for candidate in weighed]
    ranking.sort(key=lambda candidate: -candidate.log_weight)
    if long and Trend() in _served(_DYNAMICS, options.method):
        ranking[:0] = _with_slow_trend(ranking[0], series, options.threads)
    return ranking


def choose(
    series: Series, named: Model | None, options: Options, outliers: bool | None
) -> tuple[Model, Integers, tuple[tuple[str, float], ...]]:
    """The model, its outliers, and the candidates that were weighed."""
    if named is None:
        ranking = rank(series, options, outliers)
        model, flagged = ranking[0].model, ranking[0].outliers
    else:
        check(named, series)
        ranking, model, flagged = [], named, _outliers.NONE.positions
    if outliers and not traits(model).gaussian:
        raise ValueError(
            f"outliers=True needs a model of continuous data with normal noise, not "
            f'"{model.name}"; "negbin" allows for bursts in counts'
        )
    if outliers and named is not None:
        flagged = _outliers.find(series, model, options).positions
    weights = tuple((traits(c.model).label, c.log_weight - ranking[0].log_weight) for c in ranking)
    return model, flagged, weights
