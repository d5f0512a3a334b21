"""Where each point lies along the horizontal axis, and how that axis is labelled."""

from __future__ import annotations

from datetime import tzinfo
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib import dates as _dates
from matplotlib import ticker
from matplotlib.axes import Axes

from dphmm._base import Floats
from dphmm._series import Series, Table, TimeAxis
from dphmm._views.plots import style
from dphmm._views.plots.canvas import inches_wide
from dphmm._views.wording import label

dates: Any = _dates
"""This module of matplotlib's has no type annotations."""

_SHORTEST_DAYS = 10 / 86_400
"""Matplotlib holds dates as days in a double, too coarse for ticks within a shorter span."""


def _is_ordered(x: Floats) -> bool:
    return bool(np.isfinite(x[[0, -1]]).all() and x[0] < x[-1] and (x[1:] >= x[:-1]).all())


class Timeline:
    """Dates and numbers in order lie at their values. Other labels lie at their positions."""

    def __init__(self, series: Series | Table, future: pd.Index[Any] | None = None) -> None:
        self._series = series
        self._zone: tzinfo | None = None
        self._dated = False
        self._whole = True
        time = series.time.labels
        if time is not None and future is not None:
            time = time.append(future) if time.dtype.kind == future.dtype.kind else None
        placed = None if time is None else self._place(time)
        self._labelled = placed is None and series.time.labels is not None
        count = len(series) + (0 if future is None else len(future))
        self.x: Floats = np.arange(count, dtype=np.float64) if placed is None else placed

    def _place(self, time: pd.Index[Any]) -> Floats | None:
        if time.dtype.kind in "iuf":
            x: Floats = time.to_numpy(np.float64, na_value=np.nan)
            if not _is_ordered(x):
                return None
            self._whole = time.dtype.kind != "f"
            return x
        stamps = TimeAxis(len(time), time).dates()
        if stamps is None or stamps.hasnans:
            return None
        instants = (stamps if stamps.tz is None else stamps.tz_convert(None)).to_numpy()
        x = (instants - np.datetime64(str(dates.get_epoch()), "s")) / np.timedelta64(1, "D")
        if not _is_ordered(x) or x[-1] - x[0] < _SHORTEST_DAYS:
            return None
        # Margins and ticks reach beyond the data, and matplotlib knows only the years 1 to 9999.
        first, last = stamps[0].year, stamps[-1].year
        if min(first - 1, 9999 - last) <= (last - first) / 2:
            return None
        self._dated, self._zone = True, stamps.tz
        return x

    def text(self, position: int) -> str:
        """The label of a point, or how many steps it lies beyond the last."""
        beyond = position + 1 - len(self._series)
        if beyond > 0:
            return f"+{beyond}"
        if self._series.time.labels is None:
            return f"{position:,}"
        return style.shortened(label(self._series.time.at(np.array([position]))[0]), 26)

    def _tick(self, x: float, _: float) -> str:
        text = self.text(round(x)) if 0 <= round(x) < len(self.x) else ""
        # Ticks are made anew as the view moves, so the text itself has to be safe.
        return text.replace("$", r"\$") if mpl.rcParams["text.parse_math"] else text

    def apply(self, ax: Axes, first: int = 0) -> None:
        """Sets the ticks, and the limits from point `first` on."""
        low, high = self.x[first], self.x[-1]
        margin = 0.012 * (high - low) or 0.5
        if self._dated:
            ax.xaxis_date(self._zone)
            most = int(np.clip(1.5 * inches_wide(ax), 6, 11))
            locator = dates.AutoDateLocator(self._zone, minticks=3, maxticks=most + 1)
            ax.xaxis.set_major_locator(locator)
            ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, self._zone))
        else:
            positional = self._labelled or self._series.time.labels is None
            ends = (first, len(self._series) - 1)
            letters = max(len(self.text(end)) for end in ends)
            bins = int(np.clip(inches_wide(ax) / (0.3 + 0.09 * letters), 2, 9))
            steps = [1, 2, 5, 10]
            ax.xaxis.set_major_locator(
                ticker.MaxNLocator(bins + 1, steps=steps, integer=self._whole, min_n_ticks=1)
            )
            if self._labelled:
                ax.xaxis.set_major_formatter(self._tick)
            elif positional:
                ax.xaxis.set_major_formatter("{x:,.0f}")
            else:
                ax.xaxis.set_major_formatter(
                    ticker.ScalarFormatter(useOffset=high - low < 1e-4 * abs(high))
                )
        ax.set_xlim(low - margin, high + margin)

    def name(self, ax: Axes) -> None:
        time = self._series.time.labels
        name = "index" if time is None else "" if time.name is None else str(time.name)
        if self._zone is not None:
            name = f"{name or 'time'} ({self._zone})"
        ax.set_xlabel(style.shortened(name, 60), **style.LITERAL)
