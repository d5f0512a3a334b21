"""Which categories a view shows, and their shares as observed."""

import numpy as np

from dphmm._base import Floats, Integers
from dphmm._results import Posterior
from dphmm._series import Series

_MOST_SHOWN = 6
_MOST_STRETCHES = 150


def quoted(series: Series, category: int) -> str:
    return f'"{series.categories[category]}"'


def shown(fit: Posterior) -> list[int]:
    """Those that lead the largest findings, and then the commonest."""
    found = fit._facts.findings
    leading = found.covariate[np.argsort(-found.importance, kind="stable")].tolist()
    every = range(len(fit._record.series.categories))
    return list(dict.fromkeys([*leading, *every]))[:_MOST_SHOWN]


def observed(series: Series, categories: list[int]) -> tuple[Integers, Floats]:
    """The edges of equal stretches, and the shares as (category, stretch). NaN is for a gap."""
    count = min(int(np.sqrt(2 * len(series))), _MOST_STRETCHES)
    edges = np.linspace(0, len(series), count + 1).astype(np.int64)
    known = np.add.reduceat(~np.isnan(series.values), edges[:-1], dtype=np.int64)
    counts = [np.add.reduceat(series.values == j, edges[:-1], dtype=np.int64) for j in categories]
    return edges, np.array(counts) / np.where(known > 0, known, np.nan)
