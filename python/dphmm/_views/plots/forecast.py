"""The end of the series, and what may follow it."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from dphmm._results import Posterior
from dphmm._series import FuturePairing, as_sizes
from dphmm._views.plots import canvas, data, style
from dphmm._views.plots.timeline import Timeline


def draw(fit: Posterior, ax: Any, steps: int | None, **inputs: Any) -> Figure:
    steps = int(np.clip(fit.n // 10, 1, 50)) if steps is None else steps
    # Before the figure is made, so that a refused input leaves no empty one behind.
    future = fit.forecast(steps, **inputs)
    (panel,) = canvas.panels(ax, [3.4])
    series, table, steps = fit._record.series, future.to_numpy(), len(future)
    if series.trials is not None:
        given = as_sizes(inputs["trials"], "trials", FuturePairing(series.time, future.index))
        trials = series.trials[~np.isnan(series.trials)][-1:] if given is None else given
        table = table / np.where(trials > 0, trials, np.nan)[:, None]
    timeline = Timeline(series, future.index)
    first = max(0, fit.n - max(120, 5 * steps))
    timeline.apply(panel, first)
    timeline.name(panel)
    past, ahead = timeline.x[: fit.n], timeline.x[fit.n :]
    scale, legend = data.draw(panel, fit, past, first, table[:, 1:])
    legend["forecast, 95% band"] = data.prediction(panel, ahead, table, scale, style.FORECAST)
    panel.axvline((past[-1] + ahead[0]) / 2, color=style.DATA, linewidth=0.8, linestyle=":")
    subject = f" of {series.name}" if series.name else ""
    style.heading(panel, f"Forecast{subject}, {steps:,} step{'s' * (steps > 1)} ahead", legend)
    return canvas.figure_of(panel)
