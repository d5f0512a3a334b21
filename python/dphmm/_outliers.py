"""Which points to set aside as outliers, and what that costs in evidence."""

import math
from dataclasses import dataclass

import numpy as np

from dphmm import _core
from dphmm._series import Series
from dphmm._types import Floats, Integers

_WIDTH = 4.0
"""An outlier's distance is Cauchy, with this many noise SDs as its scale."""
_PRIOR_CLEAN = 50
"""The share of outliers is Beta(1, this)."""


@dataclass(frozen=True, eq=False)
class Outliers:
    positions: Integers
    log_densities: Floats

    def log_evidence(self, observed: int) -> float:
        """Of the flagged values, and of which ones are flagged among those observed."""
        count = len(self.positions)
        arrangement = (
            math.lgamma(1 + count)
            + math.lgamma(_PRIOR_CLEAN + observed - count)
            - math.lgamma(1 + _PRIOR_CLEAN + observed)
        )
        return arrangement + math.log(_PRIOR_CLEAN) + float(self.log_densities.sum())

    def among(self, rows: Integers) -> "Outliers":
        """Those in the sorted `rows`, numbered by their place there."""
        places = np.minimum(np.searchsorted(rows, self.positions), len(rows) - 1)
        inside = rows[places] == self.positions
        return Outliers(places[inside], self.log_densities[inside])


NONE = Outliers(np.zeros(0, np.int64), np.zeros(0))


def find(series: Series, options: _core.Options) -> Outliers:
    """The suspects that are likelier outliers than noise, with their share learned alongside."""
    # Only differences must be finite here, and one huge spike must not flatten the rest.
    scale = 1e20 if series.magnitude > 1e290 else 1e-200 if series.magnitude < 1e-200 else 1.0
    values = series.values if scale == 1 else series.values / scale
    positions, distances, scales = _core.spikes(values, options)
    as_outlier = -np.log(np.pi * _WIDTH * (1 + (distances / _WIDTH) ** 2))
    odds = as_outlier + (distances**2 + math.log(2 * math.pi)) / 2
    flagged = np.ones(len(positions), bool)
    while True:
        fewer = odds > math.log((len(series) + _PRIOR_CLEAN) / max(int(flagged.sum()), 1))
        if fewer.sum() == flagged.sum():
            break
        flagged = fewer
    log_densities = as_outlier - np.log(scales) - math.log(scale)
    return Outliers(positions[flagged].astype(np.int64), log_densities[flagged])
