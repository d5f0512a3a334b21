"""model="auto": weigh the candidates by a stand-in for their evidence."""

import math
from dataclasses import dataclass, replace

import numpy as np

from dphmm import _core, _outliers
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
)
from dphmm._options import Options
from dphmm._outliers import Outliers
from dphmm._series import Series
from dphmm._types import Floats, Integers

LONGEST = 16384
"""A longer series is judged on excerpts of this total length."""
_EXCERPT = 2048

# Log prior weights. Where the data cannot tell steps from a slope or from wandering, the steps are
# what a user of a change-point model is asking about.
_LEVELS: dict[Model, float] = {Normal(): 0, MeanVariance(): -1}
_DYNAMICS: dict[Model, float] = {Trend(): -2, AR(1): -2, AR(2): -3, AR(1, trend=True): -4}
_COUNTS: dict[Model, float] = {Poisson(): 0, NegativeBinomial(): -1.5}
_REGRESSIONS: dict[Model, float] = {
    Regression(): 0,
    Regression(trend=True): -3,
    Regression(order=1): -3,
}


@dataclass(frozen=True)
class Candidate:
    model: Model
    with_outliers: bool
    log_weight: float
    changes: int

    @property
    def label(self) -> str:
        return self.model._label + " with outliers" * self.with_outliers


@dataclass(frozen=True)
class Choice:
    ranking: list[Candidate]
    outliers: Integers


def _whole_numbers(values: Floats) -> bool:
    blocks = (values[start : start + 65536] for start in range(0, len(values), 65536))
    return not any((block > np.floor(block)).any() for block in blocks)


def _family(series: Series, whole: bool, outliers: bool | None) -> dict[Model, float]:
    if len(series.inputs) > 1:
        raise ValueError(f"no model takes both {' and '.join(series.inputs[:2])}")
    if series.covariates:
        return _REGRESSIONS
    if series.trials is not None:
        return {Binomial(): 0}
    if series.exposure is not None:
        return _COUNTS
    counts = whole and not outliers and series.magnitude < 1e9 and np.nanmin(series.values) >= 0
    if counts and series.magnitude <= 1:
        return {Binomial(): 0}
    return _LEVELS | _DYNAMICS | (_COUNTS if counts else {})


def _excerpt_rows(values: Floats) -> Integers:
    """Evenly spread stretches, and the roughest and smoothest, where the noise may differ."""
    blocks = values[: len(values) // _EXCERPT * _EXCERPT].reshape(-1, _EXCERPT)
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.abs(blocks[:, 1::8] - blocks[:, ::8])
        pairs = (~np.isnan(steps)).sum(axis=1)
        roughness = np.nansum(steps, axis=1) / pairs
    filled = np.flatnonzero(pairs > pairs.max() // 2)
    if not len(filled):
        return np.flatnonzero(~np.isnan(values))[:LONGEST]
    spread = filled[np.linspace(0, len(filled) - 1, LONGEST // _EXCERPT - 2).astype(int)]
    extremes = filled[[roughness[filled].argmin(), roughness[filled].argmax()]]
    return np.ravel(np.union1d(spread, extremes)[:, None] * _EXCERPT + np.arange(_EXCERPT))


def scored_rows(series: Series, lags: int) -> int:
    """The rows that have a value, all covariates and all lags."""
    known = ~np.isnan(series.values)
    usable = known.copy()
    for column in (*series.covariates.values(), series.exposure, series.trials):
        if column is not None:
            usable &= ~np.isnan(column)
    for lag in range(1, lags + 1):
        usable[:lag] = False
        usable[lag:] &= known[:-lag]
    return int(usable.sum())


def _weigh(
    models: dict[Model, float], series: Series, outliers: Outliers, options: _core.Options
) -> list[Candidate]:
    flagged = bool(len(outliers.positions))
    cost = outliers.log_evidence(scored_rows(series, 0)) if flagged else 0.0
    working, units = series.without(outliers.positions).in_working_units()
    observed = scored_rows(working, 0)
    candidates = []
    for model, log_prior in models.items():
        rows = scored_rows(working, model._lags)
        if model._lags and rows < max(observed / 2, 8):
            continue
        changepoints, evidence = model._build(working).search(options)
        # Rows without their lags are credited with the average of the rest.
        evidence = evidence * observed / max(rows, 1) - observed * math.log(units[0])
        candidates.append(Candidate(model, flagged, log_prior + cost + evidence, len(changepoints)))
    return candidates


def _search_options(options: Options, n: int) -> _core.Options:
    """The user's prior on lengths counts only for methods whose posterior it describes."""
    search = Options(min_length=min(options.min_length, n), threads=options.threads)
    if options.method in ("mcmc", "exact") and options.concentration == "sample":
        search = replace(search, alpha=options.alpha, beta=options.beta)
    return search.to_core()


def _spread_out(series: Series) -> Series:
    """Whole numbers plus uniform noise, whose density is comparable with a count's probability."""
    jitter = np.random.default_rng(0).uniform(-0.5, 0.5, len(series))
    return replace(series, values=series.values + jitter, magnitude=series.magnitude + 0.5)


def _with_slow_trend(best: Candidate, series: Series, threads: int | None) -> list[Candidate]:
    """A slope too gentle to show in excerpts shows in the averages of long blocks."""
    if not isinstance(best.model, Normal | MeanVariance | AR) or best.model._has_trend:
        return []
    values = series.in_working_units()[0].values
    blocks = values[: len(values) // 512 * 512].reshape(512, -1)
    means = blocks.mean(axis=1)
    for i in np.flatnonzero(np.isnan(means)):
        known = blocks[i][~np.isnan(blocks[i])]
        means[i] = known.mean() if len(known) else np.nan
    if np.isnan(means).sum() > 500:
        return []
    models = _LEVELS | {model: _DYNAMICS[model] for model in (Trend(), AR(1))}
    search = Options(threads=threads).to_core()
    averaged = Series(means, float(np.nanmax(np.abs(means))))
    level, varying, trend, *wandering = _weigh(models, averaged, _outliers.NONE, search)
    margin = trend.log_weight - max(c.log_weight for c in (level, varying, *wandering))
    if margin <= 0 or 2 * trend.changes >= level.changes:
        return []
    model = replace(best.model, trend=True) if isinstance(best.model, AR) else Trend()
    return [replace(best, model=model, log_weight=best.log_weight + margin)]


def choose(series: Series, options: Options, outliers: bool | None) -> Choice:
    whole = series.magnitude < 2**52 and _whole_numbers(series.values)
    family = _family(series, whole, outliers)
    continuous = {model: weight for model, weight in family.items() if model._continuous}
    counts = {model: weight for model, weight in family.items() if not model._continuous}
    suspects = _outliers.NONE
    if continuous and outliers is not False:
        suspects = _outliers.find(series, options.to_core())
    clean = series.without(suspects.positions)
    sample, sampled = series, suspects
    if len(series) > LONGEST:
        rows = _excerpt_rows(clean.values)
        sample, sampled = series.take(rows), suspects.among(rows)
    search = _search_options(options, len(sample))
    ranking = _weigh(counts, sample, _outliers.NONE, search)
    if whole and counts:
        sample = _spread_out(sample)
    ranking += _weigh(continuous, sample, sampled, search)
    if len(sampled.positions) and not outliers:
        ranking += _weigh(continuous, sample, _outliers.NONE, search)
    ranking.sort(key=lambda candidate: -candidate.log_weight)
    if len(series) > LONGEST:
        ranking[:0] = _with_slow_trend(ranking[0], clean, options.threads)
    best = ranking[0]
    # Suspects outside the excerpts were not weighed, and have passed their own test.
    unweighed = best.model._continuous and not len(sampled.positions)
    return Choice(
        ranking, (suspects if best.with_outliers or unweighed else _outliers.NONE).positions
    )
