"""Several columns stacked on one time axis, with the probability of a change beneath."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dphmm._results import Findings, Posterior
from dphmm._tables import TablePosterior
from dphmm._views import columns
from dphmm._views.plots import canvas, changes, cycles, data, marks, style
from dphmm._views.plots.timeline import Timeline

_MOST_PANELS = 6
_MOST_LINES = 300
"""More shared changes than this would hide the data."""


def _shared_spans(found: Findings, place: int, column: Posterior) -> Findings:
    """The column's own reading of the spans that the table tells by another."""
    others = found.take((found.form != "step") & (found.column != place))
    if not len(others):
        return others
    own = column._facts.findings
    meets = (own.index[:, None] < others.end) & (own.end[:, None] > others.index)
    told = np.isin(own.index, found.index[found.column == place])
    return own.take((meets & (own.form[:, None] == others.form)).any(axis=1) & ~told)


def _own(fit: TablePosterior, place: int, column: Posterior) -> Findings:
    """The column's findings, and its part in those that another column leads."""
    record, found = fit._record, fit._facts.findings
    led = found.take((found.change >= 0) & (found.column != place))
    led = led.take(record.moves.probability[led.change, place] > 0.5)
    parts = Findings.of_changes(record.places, fit._facts.sizes_of(place)).take(led.change)
    parts = replace(parts, importance=led.importance)
    spans = _shared_spans(found, place, column)
    return Findings.joined([found.take(found.column == place), parts, spans]).in_order()


def _panel(ax: Axes, fit: TablePosterior, place: int, timeline: Timeline) -> dict[str, Any]:
    """Marks where this column moved, and dotted lines where only others did."""
    column = Posterior(fit._facts.unlimited().column(place))
    own = _own(fit, place, column)
    _, legend = data.draw(ax, column, timeline.x, labelled=bool(len(own)))
    if not isinstance(fit._record.table.labels[place], str):
        ax.yaxis.label.set_text(f"column {ax.get_ylabel()}")
    legend |= marks.draw(ax, column, own, fit._record.places, timeline)
    found = fit._facts.findings
    others = np.setdiff1d(found.index[found.form == "step"], own.index)
    if 0 < len(others) <= _MOST_LINES:
        look: dict[str, Any] = {"color": style.CHANGE, "linestyle": ":", "linewidth": 1}
        along = ax.get_xaxis_transform()
        legend["other change"] = ax.vlines(
            timeline.x[others], 0, 1, transform=along, gid="other changes", **look
        )
    return legend


def draw(fit: TablePosterior, ax: Any) -> Figure:
    shown = columns.most_affected(fit, _MOST_PANELS)
    heights = [max(1.3, 3.2 / len(shown))] * len(shown) + [0.9]
    with_cycles = ax is None and fit._record.channels[0].background.of_shapes
    given = canvas.panels(ax, heights, apart=cycles.HEIGHT * with_cycles)
    if with_cycles:
        cycles.draw(fit, given.pop())
    *panels, strip = given if len(given) > 1 else canvas.rows_inside(given[0], len(shown) + 1)
    timeline = Timeline(fit._record.table)
    legend: dict[str, Any] = {}
    for panel in (*panels, strip):
        timeline.apply(panel)
    for panel, place in zip(panels, shown, strict=True):
        legend |= _panel(panel, fit, place, timeline)
    changes.probability(strip, timeline.x, fit.change_probability, len(fit.changepoints) >= 300)
    timeline.name(strip)
    fewer = len(shown) < len(fit._record.channels)
    which = "most affected" if len(fit._facts.findings) else "first"
    style.heading(panels[0], columns.headline(fit) + f": the {which} {len(shown)}" * fewer, legend)
    if ax is None:
        for panel in panels:
            panel.xaxis.offsetText.set_visible(False)
        canvas.figure_of(strip).align_ylabels()
    return canvas.figure_of(strip)
