"""When changes of shape are sought, and what they cannot be combined with."""

import numpy as np

from dphmm._background import SHAPE, Background, Request
from dphmm._choice.selection import Choice, Weighed
from dphmm._models import MeanVariance, Model
from dphmm._sampling import Options
from dphmm._series import Series
from dphmm._shapes import FEWEST


def obstacle(series: Series, named: Model | None, request: Request, options: Options) -> str | None:
    """Why shapes cannot be sought, if so."""
    if named is not None:
        return f'needs model="auto": model "{named.name}" says what may change'
    if request.kinds not in (None, SHAPE):
        return "cannot be combined with other kinds"
    if options.method not in ("mcmc", "exact") or options.concentration != "sample":
        return 'needs method "mcmc" or "exact", with alpha and beta sampled or given'
    if given := [*request.asked_for(series), *series.inputs]:
        return f"compares the values as they are, and takes no {given[0]}="
    if (count := int((~np.isnan(series.values)).sum())) < FEWEST:
        return f"needs at least {FEWEST} values, not {count}"
    return None


def choice(*, automatic: bool) -> Choice:
    """The draws are of the symbols. A mean and a variance describe each regime after them."""
    return Choice(MeanVariance(), Background(kinds=SHAPE), (Weighed("shape"),) * automatic)
