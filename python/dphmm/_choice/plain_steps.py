"""The changes that are beyond doubt, whatever the noise is like."""

import heapq
import math

import numpy as np

from dphmm._base import Floats, Positions

_LASTING = 15
_PLAIN = 3.5
"""A step of this many SDs, between regimes of that many points, is beyond doubt."""


def plain_steps(values: Floats, changepoints: Positions) -> Positions:
    """Merges regimes, the brief ones first, until all last and every step is beyond doubt."""
    values = values - np.nanmean(values)
    starts = np.r_[0, changepoints]
    counts: list[int] = np.add.reduceat(~np.isnan(values), starts, dtype=np.int64).tolist()
    sums: list[float] = np.add.reduceat(np.nan_to_num(values), starts).tolist()
    size, observed = len(starts), sum(counts)
    before, after = list(range(-1, size)), list(range(1, size + 1))

    def mean(regime: int) -> float:
        return sums[regime] / max(counts[regime], 1)

    def step_to(right: int) -> tuple[bool, float, int]:
        left = before[right]
        return min(counts[left], counts[right]) >= _LASTING, abs(mean(right) - mean(left)), right

    squares = float(np.nansum(values**2)) - sum(mean(i) * sums[i] for i in range(size))
    steps = {right: step_to(right) for right in range(1, size)}
    queue = sorted(steps.values())
    while steps:
        lasting, height, right = weakest = heapq.heappop(queue)
        if steps.get(right) is not weakest:  # a neighbour has been merged since
            continue
        if lasting and height > _PLAIN * math.sqrt(max(squares, 0) / observed):
            break
        left, following = before[right], after[right]
        weight = counts[left] * counts[right] / max(counts[left] + counts[right], 1)
        squares += weight * height * height
        counts[left] += counts[right]
        sums[left] += sums[right]
        after[left], before[following] = following, left
        del steps[right]
        for regime in (left, following):
            if regime in steps:
                steps[regime] = step_to(regime)
                heapq.heappush(queue, steps[regime])
    return np.asarray(starts[list(steps)])
