"""The default plot: the data, the findings, and the probability of a change beneath."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from dphmm._base import Floats
from dphmm._results import CategoryPosterior, Posterior
from dphmm._views import summary
from dphmm._views.plots import canvas, cycles, data, decimation, marks, shares, style
from dphmm._views.plots.timeline import Timeline


def probability(ax: Axes, x: Floats, values: Floats, many: bool) -> None:
    def draw(part: slice) -> list[Artist]:
        kept = decimation.extremes(x[part], values[part])
        at, heights = x[part][kept], values[part][kept]
        bar = 0.7 * 72 * canvas.inches_wide(ax) / len(at)
        width = np.clip(bar, 0.4 if many else 1.1, 6)
        at, heights = at[heights > 0], heights[heights > 0]
        return [ax.vlines(at, 0, heights, color=style.CHANGE, linewidth=width, gid="probability")]

    # The floor keeps a series without changes from showing its noise as peaks.
    ax.set_ylim(0, 1.12 * max(values.max(), 0.1))
    ax.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
    ax.set_ylabel("P(change)")
    decimation.follow_view(ax, x, draw)


def draw(fit: Posterior, ax: Any) -> Figure:
    with_cycles = ax is None and fit._record.background.of_shapes
    main, *rest = canvas.panels(ax, [3.2, 1.0], apart=cycles.HEIGHT * with_cycles)
    if with_cycles:
        cycles.draw(fit, rest.pop())
    timeline = Timeline(fit._record.series)
    for panel in (main, *rest):
        timeline.apply(panel)
    if isinstance(fit, CategoryPosterior):
        legend = shares.draw(main, fit, timeline.x)
    else:
        _, legend = data.draw(main, fit, timeline.x, labelled=bool(len(fit._facts.findings)))
    legend |= marks.draw(main, fit, fit._facts.findings, fit._record.places, timeline)
    strip = rest[0] if rest else canvas.strip_inside(main)
    probability(strip, timeline.x, fit.change_probability, len(fit.changepoints) >= 300)
    timeline.name(strip if rest else main)
    style.heading(main, summary.headline(fit), legend)
    if ax is None:
        main.xaxis.offsetText.set_visible(False)
        canvas.figure_of(main).align_ylabels()
    elif not rest:
        strip.yaxis.label.set_fontsize("small")
    return canvas.figure_of(main)
