"""The model that sizes the changes, which need not be the one that found them.

Ranks, rates of change and an SD fixed at its long-run value are for finding changes. For their
sizes, the same partitions are read under a model of the values themselves. So are those of a series
whose season is absent from some regimes.
"""

from dataclasses import replace

import numpy as np

from dphmm._background import (
    Background,
    Chunk,
    Linear,
    Log,
    Rank,
    RateOfChange,
    Season,
    Working,
    nowhere,
    regime_means,
    season_search,
)
from dphmm._base import Floats, Integers, dot
from dphmm._models import Likelihood, traits, with_own_variances
from dphmm._results.description import Description, LogDescription
from dphmm._results.record import Record
from dphmm._sampling import Shared


def _with_season(record: Record, background: Background) -> tuple[Floats, float]:
    """The values on that background's scale, in working units, and their unit."""
    working = Working.of(record.series, record.model, background.having(Season()))
    return working.series.values, float(working.units[0])


def _without_season(record: Record) -> Integers:
    """The rows of the regimes that lack it."""
    background, series, changepoints = record.background, record.series, record.changepoints
    shifts = traits(record.model).gaussian and not isinstance(background.scale, RateOfChange)
    if not (background.season and shifts and len(changepoints)) or series.covariates:
        return nowhere()
    # Ranks would break the ties of a regime that stands still, and make it the noisiest.
    values, unit = _with_season(record, replace(background, scale=background.scale.for_sizes()))
    cycles = background.season.times(1 / unit)
    if isinstance(background.scale, Rank):
        rest = values - regime_means(values, changepoints)
        cycles = season_search.fit(rest, series.time.clock, cycles.periods)
    return cycles.absent_from(Chunk.of(series)._replace(values=values), changepoints)


def _for_sizes(record: Record) -> Record:
    old, series, changepoints = record.background, record.series, record.changepoints
    scale, absent = old.scale.for_sizes(), _without_season(record)
    rescaled, of_steps = scale is not old.scale, isinstance(old.scale, RateOfChange)
    if not (rescaled or len(absent) or old.noise.kind == "bursty"):
        return record
    model, drifts = with_own_variances(record.table_model), old.noise_option == "drifting"
    new, kind = replace(old, scale=scale, noise=old.noise.unsized()), traits(model)
    if of_steps:
        new = replace(new, noise=replace(new.noise, sampling=0.0)).with_outliers(nowhere())
    if rescaled and old.regressed:
        values = np.multiply(*_with_season(record, new.with_effects_times(0)))
        new = new.refitted(series, values, seasonal=bool(old.season))
    if old.season and (rescaled or len(absent)):
        absent = np.union1d(absent, old.season.absent)
        values = np.multiply(*_with_season(record, new))
        levels = 0 if drifts else regime_means(values, changepoints)
        values[absent] = np.nan
        cycles = season_search.fit(values - levels, series.time.clock, old.season.periods)
        new = new.having(replace(cycles, absent=absent))
    if (drifts or old.noise.kind != "white") and not (kind.lags or series.covariates):
        plain = Working.of(series, model, new)
        kinds = {"drifting" if drifts else "correlated": 0}
        _, noise = new.noise.fitted(plain.series, kinds, changepoints, trend=kind.trend)
        new = replace(new, noise=noise.times(float(plain.units[0])).with_own_variances())
    working = Working.of(series, model, new)
    defaults = Likelihood(model, working.series).core.hyperparameters
    if of_steps:  # a slope is the mean of steps, and may be as large as they are
        steps = np.diff(working.series.values[working.series.scored_rows()])
        defaults[-1] = max(defaults[-1], 16 * dot(steps, steps) / len(steps))
    record = record.with_channel(model=model, background=new, units=working.units)
    return replace(record, hyperparameters=Shared.fixed(defaults, record.alpha.shape))


def describe(fitted: Record, sampled: Likelihood | None = None) -> Description:
    """What was `sampled`, if it is at hand, saves a pass over the data."""
    record, scale = _for_sizes(fitted), fitted.background.scale
    kind = LogDescription if isinstance(record.background.scale, Log) else Description
    return kind(
        fitted,
        record,
        sampled if sampled and record is fitted else record.likelihood(),
        jumps=not isinstance(scale, RateOfChange),
        normal_errors=not isinstance(scale, Rank),
        bounded=scale != Linear(),
    )
