"""The default plot: the data, the changes, and the probability of a change beneath."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from dphmm._base import Floats, Integers
from dphmm._results import Posterior
from dphmm._views import summary
from dphmm._views.plots import canvas, data, decimation, style
from dphmm._views.plots.timeline import Timeline

_MOST_LINES = 40
"""More changes than this would hide the data, and become ticks along the top."""
_MOST_LABELS = 12


def _label_changes(ax: Axes, timeline: Timeline, changepoints: Integers) -> None:
    """Writes each change's time beside its line, where it has room before the next."""
    left, right = ax.get_xlim()
    inches = (timeline.x[changepoints] - left) / (right - left) * canvas.inches_wide(ax)
    ends = np.r_[inches[1:], canvas.inches_wide(ax)]
    taken = 0.0
    for position, at, end in zip(changepoints, inches, ends, strict=True):
        text = timeline.text(position)
        needed = 0.07 * len(text) + 0.08
        side = 1 if end - at > needed else -1 if at - taken > needed else 0
        taken = at + needed * (side == 1)
        if side:
            ax.annotate(
                text,
                (timeline.x[position], 0.99),
                xycoords=("data", "axes fraction"),
                xytext=(3 * side, 0),
                textcoords="offset points",
                ha="left" if side == 1 else "right",
                va="top",
                fontsize=8.5,
                color=style.CHANGE,
                **style.LITERAL,
            )


def _changes(ax: Axes, fit: Posterior, timeline: Timeline) -> tuple[Artist, Artist]:
    record, x = fit._record, timeline.x
    count = len(record.changepoints)
    bottom, width = (0.0, 1.1) if count <= _MOST_LINES else (0.955, 0.7 if count < 300 else 0.25)
    along = ax.get_xaxis_transform()
    boxes = [
        [(lower, bottom), (lower, 1), (upper, 1), (upper, bottom)]
        for lower, upper in zip(x[record.lower], x[record.upper], strict=True)
    ]
    shade: dict[str, Any] = {"facecolor": style.CHANGE, "alpha": 0.14, "linewidth": 0}
    ax.add_collection(PolyCollection(boxes, transform=along, zorder=1, **shade), autolim=False)
    ax.vlines(
        x[record.changepoints],
        bottom,
        1,
        transform=along,
        color=style.CHANGE,
        linewidth=width,
        zorder=2.5,
        gid="changes",
    )
    if count <= _MOST_LABELS:
        _label_changes(ax, timeline, record.changepoints)
    return Patch(**shade), Line2D([], [], color=style.CHANGE, ls="", marker="|", markersize=8)


def _probability(ax: Axes, x: Floats, probability: Floats, many: bool) -> None:
    def draw(part: slice) -> list[Artist]:
        kept = decimation.extremes(x[part], probability[part])
        at, heights = x[part][kept], probability[part][kept]
        bar = 0.7 * 72 * canvas.inches_wide(ax) / len(at)
        width = np.clip(bar, 0.4 if many else 1.1, 6)
        at, heights = at[heights > 0], heights[heights > 0]
        return [ax.vlines(at, 0, heights, color=style.CHANGE, linewidth=width, gid="probability")]

    # The floor keeps a series without changes from showing its noise as peaks.
    ax.set_ylim(0, 1.12 * max(probability.max(), 0.1))
    ax.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
    ax.set_ylabel("P(change)")
    decimation.follow_view(ax, x, draw)


def draw(fit: Posterior, ax: Any) -> Figure:
    main, *rest = canvas.panels(ax, [3.2, 1.0])
    timeline = Timeline(fit._record.series)
    for panel in (main, *rest):
        timeline.apply(panel)
    _, legend = data.draw(main, fit, timeline.x)
    if len(fit.changepoints):
        legend["change, 95% interval"] = _changes(main, fit, timeline)
    strip = rest[0] if rest else canvas.strip_inside(main)
    _probability(strip, timeline.x, fit.change_probability, len(fit.changepoints) >= 300)
    timeline.name(strip if rest else main)
    style.heading(main, summary.headline(fit), legend)
    if ax is None:
        main.xaxis.offsetText.set_visible(False)
        canvas.figure_of(main).align_ylabels()
    elif not rest:
        strip.yaxis.label.set_fontsize("small")
    return canvas.figure_of(main)
