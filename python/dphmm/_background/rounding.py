"""Values that are counts in disguise: sold in packs, or on and off under other names."""

import numpy as np

from dphmm._background.repeats import stays
from dphmm._background.scale import Linear, Scale, Steps
from dphmm._base import Floats

_MOST_COUNTED = 1e9
_MOST_FRACTIONS = 50
"""Values that are not whole numbers, and reach more steps than this, are rounded measurements."""
_BLOCK = 65536


def _step(distinct: Floats) -> float:
    """The largest of which all of these could be multiples."""
    if (distinct % 1 == 0).all() and distinct[-1] < 2**53:
        return float(np.gcd.reduce(distinct.astype(np.int64)))
    steps = distinct[-1] / np.diff(np.union1d(0, distinct)).min()
    return float(distinct[-1] / round(steps)) if steps < _MOST_FRACTIONS + 0.5 else 1.0


def _proposed(sample: Floats, *, sized: bool) -> Steps | None:
    """A few exact levels show no step. Values that come and go do."""
    sample = sample[~np.isnan(sample)]
    if (stays(sample) <= 2).sum() < 3 or np.abs(sample).max() > 1e300:
        return Steps()
    distinct = np.unique(sample)
    if len(distinct) == 2 and not sized:
        return Steps(offset=0 - float(distinct[0]), unit=float(distinct[1] - distinct[0]))
    if distinct[0] < 0:
        return Steps()
    step = _step(distinct)
    # Whole numbers on a coarser grid that misses 0, such as prices that end in 99, count nothing.
    return None if not sized and _step(distinct - distinct[0]) > max(step, 1) else Steps(unit=step)


def _gives_counts(scale: Steps, values: Floats, most: float) -> bool:
    slack = 0 if scale == Steps() else 1e-5
    for start in range(0, len(values), _BLOCK):
        counts = (values[start : start + _BLOCK] + scale.offset) / scale.unit
        if ((np.abs(counts - np.rint(counts)) > slack) | (counts < -slack) | (counts > most)).any():
            return False
    return True


def counting(values: Floats, sample: Floats, *, sized: bool) -> Scale | None:
    """The scale on which the values are counts, if any. With an exposure they are `sized`."""
    with np.errstate(all="ignore"):
        if (scale := _proposed(sample, sized=sized)) is None:
            return None
        if scale != Steps() and _gives_counts(scale, values, 1 if scale.offset else _MOST_COUNTED):
            return scale
    return Linear() if sized or _gives_counts(Steps(), values, _MOST_COUNTED - 1) else None
