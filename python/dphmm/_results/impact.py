"""What happened in a span, against paths that were simulated from the points before it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dphmm._base import Floats
from dphmm._results.regimes import INTERVAL
from dphmm._series import Series


def _band(paths: Floats) -> Floats:
    return np.asarray(np.quantile(paths, INTERVAL, axis=-1, method="inverted_cdf").T)


@dataclass(frozen=True, eq=False)
class Impact:
    """Rows hold an estimate and the ends of its interval, for each point of the span."""

    series: Series
    """The history and the span."""
    observed: Floats
    """NaN where a point does not count."""
    predicted: Floats
    predicted_sums: Floats
    """Over the points that count, so far."""
    probability: float
    """One less twice the share of the paths whose total is as far out as the observed one."""

    @classmethod
    def of(cls, series: Series, known: NDArray[np.bool_], paths: Floats) -> "Impact":
        """The paths are (point, path). The estimate is the mean of those within the interval."""
        start = len(series) - len(paths)
        counted, past = known[start:], series.values[:start][known[:start]]
        observed = np.where(counted, series.values[start:], np.nan)
        least = 0.0 if min(past.min(), np.nanmin(observed)) >= 0 else -np.inf
        sums = np.cumsum(np.where(counted[:, None], paths, 0), axis=0).clip(least)
        totals, total = sums[-1], np.nancumsum(observed)[-1]
        lower, upper = _band(totals)
        inner = paths[:, (totals >= lower) & (totals <= upper)]
        mean = (inner[:, 0] + (inner - inner[:, :1]).mean(axis=1)).clip(least)  # no rounding drift
        predicted = np.column_stack([mean, _band(paths).clip(least)])
        predicted[~counted] = np.nan
        as_far = min((totals <= total).sum(), (totals >= total).sum())
        probability = max(1 - 2 * (as_far + 1) / (len(totals) + 1), 0)
        summed = np.column_stack([np.nancumsum(predicted[:, 0]), _band(sums)])
        return cls(series, observed, predicted, summed, float(probability))

    @property
    def start(self) -> int:
        return len(self.series) - len(self.observed)

    @property
    def count(self) -> int:
        return int((~np.isnan(self.observed)).sum())

    @property
    def differences(self) -> Floats:
        return self.observed[:, None] - self.predicted[:, [0, 2, 1]]

    @property
    def cumulative(self) -> Floats:
        return np.asarray(np.nancumsum(self.observed)[:, None] - self.predicted_sums[:, [0, 2, 1]])

    @property
    def total(self) -> Floats:
        return np.asarray(self.cumulative[-1])

    @property
    def average(self) -> Floats:
        return self.total / self.count

    @property
    def percent(self) -> Floats:
        """Of the predicted total's size. NaN if that has no sure sign, or is 0."""
        predicted = self.predicted_sums[-1, [0, 2, 1]]
        if predicted[0] == 0 or predicted[2] < 0 < predicted[1]:
            return np.full(3, np.nan)
        with np.errstate(all="ignore"):
            shares = np.where(self.total == 0, 0, self.total / np.abs(predicted))
        return np.asarray(100 * np.r_[shares[0], np.sort(shares[1:])])
