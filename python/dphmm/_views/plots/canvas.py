"""The Axes to draw on: new ones, the user's, or parts of the user's one."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator

_STRIP = 0.24
"""The share of an Axes' height that a strip covers."""


def panels(ax: Any, heights: Sequence[float], width: float = 9.0, apart: float = 0) -> list[Axes]:
    """The user's Axes, one or one per height; for None, a new column with heights in inches.

    Beneath those may come one of the height `apart`, with an x-axis of its own.
    """
    if ax is None:
        from matplotlib import pyplot

        every = [*heights, apart] if apart else heights
        _, grid = pyplot.subplots(
            len(every),
            squeeze=False,
            height_ratios=every,
            figsize=(width, sum(every) + (1.6 if apart else 0.8)),
            layout="constrained",
        )
        made = list(grid.flat)
        for above, below in pairwise(made[: len(heights)]):
            below.sharex(made[0])
            above.tick_params(which="both", labelbottom=False)
            above.xaxis.offsetText.set_visible(False)
        for panel in made:
            panel.spines[["top", "right"]].set_visible(False)
        return made
    given = list(np.ravel(ax) if isinstance(ax, Sequence | np.ndarray | np.flatiter) else [ax])
    for panel in given:
        if not isinstance(panel, Axes):
            raise TypeError(f"ax must be a matplotlib Axes or several, not {type(panel).__name__}")
    if len(given) not in (1, len(heights)):
        wanted = "one Axes" + f" or {len(heights)}" * (len(heights) > 1)
        raise ValueError(f"ax must be {wanted} for this kind of plot, not {len(given)}")
    return given


def figure_of(ax: Axes) -> Figure:
    """The whole figure, also from within a subfigure."""
    return ax.figure.figure


def inches_wide(ax: Axes) -> float:
    return float(ax.bbox.width / figure_of(ax).dpi)


class _AboveStrip(AutoLocator):
    def tick_values(self, vmin: float, vmax: float) -> Any:
        floor = vmin + (_STRIP + 0.02) * (vmax - vmin)
        return [tick for tick in super().tick_values(floor, vmax) if tick >= floor]


def strip_inside(ax: Axes) -> Axes:
    """An inset along the bottom, with what `ax` shows moved above it.

    The data stay in `ax` itself, so that users can draw over them in the data's own units.
    """
    low, high = ax.get_ylim()
    ax.set_ylim(high - (high - low) / (1 - _STRIP), high)
    ax.yaxis.set_major_locator(_AboveStrip())
    ax.yaxis.label.set_y((1 + _STRIP) / 2)
    strip = ax.inset_axes((0, 0, 1, _STRIP), sharex=ax, zorder=10)
    strip.tick_params(axis="x", which="both", bottom=False, labelbottom=False)
    strip.xaxis.offsetText.set_visible(False)
    strip.spines["right"].set_visible(ax.spines["right"].get_visible())
    return strip


def rows_inside(ax: Axes, count: int) -> list[Axes]:
    """Insets that fill `ax` from the top down, each with room for a title."""
    ax.set_axis_off()
    rows: list[Axes] = []
    for i in range(count):
        bounds = (0, 1 - (i + 1) / count, 1, 0.7 / count)
        rows.append(ax.inset_axes(bounds, sharex=rows[0] if rows else None))
        rows[-1].tick_params(labelbottom=i == count - 1)
        rows[-1].spines[["top", "right"]].set_visible(False)
    return rows
