"""The posterior mean curve and its band."""

import numpy as np

from dphmm._background import Idle
from dphmm._base import Floats
from dphmm._models import Likelihood
from dphmm._results.description import Description
from dphmm._results.record import Record
from dphmm._results.regimes import INTERVAL, Regimes
from dphmm._results.sizing import describe

_CELLS = 8_000_000
"""Draws times knots to work through, if at least 100 draws allow."""


def _on_model_scale(record: Record, likelihood: Likelihood) -> Floats:
    """(3, n): the regimes' mean, and the lower and upper edges of its 95% band.

    Draws are compared at knots: every boundary, and a grid where the mean varies within regimes.
    Between knots the mean is exact, and the band keeps its distance from it.
    """
    n, width = len(record.series), likelihood.coefficient_count
    grid = np.arange(0, n, 1 + n // 20_000 if width > 1 else n)
    expected = min(n, len(grid) + 25 * len(record.changepoints))
    regimes = Regimes.of(record, min(4000, max(100, _CELLS // expected)))
    coefficients = regimes.parameters(record, likelihood)[:, :width]
    knots = np.union1d(regimes.starts, grid)
    result = np.empty((3, n))
    step = max(1, 2_000_000 // (regimes.draws * width))
    for first in range(0, len(knots), step):
        some = knots[first : first + step]
        end = knots[first + step] if first + step < len(knots) else n
        drawn = coefficients[regimes.holding(some)]
        values = likelihood.rates(drawn, some).T
        reach = np.quantile(values, INTERVAL, axis=1) - values.mean(axis=1)
        lengths = np.diff(some, append=end)
        mean = np.repeat(drawn.mean(axis=0), lengths, axis=0)
        if width > 1:
            mean = likelihood.rates(mean, np.arange(some[0], end))
        part = result[:, some[0] : end]
        part[:] = mean.ravel()
        part[1] += np.repeat(np.minimum(reach[0], 0), lengths)
        part[2] += np.repeat(np.maximum(reach[1], 0), lengths)
    return result


def _with_cycle_error(band: Floats, described: Description) -> Floats:
    """Each number in a cycle's shape takes in one point's worth of noise."""
    series = described.likelihood.series
    sizes = np.ones(1) if series.sizes is None else series.sizes
    noise = np.nanmean((series.values - sizes * band[0]) ** 2) / np.nanmean(sizes) ** 2
    reach = np.sqrt(
        (band[1:] - band[0]) ** 2 + 1.96**2 * described.background.season.freedom * noise
    )
    lower = band[0] - reach[0]
    return np.array(
        [
            band[0],
            lower if described.likelihood.traits.gaussian else lower.clip(0),
            band[0] + reach[1],
        ]
    )


def curves(
    record: Record, *, per_unit: bool = False, scatter: float = 0.0
) -> tuple[Floats, Floats]:
    """Two of (n, 3), each a mean with its band: with the season, and without it.

    They follow a drift, and correlated noise if given its `scatter` about the level.
    """
    described = describe(record.unlimited)
    working = _on_model_scale(described.record, described.likelihood)
    if scatter or described.drifts:
        # The smoothed wander makes up for a line that is drawn too high or too low.
        path = described.path
        level = path.line + path.wander
        white = described.background.noise.scatter * path.variance
        reach = 1.96 * np.sqrt(
            np.where(np.isnan(path.errors), path.doubt, np.minimum(path.doubt, white))
        )
        if not described.drifts:
            # A curve that follows the noise misses the level by that much.
            reach = np.maximum(reach, 1.96 * scatter)
        working = np.array([level, level - reach, level + reach])
    rows = np.arange(len(record.series))
    mean = level = described.means(working, rows)
    if record.background.effects:
        mean = described.means(
            _with_cycle_error(working, described), rows, effects=described.effects
        )
    mean, level = described.within_range(mean), described.within_range(level)
    if idle := record.background.part(Idle):
        mean = mean.copy()
        mean[:, idle.positions_in(record.series)] = 0
    if (sizes := record.series.sizes) is not None and not per_unit:
        mean, level = mean * sizes, level * sizes
    return mean.T, level.T
