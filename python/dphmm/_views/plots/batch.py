"""Series against time, with a mark for each finding, and above them how many moved at once."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from dphmm._base import Floats, Integers
from dphmm._series import Series, TimeAxis
from dphmm._views import moments
from dphmm._views.overview import Overview
from dphmm._views.plots import canvas, style
from dphmm._views.plots.timeline import Timeline

_MOST_NAMED = 40
_WAYS = (("up", True, "^", style.CHANGE), ("down", False, "v", style.FITTED))


def _rows(ax: Axes, keys: list[Hashable]) -> None:
    """Row 1 is at the top."""
    margin = 0.6 + 0.015 * len(keys)
    ax.set_ylim(len(keys) + margin, 1 - margin)
    if len(keys) > _MOST_NAMED:
        ax.yaxis.set_major_formatter("{x:,.0f}")
        ticks = MaxNLocator(6, integer=True).tick_values(0, len(keys))
        ax.set_yticks([1, *(tick for tick in ticks if 1 < tick <= len(keys))])
        ax.set_ylabel("series, the most affected first")
        return
    names = [style.shortened(str(key), 36) for key in keys]
    ax.set_yticks(range(1, len(keys) + 1), names, fontsize=8.5, **style.LITERAL)
    ax.tick_params(axis="y", length=0)
    ax.grid(axis="y", color=style.DATA, alpha=0.2, linewidth=0.6)
    ax.set_axisbelow(True)


def _counts(ax: Axes, at: Floats, row: Integers, rose: NDArray[np.bool_]) -> None:
    """A series counts once at each time, by its first finding there."""
    _, first = np.unique(np.column_stack([at, row]), axis=0, return_index=True)
    times, which = np.unique(at[first], return_inverse=True)
    base = np.zeros(len(times))
    for name, up, _, color in _WAYS:
        top = base + np.bincount(which, rose[first] == up, len(times))
        ax.vlines(times, base, top, color=color, linewidth=3, gid=f"count {name}")
        base = top
    ax.set_ylim(0, 1.1 * base.max(initial=1))
    ax.yaxis.set_major_locator(MaxNLocator(3, integer=True))
    ax.yaxis.set_major_formatter("{x:,.0f}")
    ax.set_ylabel("moved")


def draw(
    overview: Overview, keys: Iterable[Hashable], time_of: Callable[[Hashable], TimeAxis], ax: Any
) -> Figure:
    """Series without a finding get a row only while all rows can be named."""
    found = overview.rows
    moved = dict.fromkeys(row.key for row in found)
    shown = [*moved, *(key for key in keys if key not in moved)][: max(len(moved), _MOST_NAMED)]
    time, spans = moments.shared({key: time_of(key) for key in shown}, found)
    timeline = Timeline(Series(np.zeros(time.n), 0.0, time))
    height = 5.0 if len(shown) > _MOST_NAMED else 0.8 + 0.17 * len(shown)
    *above, main = canvas.panels(ax, [0.8, height])
    for panel in (*above, main):
        timeline.apply(panel)
    _rows(main, shown)

    places = {key: place for place, key in enumerate(shown, 1)}
    row = np.array([places[x.key] for x in found], np.int64)
    rose = np.array([x.finding.size[0] > 0 for x in found], bool)
    drifts = np.array([x.finding.form[0] == "drift" for x in found], bool)
    sizes = np.array([x.relative_size for x in found], np.float64)
    start, end = timeline.x[spans].T
    # Marks shrink and fade in a crowd, so that a column stays darker than chance.
    crowd = float(np.clip(np.sqrt(_MOST_NAMED / max(len(shown), 1)), 0.12, 1))
    areas = crowd * (16 + 130 * np.sqrt(sizes / (sizes.max(initial=0) or 1)))
    legend: dict[str, Any] = {}
    for name, up, marker, color in _WAYS:
        own = rose == up
        long = own & (end > start)
        look: dict[str, Any] = {"color": color, "rasterized": len(found) > 5000}
        main.hlines(
            row[long], start[long], end[long], linewidth=2 * crowd, alpha=0.5 * crowd, **look
        )
        look |= {"marker": marker, "linewidths": 0, "alpha": 0.5 + 0.5 * crowd, "zorder": 3}
        main.scatter(np.where(drifts, end, start)[own], row[own], areas[own], gid=name, **look)
        legend[name] = Line2D([], [], color=color, marker=marker, linestyle="")
    if (end > start).any():
        legend["ramp, episode or drift"] = Line2D([], [], color=style.DATA, alpha=0.6)
    for panel in above:
        _counts(panel, start[~drifts], row[~drifts], rose[~drifts])
        panel.xaxis.offsetText.set_visible(ax is not None)
    timeline.name(main)
    widest = "".join(f". {at}: {words.split(', ')[0]}" for at, words in overview.together()[:1])
    style.heading([*above, main][0], overview.headline + widest, legend)
    return canvas.figure_of(main)
