"""Each regime's typical cycle, side by side on one scale."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from dphmm._results import Posterior
from dphmm._tables import TablePosterior
from dphmm._views import columns, shapes, wording
from dphmm._views.plots import canvas, style

HEIGHT = 1.5
_MOST_SHOWN = 8
_WITHOUT_A_CYCLE = 64
"""The points shown of a regime, where no regime has a period."""
_GAP = 0.15
_LETTERS = 112
"""Of the regimes' times, that fit side by side."""


def draw(fit: Posterior, ax: Any) -> Figure:
    """Of a table, those of the most affected column."""
    if not fit._record.channels[0].background.of_shapes:
        raise ValueError('kind="cycles" is for changes of shape: fit with kinds="shape"')
    title = "Typical cycle, with 80% of the cycles"
    if isinstance(fit, TablePosterior):
        (place,) = columns.most_affected(fit, 1)
        title += f", of {columns.name_of(fit, place)}"
        fit = Posterior(fit._facts.unlimited().column(place))
    (panel,) = canvas.panels(ax, [2.4])
    cycles, labels = fit._facts.cycles[-_MOST_SHOWN:], fit._facts.shape_labels
    starts, skipped = np.r_[0, fit.changepoints], len(labels) - len(cycles)
    longest = max(cycle.period for cycle in cycles) or _WITHOUT_A_CYCLE
    names = []
    for slot, cycle in enumerate(cycles):
        regime, (median, lower, upper) = skipped + slot, cycle.typical(longest)
        x = slot + np.linspace(_GAP - 1, 1 - _GAP, len(median)) / 2
        color = style.CYCLE[labels[regime] % len(style.CYCLE)]
        panel.fill_between(x, lower, upper, color=color, alpha=0.2, linewidth=0)
        panel.plot(x, median, color=color, linewidth=1.4 if cycle.period else 0.7, gid="cycle")
        name = shapes.letter(labels[regime]) + " again" * bool(labels[regime] in labels[:regime])
        length = f"{cycle.period:,} points" if cycle.period else "no cycle"
        start = style.shortened(wording.time_of(fit, starts[regime]), _LETTERS // len(cycles))
        names.append(f"{name}: {length}\nfrom {start}")
    panel.set_xticks(range(len(cycles)), names, fontsize=8, **style.LITERAL)
    panel.tick_params(axis="x", length=0)
    panel.set_xlim(-0.5, len(cycles) - 0.5)
    style.heading(panel, title + f": the last {len(cycles)} regimes" * bool(skipped))
    return canvas.figure_of(panel)
