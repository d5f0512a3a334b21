"""The model in which means and covariance change together, and whether a table needs it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dphmm import _core
from dphmm._background import normal_scores, repeats
from dphmm._base import Floats, Integers, dot
from dphmm._choice import Residuals
from dphmm._sampling import Options
from dphmm._tables.column import Column

_ROUNDS = 3
_RIDGE = 0.1
"""Rows of uncorrelated noise for each column, which keep the typical covariance regular."""
_MOST_WEIGHT = 4
"""Rows for each column. Were the typical covariance worth more, a change would cost too little."""
_MEAN_WEIGHT = 1 / 16
"""Rows, at most: regimes' means lie 4 SDs apart or more, so that a few odd rows make no regime."""
_HEAVY = 3.0
"""Standard errors."""
_ECHO = 0.1
"""Innovations with more correlation than this, at lag 1, are what is left of a smooth curve."""
_SAMPLE = 4096


def as_normal(column: Column, stream: int, options: Options) -> Floats | None:
    """Levels in normal noise. Of a column that is more than that, its noise. None if neither."""
    background, values = column.background, column.values
    if not column.is_flat:
        found = Residuals.of(column.likelihood, column.changepoints(options)).innovations
        rows = column.working.series.scored_rows(column.likelihood.traits.lags)
        values = np.full(len(values), np.nan)
        if len(found) != len(rows) or len(rows) < 2:
            return None
        values[rows] = found
        values[repeats.stuck(column.series.values)] = np.nan
        if len(rows := np.flatnonzero(~np.isnan(values))) < 2:
            return None
        values = normal_scores(values, stream)
        echo = dot(values[rows[1:]], values[rows[:-1]]) / len(rows)
        return values if abs(echo) < _ECHO + _HEAVY / math.sqrt(len(rows)) else None
    known = values[~np.isnan(values)][:_SAMPLE]
    plain = column.likelihood.traits.gaussian and not (column.is_ranked or len(background.outliers))
    if plain and len(np.unique(known)) > len(known) / 2:
        return values
    if column.is_steep(options):
        return None
    # Ranks tame the outliers, and each column must break its ties in its own way.
    return normal_scores(column.whole_values, stream)


def tamed(values: Floats) -> Floats:
    """Where whole rows are wild together, their distances from the centre are ranked too."""
    rows = np.flatnonzero(~np.isnan(values[:, 0]))
    n, d = len(rows), values.shape[1]
    errors = values[rows] - values[rows].mean(axis=0)
    scaled = errors / np.maximum(errors.std(axis=0), 1e-300)
    squares = ((scaled @ np.linalg.pinv(scaled.T @ scaled / n, hermitian=True)) * scaled).sum(
        axis=1
    )
    # The test of Mardia (1970).
    if (squares**2).mean() - d * (d + 2) < _HEAVY * math.sqrt(8 * d * (d + 2) / n):
        return values
    # The cube root of a chi-square is nearly normal (Wilson and Hilferty 1931).
    roots = 1 - 2 / (9 * d) + normal_scores(squares) * math.sqrt(2 / (9 * d))
    wanted = d * np.maximum(roots, 0.05) ** 3
    result = values.copy()
    result[rows] = errors * np.sqrt(wanted / np.maximum(squares, 1e-12))[:, None]
    return result


def complete_block(known: NDArray[np.bool_]) -> tuple[Integers, NDArray[np.bool_]]:
    """The columns whose complete rows hold the most pairs of cells, and those rows."""
    order = np.argsort(-known.sum(axis=0), kind="stable")
    complete = np.logical_and.accumulate(known[:, order], axis=1)
    count = np.arange(1, len(order) + 1)
    best = int((complete.sum(axis=0) * count * (count - 0.5)).argmax())
    return np.sort(order[: best + 1]), complete[:, best]


@dataclass(frozen=True, eq=False)
class _Scatter:
    """Of the complete rows about their regimes' means."""

    counts: Floats
    offsets: Floats
    """(regime, column): its mean less that of all."""
    within: Floats

    @classmethod
    def of(cls, values: Floats, changepoints: Integers) -> "_Scatter":
        rows = np.flatnonzero(~np.isnan(values @ np.ones(values.shape[1])))
        edges = np.unique(np.r_[0, np.searchsorted(rows, changepoints), len(rows)])
        firsts, counts = edges[:-1], np.diff(edges)
        errors = values if len(rows) == len(values) else values[rows]
        errors = errors - np.ones(len(rows)) @ errors / len(rows)
        means = np.add.reduceat(errors, firsts) / counts[:, None]
        errors -= np.repeat(means, counts, axis=0)
        return cls(counts.astype(np.float64), means, errors.T @ errors)


@dataclass(frozen=True, eq=False)
class Prior:
    """That of the core's `MeanCovariance`."""

    covariance: Floats
    covariance_weight: float
    mean_weight: float

    def model(self, values: Floats) -> _core.Model:
        return _core.mean_covariance(
            values, self.covariance, self.covariance_weight, self.mean_weight
        )

    @classmethod
    def given(cls, values: Floats, changepoints: Integers, others: Integers) -> "Prior":
        """Centred on the regimes' pooled covariance, with the weights that suit them best.

        `others` are left out of that covariance too, so that it cannot explain them away.
        """
        d, scatter = values.shape[1], _Scatter.of(values, np.union1d(changepoints, others))
        noise = np.diag([_core.noise_sd(column) ** 2 for column in values.T])
        freedom = (scatter.counts - 1).sum() + _RIDGE * d
        prior = cls((scatter.within + _RIDGE * d * noise) / freedom, 2.0 * d, _MEAN_WEIGHT)
        if not len(changepoints):
            return prior
        core, best = prior.model(values), np.array([prior.covariance_weight, prior.mean_weight, 1])
        grids = (
            np.geomspace(1, _MOST_WEIGHT * d, 6),
            _MEAN_WEIGHT / 4.0 ** np.r_[:12],
            1.5 ** np.r_[-8:2],
        )
        for i, grid in [*enumerate(grids)] * 2:
            trials = np.tile(best, (len(grid), 1))
            trials[:, i] = grid
            best = trials[np.argmax([core.log_marginal(changepoints, x) for x in trials])]
        return cls(prior.covariance * best[2], float(best[0]), float(best[1]))

    def cost(self, counts: Floats) -> float:
        """In nats, of having taken the typical covariance from regimes of these sizes."""
        d = len(self.covariance)
        rows = float((1 / (1 / self.covariance_weight + 1 / counts)).sum())
        return d * (d - 1) / 4 * math.log1p(rows / d)

    def log_marginal_if_shared(self, values: Floats, changepoints: Integers) -> float:
        """As the core's, but with one covariance drawn for all regimes."""
        scatter, d = _Scatter.of(values, changepoints), values.shape[1]
        counts, weight = scatter.counts, self.covariance_weight
        pulls = self.mean_weight * counts / (self.mean_weight + counts)
        before = weight * self.covariance
        after = before + scatter.within + (scatter.offsets.T * pulls) @ scatter.offsets
        n, freedom = counts.sum(), d - 1 + weight
        return float(
            sum(math.lgamma((weight + n + j) / 2) - math.lgamma((weight + j) / 2) for j in range(d))
            - d / 2 * (n * math.log(math.pi) + np.log1p(counts / self.mean_weight).sum())
            + freedom / 2 * np.linalg.slogdet(before)[1]
            - (freedom + n) / 2 * np.linalg.slogdet(after)[1]
            - self.cost(np.array([n]))
        )


@dataclass(frozen=True, eq=False)
class Settled:
    prior: Prior
    changepoints: Integers
    log_weight: float

    def lead(self, values: Floats, others: Integers) -> float:
        """Its log odds against one covariance for all, with its changes or with these others."""
        prior, own = self.prior, self.changepoints
        core = prior.model(values)
        changing = core.log_marginal(own, core.hyperparameters)
        changing -= prior.cost(_Scatter.of(values, own).counts)
        pooled = Prior.given(values, others, others)
        return changing - max(
            prior.log_marginal_if_shared(values, own),
            pooled.log_marginal_if_shared(values, others)
            - (len(others) - len(own)) * math.log(len(values)),
        )


def settle(values: Floats, start: Integers, others: Integers, search: _core.Options) -> Settled:
    """Alternates between the prior given the changes, and the changes given the prior."""
    tried = []
    for _ in range(_ROUNDS):
        prior = Prior.given(values, start, others)
        found, evidence = prior.model(values).search(search)
        changepoints = found.astype(np.int64)
        cost = prior.cost(_Scatter.of(values, changepoints).counts)
        tried.append(Settled(prior, changepoints, evidence - cost))
        if len(changepoints) == len(start):
            break
        start = changepoints
    return max(tried, key=lambda settled: settled.log_weight)
