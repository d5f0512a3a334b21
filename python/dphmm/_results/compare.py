"""Bayes factors."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from dphmm._models import traits
from dphmm._results.posterior import Posterior

if TYPE_CHECKING:
    import pandas as pd


def compare(fits: Iterable[Posterior] | Mapping[Hashable, Posterior]) -> pd.DataFrame:
    """Weighs fits of one series, from method "exact" or "chib", by their evidence.

    Returns:
        A row per fit, in the order given and under its key if it has one: ``model``,
        ``n_changes`` (the number reported), ``log_evidence``, ``log_bayes_factor`` and
        ``bayes_factor`` against the best, and ``probability`` if all were equally likely before.
    """
    import pandas as pd

    if isinstance(fits, Posterior):
        raise TypeError("compare takes a list or a dict of fits")
    items = list(fits.values() if isinstance(fits, Mapping) else fits)
    if not items:
        raise ValueError("there are no fits to compare")
    for position, fit in enumerate(items):
        if not isinstance(fit, Posterior):
            raise TypeError(f"item {position} is not a fit: {fit!r:.60}")
        fit._require_series(f"fit {position}: compare")
        if fit.log_evidence is None:
            raise ValueError(
                f'fit {position} used method "{fit.method}", which gives no log_evidence: '
                'use method "exact" or "chib"'
            )
        measures = [x._record.background.scale.measure for x in (items[0], fit)]
        if measures[0] != measures[1]:
            raise ValueError(
                f"fit 0 is of {measures[0]} and fit {position} is of {measures[1]}, "
                "whose evidence is not comparable"
            )
        values, first = fit._record.series.values, items[0]._record.series.values
        if not np.array_equal(values, first, equal_nan=True):
            raise ValueError(f"fit {position} is of different data from fit 0")
    likelihoods = (fit._record.likelihood() for fit in items)
    rows = {len(x.series.scored_rows(x.traits.lags)) for x in likelihoods}
    if len(rows) > 1:
        warnings.warn(
            f"These fits score between {min(rows)} and {max(rows)} points, as lags and outliers "
            "are not scored, so their Bayes factors depend on the data's units.",
            stacklevel=2,
        )
    evidence = np.array([fit.log_evidence for fit in items], dtype=np.float64)
    factors = np.exp(evidence - evidence.max())
    return pd.DataFrame(
        {
            "model": [traits(fit.model).label for fit in items],
            "n_changes": [len(fit.changepoints) for fit in items],
            "log_evidence": evidence,
            "log_bayes_factor": evidence - evidence.max(),
            "bayes_factor": factors,
            "probability": factors / factors.sum(),
        },
        index=list(fits) if isinstance(fits, Mapping) else None,
    )
