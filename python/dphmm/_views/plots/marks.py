"""Findings over the data: a line for a step, a span for a ramp or an episode, a bar for a drift."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from dphmm._base import Floats
from dphmm._results import Findings, Places, Posterior
from dphmm._views import findings
from dphmm._views.plots import canvas, style
from dphmm._views.plots.timeline import Timeline

_MOST_LINES = 40
"""More findings than this would hide the data, and become ticks along the top."""
_MOST_LABELS = 6
_COLORS = {"step": style.CHANGE, "ramp": "#b87a00", "episode": style.FORECAST, "drift": "#555555"}


def _boxes(ax: Axes, lefts: Floats, rights: Floats, bottom: float, gid: str, **look: Any) -> Patch:
    """From `bottom` to the top of the Axes."""
    corners = [
        [(left, bottom), (left, 1), (right, 1), (right, bottom)]
        for left, right in zip(lefts, rights, strict=True)
    ]
    boxes = PolyCollection(corners, transform=ax.get_xaxis_transform(), zorder=1, gid=gid, **look)
    ax.add_collection(boxes, autolim=False)
    return Patch(**look)


def _steps(ax: Axes, steps: Findings, places: Places, x: Floats, bottom: float) -> Any:
    rows = steps.change[steps.change >= 0]
    shade = {"facecolor": to_rgba(style.CHANGE, 0.1), "linewidth": 0}
    patch = _boxes(ax, x[places.lower[rows]], x[places.upper[rows]], bottom, "intervals", **shade)
    weight = np.sqrt(steps.importance / (steps.importance.max() or 1))
    width = 1.1 if not bottom else 0.7 if len(steps) < 300 else 0.25
    ax.vlines(
        x[steps.index],
        bottom,
        1,
        transform=ax.get_xaxis_transform(),
        colors=[to_rgba(style.CHANGE, alpha) for alpha in 0.45 + 0.55 * weight],
        linewidths=width * (0.5 + weight),
        zorder=2.5,
        gid="changes",
    )
    return patch, Line2D([], [], color=style.CHANGE, ls="", marker="|", markersize=8)


def _label(ax: Axes, column: Posterior, found: Findings, spans: Floats, top: float) -> None:
    """Writes the time and size at each mark, the largest first, where there is room."""
    (left, right), width = ax.get_xlim(), canvas.inches_wide(ax)
    inches = (spans - left) / (right - left) * width
    taken: list[tuple[float, float]] = []
    for i in findings.largest(found, _MOST_LABELS):
        words = findings.when(column, found, i), findings.amount(column, found, i)
        lines, (start, stop) = [style.shortened(text, 40) for text in words], inches[i]
        needed = 0.066 * max(map(len, lines)) + 0.14
        # Within a span that is wide enough, or else on either side. The key is (edge, side).
        options = {(1, 1): (stop, stop + needed), (0, -1): (start - needed, start)}
        if stop - start > needed:
            options = {(0, 1): (start, start + needed), (1, -1): (stop - needed, stop)}
        # Best where it crosses no other mark, and then where it leaves room for their labels.
        crowding = {
            option: [
                ((inches > low - gap) & (inches < high + gap)).sum() for gap in (0, 2 * needed)
            ]
            for option, (low, high) in options.items()
            if low >= 0 and high <= width and all(high <= a or low >= b for a, b in taken)
        }
        if not crowding:
            continue
        edge, side = min(crowding, key=crowding.__getitem__)
        taken.append(options[edge, side])
        ax.annotate(
            "\n".join(lines),
            (spans[i, edge], top),
            xycoords=("data", "axes fraction"),
            xytext=(3 * side, 0),
            textcoords="offset points",
            ha="left" if side == 1 else "right",
            va="top",
            fontsize=8.5,
            color=_COLORS[found.form[i]],
            zorder=7,
            bbox={"facecolor": ax.get_facecolor(), "alpha": 0.7, "pad": 0.5, "linewidth": 0},
            **style.LITERAL,
        )


def draw(
    ax: Axes, column: Posterior, found: Findings, places: Places, timeline: Timeline
) -> dict[str, Any]:
    """Returns the legend's entries. `found.change` is of `places`."""
    x, legend = timeline.x, {}
    spans = x[np.column_stack([found.index, np.minimum(found.end, len(x) - 1)])]
    bottom = 0.0 if len(found) <= _MOST_LINES else 0.955
    for form, color in _COLORS.items():
        if not (rows := found.form == form).any():
            continue
        if form == "step":
            legend["step, 95% interval"] = _steps(ax, found.take(rows), places, x, bottom)
            continue
        # The outline keeps a brief span in sight.
        look = {"facecolor": to_rgba(color, 0.2), "edgecolor": to_rgba(color, 0.6), "lw": 0.6}
        low = 0.975 if form == "drift" else bottom
        legend[form] = _boxes(ax, spans[rows, 0], spans[rows, 1], low, form, **look)
    _label(ax, column, found, spans, 0.95 if bottom else 0.965)
    return legend
