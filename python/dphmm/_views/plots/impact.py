"""What happened against what was predicted, and the sum of the differences."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dphmm._base import Floats
from dphmm._results import Impact
from dphmm._views import impact as words
from dphmm._views.plots import canvas, data, style
from dphmm._views.plots.timeline import Timeline
from dphmm._views.scale import Scale


def _name(ax: Axes, name: str, scale: Scale) -> None:
    ax.set_ylim(*scale.limits)
    ax.set_ylabel(name if scale.unit == 1 else f"{name} / {scale.unit:g}", **style.LITERAL)


def _band(ax: Axes, x: Floats, table: Floats, scale: Scale, color: str) -> Any:
    """Through the points that count."""
    known = ~np.isnan(table[:, 0])
    return data.prediction(ax, x[known], table[known], scale, color)


def _compared(ax: Axes, impact: Impact, x: Floats, first: int) -> None:
    series, start = impact.series, impact.start
    values, predicted = np.r_[series.values[:start], impact.observed], impact.predicted
    name = style.shortened(series.name or "value", 40)
    if series.trials is not None:
        trials = np.where(series.trials > 0, series.trials, np.nan)
        values, predicted = values / trials, predicted / trials[start:, None]
        name = f"share of {name}" if series.name else "share"
    scale = Scale.of(values[first:]).including(values[start:], np.inf).including(predicted, 3.0)
    _name(ax, name, scale)
    legend = {
        "observed": data.observed(ax, x[first:], values[first:], scale),
        "predicted, 95% band": _band(ax, x[start:], predicted, scale, style.FORECAST),
    }
    style.heading(ax, words.verdict(impact, "The total"), legend)


def _cumulative(ax: Axes, impact: Impact, x: Floats) -> None:
    table = impact.cumulative
    scale = Scale.of(np.r_[0, table.min(), table.max()])
    _name(ax, "cumulative effect", scale)
    ax.axhline(0, color=style.DATA, linewidth=0.8)
    _band(ax, x[impact.start :], table, scale, style.CHANGE)


def draw(impact: Impact, ax: Any) -> Figure:
    panels, timeline = canvas.panels(ax, [3.0, 1.7]), Timeline(impact.series)
    x, start = timeline.x, impact.start
    first = max(0, start - max(120, 3 * len(impact.observed)))
    for panel in panels:
        timeline.apply(panel, first)
        panel.axvline((x[start - 1] + x[start]) / 2, color=style.DATA, linewidth=0.8, linestyle=":")
    timeline.name(panels[-1])
    _compared(panels[0], impact, x, first)
    for panel in panels[1:]:
        _cumulative(panel, impact, x)
    return canvas.figure_of(panels[0])
