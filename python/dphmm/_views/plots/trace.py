"""Each chain's draws in order, to judge mixing by."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from dphmm._base import Floats
from dphmm._results import Posterior
from dphmm._views.plots import canvas, decimation, style


def _chains(ax: Axes, draws: Floats) -> None:
    x = np.arange(draws.shape[1], dtype=np.float64)
    marker = "." if len(x) < 20 else ""
    for chain, (values, color) in enumerate(zip(draws, cycle(style.CYCLE))):
        kept = decimation.extremes(x, values)
        ax.plot(
            x[kept],
            values[kept],
            marker=marker,
            color=color,
            linewidth=0.6,
            alpha=0.75,
            label=f"chain {chain}",
        )
    ax.set_xlim(-0.5, len(x) - 0.5)
    ax.xaxis.set_major_locator(
        MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
    )
    ax.tick_params(labelsize="small")
    ax.yaxis.offsetText.set_fontsize("x-small")
    whole = draws.dtype.kind == "i"
    if not whole and 0 < draws.min() < draws.max() / 300 < np.inf:
        ax.set_yscale("log")
        ax.yaxis.set_minor_locator(NullLocator())
    else:
        ax.yaxis.set_major_locator(MaxNLocator(3, integer=whole, min_n_ticks=1 if whole else 2))


def draw(fit: Posterior, ax: Any) -> Figure:
    count = len(fit.draws)
    given = canvas.panels(ax, [1.1] * count)
    rows = given if len(given) == count else canvas.rows_inside(given[0], count)
    for row, (name, draws) in zip(rows, fit.draws.items(), strict=True):
        _chains(row, draws)
        r_hat, ess = fit.diagnostics.loc[name].to_numpy()
        title = style.shortened(name, 50)
        if (draws == draws[0, 0]).all():
            title += ": constant"
        elif not np.isnan([r_hat, ess]).any():
            title += f": R-hat {r_hat:.2f}, ESS {ess:,.0f}"
        # On the right, clear of the power of ten that matplotlib writes above the left corner.
        row.set_title(title, loc="right", fontsize="small", pad=3, **style.LITERAL)
    rows[-1].set_xlabel("draw (a colour for each chain)")
    return canvas.figure_of(given[0])
