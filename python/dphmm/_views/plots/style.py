"""Colours, titles and legends. The colours are Okabe and Ito's, for colour-blind readers."""

import math
from typing import Any

from matplotlib.axes import Axes

from dphmm._views.plots.canvas import inches_wide
from dphmm._views.report import printable

DATA = "#8c8c8c"
FITTED = "#0072b2"
CHANGE = "#d55e00"
OUTLIER = "#a23b8d"
FORECAST = "#009e73"
CYCLE = (FITTED, CHANGE, FORECAST, "#cc79a7", "#e69f00", "#56b4e9")

LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
"""Text properties under which a dollar sign is a dollar sign."""


def shortened(text: str, most: int) -> str:
    text = printable(text)
    return text if len(text) <= most else text[: most - 1] + "…"


def heading(ax: Axes, title: str, legend: dict[str, Any] | None = None) -> None:
    """A title, and beneath it a legend: above the Axes, where it can cover no data."""
    width, rows = inches_wide(ax), 0
    if legend:
        rows = math.ceil(len(legend) / max(1, int(width / 1.3)))
        drawn = ax.legend(
            list(legend.values()),
            list(legend),
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=math.ceil(len(legend) / rows),
            frameon=False,
            fontsize=8.5,
            borderaxespad=0.2,
            borderpad=0.2,
            columnspacing=1.4,
            handlelength=1.5,
            handletextpad=0.5,
        )
        for text in drawn.get_texts():
            text.set(**LITERAL)
    # The axis' power of ten goes to the left of the corner, clear of the legend.
    ax.yaxis.offsetText.set_horizontalalignment("right")
    ax.set_title(shortened(title, 90), loc="left", pad=7 + 14 * rows, **LITERAL)
