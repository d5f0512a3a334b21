"""Which regime each point lies in."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from dphmm._base import Floats, Integers
from dphmm._results import INTERVAL, Posterior, Regimes
from dphmm._views.plots import canvas, decimation, style
from dphmm._views.plots.timeline import Timeline

_MOST_CURVES = 12
_MINOR = 0.2
_FAINT = 0.02
"""A regime that is nowhere more probable than this is left out."""


def _curves(ax: Axes, x: Floats, table: Floats) -> None:
    """A curve for each row. Those that stay low would crowd each other's numbers, and are grey."""
    left, right = ax.get_xlim()
    named: list[tuple[float, float]] = []
    legend = {}
    for regime, row in enumerate(table):
        peak, label = row.max(), f"regime {regime}"
        if peak < _FAINT:
            continue
        if peak < _MINOR:
            (line,) = ax.plot(x, row, color=style.DATA, linewidth=0.7, label=label, zorder=1.5)
            legend["less probable regimes"] = line
            continue
        color = style.CYCLE[regime % len(style.CYCLE)]
        ax.fill_between(x, row, color=color, alpha=0.12, linewidth=0)
        ax.plot(x, row, color=color, linewidth=1.5, label=label)
        top = np.flatnonzero(row >= 0.9 * peak)
        middle = top[np.abs(x[top] - (x[top[0]] + x[top[-1]]) / 2).argmin()]
        at, height = x[middle], row[middle] + 0.02
        if all(abs(at - a) > 0.02 * (right - left) or abs(height - b) > 0.05 for a, b in named):
            ax.text(at, height, str(regime), color=color, ha="center", va="bottom")
            named.append((at, height))
    ax.set_ylim(0, 1.12)
    ax.set_ylabel("probability")
    style.heading(ax, "Probability of each regime, counted from 0", legend)


def _staircase(ax: Axes, x: Floats, ranks: Integers) -> None:
    lower, median, upper = np.quantile(
        ranks, [INTERVAL[0], 0.5, INTERVAL[1]], axis=0, method="inverted_cdf"
    )
    band = ax.fill_between(x, lower, upper, step="post", color=style.FITTED, alpha=0.22, lw=0)
    (line,) = ax.step(x, median, where="post", color=style.FITTED, linewidth=1.3)
    ax.yaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    ax.set_ylabel("regime")
    style.heading(ax, "Regime of each point, counted from 0", {"median, 95% band": (band, line)})


def draw(fit: Posterior, ax: Any) -> Figure:
    (panel,) = canvas.panels(ax, [2.8])
    record = fit._record
    timeline = Timeline(record.series)
    timeline.apply(panel)
    timeline.name(panel)
    # The whole table of `regime_probability` does not fit in memory for a long series.
    positions = decimation.around_changes(timeline.x, fit.changepoints)
    regimes = Regimes.of(record, 4000)
    ranks = regimes.holding(positions) - regimes.offsets[:-1, None]
    if np.median(ranks[:, -1]) >= _MOST_CURVES:
        _staircase(panel, timeline.x[positions], ranks)
    else:
        if record.exact_ordinal is None:
            table = np.array([(ranks == i).mean(axis=0) for i in range(3 * _MOST_CURVES)])
        else:
            table = fit.regime_probability()[positions].T
        _curves(panel, timeline.x[positions], table)
    return canvas.figure_of(panel)
