"""Long series cut down to what a picture can show, with every extreme kept."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from dphmm._base import Floats, Integers

BINS = 2000
"""About a pixel each in print."""


def _edges(x: Floats) -> Integers:
    """Bins of equal width, not equal count, since times can be uneven. None is empty."""
    starts = np.searchsorted(x, np.linspace(x[0], x[-1], BINS, endpoint=False))
    return np.unique(np.r_[starts, len(x)])


def extremes(x: Floats, y: Floats) -> Integers:
    """The positions of each bin's least and greatest value, or of a NaN if it has no other."""
    if len(x) <= 3 * BINS:
        return np.arange(len(x))
    kept = [0, len(x) - 1]
    for start, end in pairwise(_edges(x)):
        part = y[start:end]
        kept += [start + (part == pick.reduce(part)).argmax() for pick in (np.fmin, np.fmax)]
    return np.unique(kept)


def envelope(x: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats, Floats]:
    """A band that holds the given one."""
    if len(x) <= 3 * BINS:
        return x, lower, upper
    edges = _edges(x)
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
