"""A regime's period, and its typical cycle."""

from typing import NamedTuple

import numpy as np

from dphmm._base import Floats, Integers
from dphmm._shapes.recurrence import Rebounds, filled

OTHER_MEAN = 0.5
"""The SDs from which the mean is said to have moved at a change of shape."""
_MOST_CYCLES = 200
_ROUNDS = 3
_BAND = (0.1, 0.9)


class Cycle(NamedTuple):
    period: int
    """0 if nothing recurs."""
    values: Floats

    @classmethod
    def of(cls, values: Floats) -> "Cycle":
        """Of one regime's values."""
        if (~np.isnan(values)).sum() < 8:
            return cls(0, values)
        return cls(Rebounds.of(filled(values), 1).period, values)

    def _starts(self, y: Floats) -> Integers:
        """Where each cycle begins: at the best matches of their mean, from its lowest point."""
        from scipy.signal import correlate, find_peaks

        period, windows = self.period, np.lib.stride_tricks.sliding_window_view(y, self.period)
        starts = np.array([len(windows) // 2])
        for _ in range(_ROUNDS):
            mean = windows[starts].mean(axis=0)
            match = correlate(y, np.roll(mean - mean.mean(), -int(mean.argmin())), "valid")
            padded = np.r_[-np.inf, match, -np.inf]
            starts = find_peaks(padded, distance=max(0.7 * period, 1))[0] - 1
        return starts

    def typical(self, points: int) -> Floats:
        """(3, point): the median of the cycles, and a band that holds 80% of them.

        Where there are none, it is so many `points` from the regime's middle, three times.
        """
        values, period = self.values, self.period
        length = min(_MOST_CYCLES * period if period else points, len(values))
        values = values[(len(values) - length) // 2 :][:length]
        if not period or np.isnan(values).all():
            return np.tile(values[:points], (3, 1))
        seen = np.flatnonzero(~np.isnan(values))
        whole = np.interp(np.arange(len(values)), seen, values[seen])
        rows = self._starts(filled(values))[:, None] + np.arange(period + 1)
        return np.quantile(whole[rows.clip(max=len(values) - 1)], [0.5, *_BAND], axis=0)
