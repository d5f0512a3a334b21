"""The findings that count for a decision: recent, in the wrong direction, and beyond chance.

`evidence` weighs a shift without a model of the noise, `candidates` gathers the shifts among
the `points` of one series, `batch` judges those of all together, and `window` applies `since` and
`worse`. `ranking` sizes what is left.
docs/methods.md has the method.
"""

from dphmm._results.screening.batch import screened
from dphmm._results.screening.ranking import relative_sizes

__all__ = ["relative_sizes", "screened"]
