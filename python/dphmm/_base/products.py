"""Sums of products, without BLAS."""

import numpy as np

from dphmm._base.types import Floats


def dot(first: Floats, second: Floats) -> float:
    """As `first @ second`, which from about 10,000 numbers wakes BLAS's own threads.

    Those would spin on the cores that a fit needs, whatever its `threads`, and their number would
    alter the rounding.
    """
    return float(np.einsum("i,i", first, second))
