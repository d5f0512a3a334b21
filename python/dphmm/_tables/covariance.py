"""The model in which means and covariance change together, and whether a table needs it."""

import math
from dataclasses import dataclass
from itertools import accumulate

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


def tamed(values: Floats, complete: NDArray[np.bool_]) -> Floats:
    """Where whole rows are wild together, their distances from the centre are ranked too.

    `values` is (column, row), and `complete` says which rows are not missing.
    """
    d, n = len(values), int(complete.sum())
    errors = values - values.mean(axis=1, where=complete, keepdims=True)
    errors[:, ~complete] = 0
    products = errors @ errors.T / n
    sds = np.maximum(np.sqrt(np.diag(products)), 1e-150)
    precision = np.linalg.pinv(products / sds / sds[:, None], hermitian=True) / sds / sds[:, None]
    squares = np.einsum("ij,ij->j", precision @ errors, errors)
    # The test of Mardia (1970).
    if dot(squares, squares) / n - d * (d + 2) < _HEAVY * math.sqrt(8 * d * (d + 2) / n):
        return values
    squares[~complete] = np.nan
    # The cube root of a chi-square is nearly normal (Wilson and Hilferty 1931).
    roots = 1 - 2 / (9 * d) + normal_scores(squares) * math.sqrt(2 / (9 * d))
    errors *= np.sqrt(d * np.maximum(roots, 0.05) ** 3 / np.maximum(squares, 1e-12))
    return np.asarray(errors)


def complete_block(known: NDArray[np.bool_]) -> tuple[Integers, NDArray[np.bool_]]:
    """Of (column, row): the columns whose complete rows hold the most pairs, and those rows."""
    order = np.argsort([-np.count_nonzero(column) for column in known], kind="stable")
    complete = list(accumulate(known[order], np.logical_and))
    count = np.arange(1, len(order) + 1)
    best = int((list(map(np.count_nonzero, complete)) * count * (count - 0.5)).argmax())
    return np.sort(order[: best + 1]), complete[best]


@dataclass(frozen=True, eq=False)
class _Scatter:
    """Of the complete rows about their regimes' means."""

    counts: Floats
    offsets: Floats
    """(regime, column): its mean less that of all."""
    within: Floats

    @classmethod
    def of(cls, rows: _core.Rows, changepoints: Integers) -> "_Scatter":
        counts, means, lower = rows.moments(changepoints)
        d = len(rows.noise)
        means, within = means.reshape(-1, d), np.zeros((d, d))
        within[np.tril_indices(d)] = within.T[np.tril_indices(d)] = lower
        return cls(counts, means - counts @ means / counts.sum(), within)


@dataclass(frozen=True, eq=False)
class Prior:
    """That of the core's `MeanCovariance`."""

    covariance: Floats
    covariance_weight: float
    mean_weight: float

    def model(self, rows: _core.Rows) -> _core.Model:
        return rows.model(self.covariance, self.covariance_weight, self.mean_weight)

    @classmethod
    def given(cls, rows: _core.Rows, changepoints: Integers, others: Integers) -> "Prior":
        """Centred on the regimes' pooled covariance, with the weights that suit them best.

        `others` are left out of that covariance too, so that it cannot explain them away.
        """
        d, scatter = len(rows.noise), _Scatter.of(rows, np.union1d(changepoints, others))
        noise = np.diag(rows.noise**2)
        freedom = (scatter.counts - 1).sum() + _RIDGE * d
        prior = cls((scatter.within + _RIDGE * d * noise) / freedom, 2.0 * d, _MEAN_WEIGHT)
        if not len(changepoints):
            return prior
        core, best = prior.model(rows), np.array([prior.covariance_weight, prior.mean_weight, 1])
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
        worth = float((1 / (1 / self.covariance_weight + 1 / counts)).sum())
        return d * (d - 1) / 4 * math.log1p(worth / d)

    def log_marginal_if_shared(self, rows: _core.Rows, changepoints: Integers) -> float:
        """As the core's, but with one covariance drawn for all regimes."""
        scatter, d = _Scatter.of(rows, changepoints), len(rows.noise)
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

    def lead(self, rows: _core.Rows, others: Integers) -> float:
        """Its log odds against one covariance for all, with its changes or with these others."""
        prior, own = self.prior, self.changepoints
        core = prior.model(rows)
        changing = core.log_marginal(own, core.hyperparameters)
        changing -= prior.cost(_Scatter.of(rows, own).counts)
        pooled = Prior.given(rows, others, others)
        return changing - max(
            prior.log_marginal_if_shared(rows, own),
            pooled.log_marginal_if_shared(rows, others)
            - (len(others) - len(own)) * math.log(len(rows)),
        )


def settle(rows: _core.Rows, start: Integers, others: Integers, search: _core.Options) -> Settled:
    """Alternates between the prior given the changes, and the changes given the prior."""
    tried = []
    for _ in range(_ROUNDS):
        prior = Prior.given(rows, start, others)
        found, evidence = prior.model(rows).search(search)
        changepoints = found.astype(np.int64)
        cost = prior.cost(_Scatter.of(rows, changepoints).counts)
        tried.append(Settled(prior, changepoints, evidence - cost))
        if len(changepoints) == len(start):
            break
        start = changepoints
    return max(tried, key=lambda settled: settled.log_weight)
