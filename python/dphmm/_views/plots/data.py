"""The series with its fitted curve and outliers: the ground of two kinds of plot."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from dphmm._base import Floats, Integers
from dphmm._results import Posterior
from dphmm._series import Series
from dphmm._views.plots import decimation, style
from dphmm._views.scale import Scale

_LONG_STEPS = 8
_LONG_SHARE = 0.02
"""A gap is long if it is more than both that many typical steps and this share of the picture."""
_MOST_DOTS = 400
_MOST_VALUES_WRITTEN = 4


class _Gaps:
    """Long stretches without data, through which no curve should be drawn."""

    def __init__(self, x: Floats, values: Floats) -> None:
        seen = np.flatnonzero(~np.isnan(values))
        steps = np.diff(x[seen])
        typical = np.median(steps[:: 1 + len(steps) // 10_000]) if len(steps) else 0.0
        long = np.flatnonzero(steps > max(_LONG_STEPS * typical, _LONG_SHARE * (x[-1] - x[0])))
        self._starts, self._ends = seen[long] + 1, seen[long + 1]
        # Absent rows leave no point to blank, so one is put in.
        self._absent = self._ends[self._starts == self._ends]
        self.x: Floats = np.insert(x, self._absent, (x[self._absent - 1] + x[self._absent]) / 2)

    def broken(self, values: Floats) -> Floats:
        if not len(self._starts):
            return values
        values = values.copy()
        for start, end in zip(self._starts, self._ends, strict=True):
            values[start:end] = np.nan
        return np.insert(values, self._absent, np.nan, axis=0)


def _line(
    ax: Axes, x: Floats, y: Floats, scale: Scale, look: Callable[[Floats], dict[str, Any]]
) -> Artist:
    """`look` gives the line's properties, for those of the values that are drawn."""

    def draw(part: slice) -> list[Artist]:
        kept = decimation.extremes(x[part], y[part])
        values = scale.drawn(y[part][kept])
        return [*ax.plot(x[part][kept], values, **look(values))]

    return decimation.follow_view(ax, x, draw)[0]


def _as_points(values: Floats, *, faint: bool) -> dict[str, Any]:
    # A point between two gaps is on no line, so it needs a dot however long the series is.
    gap = np.r_[True, np.isnan(values), True]
    few = len(values) <= _MOST_DOTS
    return {
        "color": style.DATA if few else "#b0b0b0",
        "linewidth": 0.6,
        "marker": "o",
        "markersize": 3.2 if few else 1.5,
        "markeredgewidth": 0,
        "markerfacecolor": "#555555" if few else style.DATA,
        "markevery": None if few else np.flatnonzero(gap[:-2] & gap[2:]).tolist(),
        "zorder": 2,
        "alpha": 0.35 if faint else 1,
        "gid": "data",
    }


def _as_dots(color: str, gid: str, values: Floats) -> dict[str, Any]:
    size = 3.2 if len(values) <= _MOST_DOTS else 1.8
    dots = {"linestyle": "None", "marker": "o", "markersize": size, "markeredgewidth": 0}
    return dots | {"color": color, "zorder": 2.2, "gid": gid}


def curve(ax: Axes, x: Floats, table: Floats, scale: Scale, color: str) -> tuple[Artist, ...]:
    """A mean and its band, from the three columns of `table`."""

    def draw(part: slice) -> list[Artist]:
        mean, lower, upper = table[part].T
        at, low, high = decimation.envelope(x[part], lower, upper)
        band = ax.fill_between(
            at, scale.drawn(low), scale.drawn(high), color=color, alpha=0.22, linewidth=0, zorder=3
        )
        kept = decimation.extremes(x[part], mean)
        values = scale.drawn(mean[kept])
        # A curve that travels the picture's height many times would bury the data if it were bold.
        bottom, top = scale.limits
        travel = np.nansum(np.abs(np.diff(values))) / (top - bottom)
        width = 1.7 if travel < 8 else 1.1 if travel < 40 else 0.6
        return [band, *ax.plot(x[part][kept], values, color=color, linewidth=width, zorder=4)]

    return tuple(decimation.follow_view(ax, x, draw))


def prediction(ax: Axes, x: Floats, table: Floats, scale: Scale, color: str) -> Any:
    """A curve, or for a lone point a dot on a bar."""
    if len(x) > 1:
        return curve(ax, x, table, scale, color)
    mean, lower, upper = scale.drawn(table[0])
    ax.vlines(x, lower, upper, color=color, alpha=0.3, linewidth=5)
    return ax.plot(x, mean, "o", color=color, markersize=4)[0]


def observed(ax: Axes, x: Floats, values: Floats, scale: Scale) -> Artist:
    gaps = _Gaps(x, values)
    return _line(ax, gaps.x, gaps.broken(values), scale, partial(_as_points, faint=False))


def _off_scale(ax: Axes, x: Floats, y: Floats, which: Integers, above: bool) -> Artist:
    """Triangles at the edge, with their values if they are few."""
    bottom, top = ax.get_ylim()
    edge = bottom + (0.975 if above else 0.025) * (top - bottom)
    marks = ax.plot(
        x[which],
        np.full(len(which), edge),
        "^" if above else "v",
        color=style.OUTLIER,
        markersize=6,
        zorder=6,
        gid="off scale",
    )
    if len(which) <= _MOST_VALUES_WRITTEN:
        for i in which:
            ax.annotate(
                f"{y[i]:.3g}",
                (x[i], edge),
                xytext=(4, -11) if above else (6, 0),
                textcoords="offset points",
                va="center",
                fontsize=8,
                color=style.OUTLIER,
            )
    return marks[0]


def _shown(series: Series) -> Floats:
    """Counts with trials are drawn as shares."""
    if series.trials is None:
        return series.values
    return series.values / np.where(series.trials > 0, series.trials, np.nan)


def draw(
    ax: Axes,
    fit: Posterior,
    x: Floats,
    first: int = 0,
    ahead: Floats | None = None,
    *,
    labelled: bool = False,
) -> tuple[Scale, dict[str, Any]]:
    """Draws the points from `first` on, on a scale with room for the values `ahead` of them.

    Room is left at the top if it will be `labelled`. Returns the scale and the legend's entries.
    """
    series, outliers = fit._record.series, fit.outliers
    shares = series.trials is not None
    x, values, kept = x[first:], _shown(series)[first:], _shown(series.without(outliers))[first:]
    outliers = outliers[outliers >= first] - first
    mean, table = (x[first:] for x in fit._facts.curves(per_unit=shares))
    scale = Scale.of(kept).including(values[outliers], 1.0)
    scale = scale.including(table[:: 1 + len(table) // 20_000], 0.25)
    if ahead is not None:
        scale = scale.including(ahead, 1000.0)
    bottom, top = scale.limits
    room = min(0.25 * ax.figure.dpi / ax.bbox.height, 0.3) if labelled else 0.0
    ax.set_ylim(bottom, top + room * (top - bottom))
    taken_out = ["the cycle"] * bool(fit.season) + [
        str(x.option) for x in fit._record.background.regressed if x.acts
    ]
    seasonal, lags = bool(taken_out), fit._record.as_given.traits.lags
    gaps = _Gaps(x, values)
    points = _line(ax, gaps.x, gaps.broken(kept), scale, partial(_as_points, faint=seasonal))
    legend: dict[str, Any] = {"data": points}
    if seasonal:
        gaussian = fit._record.as_given.traits.gaussian
        adjusted = fit._record.background.adjusted(kept, mean[:, 0], table[:, 0], gaussian=gaussian)
        grey = partial(_as_dots, "#555555", "adjusted")
        legend[f"without {' or '.join(taken_out)}"] = _line(ax, x, adjusted, scale, grey)
    name = "one step ahead" if lags else "level" if seasonal else "fitted"
    color = style.CYCLE[5] if lags else style.FITTED
    legend[f"{name}, 95% band"] = curve(ax, gaps.x, gaps.broken(table), scale, color)
    if lags:
        lengths = np.diff(np.r_[0, fit._record.changepoints, fit.n])
        levels = gaps.broken(np.repeat(fit._facts.averages, lengths)[first:])
        look = {"color": style.FITTED, "linewidth": 1.7, "zorder": 4.5, "gid": "levels"}
        legend["regime's average"] = _line(ax, gaps.x, levels, scale, lambda _: look)
    given = _shown(fit._record.channel.given)[first:]
    if (left_out := np.isnan(values) & ~np.isnan(given)).any():
        edged = np.where(left_out, given.clip(scale.low, scale.high), np.nan)
        legend["left out"] = _line(
            ax, x, edged, scale, partial(_as_dots, style.OUTLIER, "left out")
        )
    above, below = values > scale.high, values < scale.low
    if len(shown := outliers[~(above | below)[outliers]]):
        size = 5 if len(shown) <= 100 else 2.5
        legend["outlier"] = ax.plot(
            x[shown],
            scale.drawn(values[shown]),
            "x",
            color=style.OUTLIER,
            markersize=size,
            markeredgewidth=size / 4,
            zorder=5,
            rasterized=len(shown) > 5000,
            gid="outliers",
        )[0]
    for is_above, beyond in ((False, below), (True, above)):
        if len(which := np.flatnonzero(beyond)):
            legend["off the scale"] = _off_scale(ax, x, values, which, is_above)
    name = style.shortened(series.name or "value", 40)
    if shares:
        name = f"share of {name}" if series.name else "share"
    ax.set_ylabel(name if scale.unit == 1 else f"{name} / {scale.unit:g}", **style.LITERAL)
    return scale, legend
