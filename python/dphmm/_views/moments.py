"""One time axis for many series, and where their findings lie on it."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from functools import reduce
from graphlib import CycleError, TopologicalSorter
from itertools import chain, pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from dphmm._base import Integers
from dphmm._series import TimeAxis
from dphmm._views.overview import Row
from dphmm._views.wording import label

if TYPE_CHECKING:
    import pandas as pd


def _are_times(indexes: list[pd.Index[Any]]) -> bool:
    """Of one kind, and in order."""
    kinds = {"number" if x.dtype.kind in "iuf" else x.dtype for x in indexes}
    return len(kinds) == 1 and all(
        (x.dtype.kind in "iufmM" or TimeAxis(len(x), x).dates() is not None)
        and x.is_monotonic_increasing
        for x in indexes
    )


def _merged(orders: list[list[str]]) -> list[str]:
    """An order that keeps each of those given. If they disagree, the longest has its way."""
    sorter: TopologicalSorter[str] = TopologicalSorter()
    for order in orders:
        sorter.add(order[0])
        for before, after in pairwise(dict.fromkeys(order)):
            sorter.add(after, before)
    try:
        return list(sorter.static_order())
    except CycleError:
        return list(dict.fromkeys(chain(*sorted(orders, key=len, reverse=True))))


def shared(axes: Mapping[Hashable, TimeAxis], rows: list[Row]) -> tuple[TimeAxis, Integers]:
    """Every label of `axes` in order, and the positions there of each row's start and end."""
    spans = [np.minimum([*x.finding.index, *x.finding.end], axes[x.key].n - 1) for x in rows]
    if all(axis.labels is None for axis in axes.values()):
        longest = max((axis.n for axis in axes.values()), default=1)
        return TimeAxis(longest), np.array(spans, np.int64).reshape(-1, 2)
    import pandas as pd

    indexes = [axis.index for axis in axes.values()]
    ends = [axes[x.key].index[i] for x, span in zip(rows, spans, strict=True) for i in span]
    if _are_times(indexes):
        every = reduce(lambda a, b: a.union(b), indexes).unique()
    else:
        distinct = dict.fromkeys(tuple(index.tolist()) for index in indexes)
        every = pd.Index(_merged([list(map(label, order)) for order in distinct]), dtype=object)
        every, ends = every.rename(indexes[0].name), list(map(label, ends))
    places = every.get_indexer(pd.Index(ends, dtype=every.dtype))
    return TimeAxis(len(every), every), places.astype(np.int64).reshape(-1, 2)
