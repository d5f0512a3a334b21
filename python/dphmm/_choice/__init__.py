"""Which model and background to fit, and the checks of that fit.

`selection` is the procedure. A `problem` is put on each scale's `ground`, where the `lineup` of
`candidate`s and the `structural` model are weighed under the `priors`. `seasons` settles the
cycles first, and `residuals` show what is not worth trying. A long series is judged on `excerpts`.
`kinds` narrows the winner to what the user asks about, and `review` takes a second look once it
has been sampled. `shapes` says when those are sought instead, and `misfit` checks
a model that the user named.
"""

from dphmm._choice import shapes
from dphmm._choice.excerpts import rows_of as excerpt_rows
from dphmm._choice.misfit import complaint
from dphmm._choice.residuals import Residuals
from dphmm._choice.review import reconsidered
from dphmm._choice.selection import Choice, Weighed, choose, described, refuse_conflicts

__all__ = [
    "Choice",
    "Residuals",
    "Weighed",
    "choose",
    "complaint",
    "described",
    "excerpt_rows",
    "reconsidered",
    "refuse_conflicts",
    "shapes",
]
