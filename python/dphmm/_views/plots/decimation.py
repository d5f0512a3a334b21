"""Long series cut down to what a picture can show, with every extreme kept."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from dphmm._base import Floats, Integers
from dphmm._views.extremes import BINS, bin_edges, extremes

__all__ = ["BINS", "around_changes", "envelope", "extremes", "follow_view"]


def around_changes(x: Floats, changepoints: Integers) -> Integers:
    """A grid, and both sides of the changes so that a short regime is not stepped over."""
    if len(x) <= BINS:
        return np.arange(len(x))
    grid = np.searchsorted(x, np.linspace(x[0], x[-1], BINS))
    changes = changepoints[:: 1 + len(changepoints) // 500]
    return np.unique(np.r_[grid, changes - 1, changes])


def envelope(x: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats, Floats]:
    """A band that holds the given one."""
    if len(x) <= 3 * BINS:
        return x, lower, upper
    edges = bin_edges(x)
    starts = edges[:-1]
    return (
        np.column_stack([x[starts], x[edges[1:] - 1]]).ravel(),
        np.fmin.reduceat(lower, starts).repeat(2),
        np.fmax.reduceat(upper, starts).repeat(2),
    )


def follow_view(ax: Axes, x: Floats, draw: Callable[[slice], Sequence[Artist]]) -> Sequence[Artist]:
    """Draws a short series whole, and of a long one the part in view, anew after each zoom."""
    if len(x) <= 3 * BINS:
        return draw(slice(None))

    def in_view() -> slice:
        start, end = np.searchsorted(x, sorted(ax.get_xlim()))
        return slice(max(start - 1, 0), end + 1)

    def redraw(_: Axes) -> None:
        for artist in artists:
            artist.remove()
        artists[:] = draw(in_view())

    artists = list(draw(in_view()))
    ax.callbacks.connect("xlim_changed", redraw)
    return artists
