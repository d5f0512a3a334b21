"""The posterior of the number of changes."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from dphmm._results import Posterior
from dphmm._views.plots import canvas, style

_TAIL = 0.001
_MOST_BARS = 50


def draw(fit: Posterior, ax: Any) -> Figure:
    (panel,) = canvas.panels(ax, [2.8], width=6.0)
    probability, reported = fit.count_probability, len(fit.changepoints)
    low, high = np.searchsorted(np.cumsum(probability), [_TAIL, 1 - _TAIL])
    counts, heights = np.arange(low, high + 1), probability[low : high + 1]
    if len(counts) <= _MOST_BARS:
        panel.bar(counts, heights, color=style.FITTED, linewidth=0)
    else:
        panel.stairs(heights, np.r_[counts, high + 1] - 0.5, color=style.FITTED, fill=True)
    height = probability[reported] if reported < len(probability) else 0.0
    (mark,) = panel.plot(reported, height + 0.05 * heights.max(), "v", color=style.CHANGE)
    low, high = min(low, reported), max(high, reported)
    margin = max(1.6, 0.03 * (high - low))
    panel.set_xlim(max(low - margin, -0.4 * margin), high + margin)
    panel.set_ylim(0, 1.12 * heights.max())
    panel.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    panel.xaxis.set_major_formatter("{x:,.0f}")
    panel.set(xlabel="number of changes", ylabel="probability")
    legend = {"posterior": Patch(color=style.FITTED), f"reported: {reported:,}": mark}
    style.heading(panel, "Number of changes", legend)
    return canvas.figure_of(panel)
