"""The shares of categories over time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from dphmm._base import Floats
from dphmm._results import CategoryPosterior
from dphmm._views import shares
from dphmm._views.plots import decimation, style

_COLORS = (style.FITTED, style.FORECAST, "#cc79a7", "#e69f00", "#56b4e9", "#333333")
"""None is that of a change."""
_LONGEST_NAME = 18


def draw(ax: Axes, fit: CategoryPosterior, x: Floats) -> dict[str, Any]:
    """A curve with its band for each, and a dot for each stretch. Returns the legend's entries."""
    series, shown = fit._record.series, shares.shown(fit)
    edges, observed = shares.observed(series, shown)
    middles = x[(edges[:-1] + edges[1:]) // 2]
    positions = decimation.around_changes(x, fit.changepoints)
    fitted = fit._facts.shares_at(positions)[:, shown]
    legend: dict[str, Any] = {}
    for j, (category, color) in enumerate(zip(shown, _COLORS, strict=False)):
        mean, lower, upper = fitted[:, j].T
        dots: dict[str, Any] = {"markersize": 3, "markeredgewidth": 0, "alpha": 0.55, "gid": "data"}
        ax.plot(middles, observed[j], "o", color=color, **dots)
        band = ax.fill_between(x[positions], lower, upper, color=color, alpha=0.18, linewidth=0)
        (line,) = ax.plot(x[positions], mean, color=color, linewidth=1.6, zorder=4, gid="share")
        name = f'"{style.shortened(series.categories[category], _LONGEST_NAME)}"'
        while name in legend:  # shortened alike
            name += " "
        legend[name] = band, line
    top = max(np.nanmax(observed), fitted[..., 0].max())
    ax.set_ylim(-0.02 * top, 1.18 * top)  # with room for the findings' labels
    ax.set_yticks([tick for tick in ax.get_yticks() if 0 <= tick <= min(1.18 * top, 1.001)])
    count = len(series.categories)
    ax.set_ylabel("share" + f", {len(shown)} of {count} categories" * (len(shown) < count))
    return legend
