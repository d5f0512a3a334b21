"""The default plot: the data, the changes, and the probability of a change beneath."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from dphmm._base import Floats
from dphmm._results import Posterior
from dphmm._views import summary, wording
from dphmm._views.plots import canvas, data, decimation, style
from dphmm._views.plots.timeline import Timeline

_MOST_LINES = 40
"""More changes than this would hide the data, and become ticks along the top."""
_MOST_LABELS = 6


def _label_changes(ax: Axes, fit: Posterior, timeline: Timeline) -> None:
    """Writes the time and size beside each line, the most important first, where there is room."""
    (left, right), width = ax.get_xlim(), canvas.inches_wide(ax)
    changepoints = fit._record.changepoints
    inches = (timeline.x[changepoints] - left) / (right - left) * width
    taken: list[tuple[float, float]] = []
    for i in np.argsort(-fit._facts.sizes.importance, kind="stable")[:_MOST_LABELS]:
        lines, at = [timeline.text(changepoints[i]), wording.amount(fit, i)], inches[i]
        needed = 0.07 * max(map(len, lines)) + 0.08
        spans = {1: (at, at + needed), -1: (at - needed, at)}
        free = [
            side
            for side, (start, end) in spans.items()
            if start >= 0 and end <= width and all(end <= a or start >= b for a, b in taken)
        ]
        if not free:
            continue
        side = min(
            free, key=lambda side: ((inches > spans[side][0]) & (inches < spans[side][1])).any()
        )
        taken.append(spans[side])
        ax.annotate(
            "\n".join(lines),
            (timeline.x[changepoints[i]], 0.99 if len(changepoints) <= _MOST_LINES else 0.95),
            xycoords=("data", "axes fraction"),
            xytext=(3 * side, 0),
            textcoords="offset points",
            ha="left" if side == 1 else "right",
            va="top",
            fontsize=8.5,
            color=style.CHANGE,
            zorder=7,
            bbox={"facecolor": ax.get_facecolor(), "alpha": 0.7, "pad": 0.5, "linewidth": 0},
            **style.LITERAL,
        )


def mark(ax: Axes, fit: Posterior, timeline: Timeline) -> tuple[Artist, Artist]:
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
    importance = fit._facts.sizes.importance
    weight = np.sqrt(importance / importance.max())
    ax.vlines(
        x[record.changepoints],
        bottom,
        1,
        transform=along,
        colors=[to_rgba(style.CHANGE, alpha) for alpha in 0.45 + 0.55 * weight],
        linewidths=width * (0.5 + weight),
        zorder=2.5,
        gid="changes",
    )
    _label_changes(ax, fit, timeline)
    return Patch(**shade), Line2D([], [], color=style.CHANGE, ls="", marker="|", markersize=8)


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
    main, *rest = canvas.panels(ax, [3.2, 1.0])
    timeline = Timeline(fit._record.series)
    for panel in (main, *rest):
        timeline.apply(panel)
    _, legend = data.draw(main, fit, timeline.x)
    if len(fit.changepoints):
        legend["change, 95% interval"] = mark(main, fit, timeline)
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
