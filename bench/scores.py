"""How well predicted change-points match marked ones (van den Burg and Williams 2020)."""

from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise
from statistics import fmean

import numpy as np


def matched(marked: Iterable[int], predicted: Iterable[int], margin: int) -> set[int]:
    """Each marked index takes the nearest unused prediction within the margin."""
    places = np.unique(np.fromiter(predicted, np.int64))
    used: set[int] = set()
    for index in sorted(marked):
        first, last = np.searchsorted(places, [index - margin, index + margin + 1])
        if free := [(abs(p - index), p) for p in places[first:last].tolist() if p not in used]:
            used.add(min(free)[1])
    return used


def matches(marked: Iterable[int], predicted: Iterable[int], margin: int) -> int:
    return len(matched(marked, predicted, margin))


def f1(marked: Collection[int], predicted: Collection[int], margin: int) -> float:
    total = len(marked) + len(predicted)
    return 2 * matches(marked, predicted, margin) / total if total else 1.0


def annotated_f1(annotations: Sequence[Sequence[int]], predicted: Iterable[int]) -> float:
    """Index 0 joins every set. Precision is against all annotators, recall the mean over them."""
    found = {0, *predicted}
    marked = [{0, *indices} for indices in annotations]
    precision = matches(set().union(*marked), found, 5) / len(found)
    recall = fmean(matches(indices, found, 5) / len(indices) for indices in marked)
    return 2 * precision * recall / (precision + recall)


def covering(annotations: Sequence[Sequence[int]], predicted: Iterable[int], n: int) -> float:
    """The mean over annotators of their segments' best overlaps, weighted by length."""
    found = list(pairwise(sorted({0, *predicted, n})))

    def overlap(a: int, b: int) -> float:
        return max((min(b, d) - max(a, c)) / (max(b, d) - min(a, c)) for c, d in found)

    return fmean(
        sum((b - a) * overlap(a, b) for a, b in pairwise(sorted({0, *indices, n}))) / n
        for indices in annotations
    )


def adjusted_rand(marked: Iterable[int], predicted: Iterable[int], n: int) -> float:
    """Of two partitions of n points (Hubert and Arabie 1985)."""

    def pairs(*partitions: Iterable[int]) -> float:
        lengths = np.diff(sorted({0, n}.union(*partitions)))
        return float(lengths @ (lengths - 1) / 2)

    first, second = list(marked), list(predicted)
    expected = pairs(first) * pairs(second) / pairs()
    most = (pairs(first) + pairs(second)) / 2
    return (pairs(first, second) - expected) / (most - expected) if most > expected else 1.0
