"""The entry point."""

import warnings
from collections.abc import Callable
from typing import Any, Literal

from dphmm import _checks, _progress, _run
from dphmm._models import Model
from dphmm._options import Options
from dphmm._priors import Setting
from dphmm._result import Fit
from dphmm._series import as_series
from dphmm._types import Seed


def fit(
    y: Any,
    model: str | Model = "auto",
    *,
    time: Any = None,
    exposure: Any = None,
    trials: Any = None,
    covariates: Any = None,
    alpha: Setting = None,
    beta: Setting = None,
    concentration: Literal["sample", "map"] = "sample",
    method: Literal["mcmc", "boundary", "exact", "chib"] = "mcmc",
    n_changes: int | None = None,
    initial_regimes: int | None = None,
    min_length: int = 1,
    outliers: bool | None = None,
    chains: int = 4,
    draws: int = 500,
    warmup: int | None = None,
    thin: int = 1,
    threads: int | None = None,
    progress: bool | Callable[[float], object] | None = None,
    rng: Seed = None,
) -> Fit:
    """Finds where a series changed, how many times, and how sure that is.

    Args:
        y: A list, array, or pandas or polars Series. NaN is missing.
        model: "auto", a model's name, or a model object.
        time: A label for each point. The default is a pandas index.
        exposure: For counts, the time or population in which each arose.
        trials: For counts, the number of trials behind each.
        covariates: For a regression, a column, a table or a dict of columns.
        alpha: The weight of staying in a regime: a number, a prior, or None for the default.
        beta: The weight of leaving it, likewise.
        concentration: Whether alpha and beta are sampled, or set to their mode at each sweep.
        method: "mcmc" samples the posterior; "exact" sums it, for short series; "boundary" is the
            paper's sampler; "chib" fixes the number of changes.
        n_changes: For method "chib".
        initial_regimes: For method "boundary": how many equal regimes it starts from (10).
        min_length: The fewest points in a regime.
        outliers: Whether lone points may be set aside. None: where "auto" finds them.
        chains: The number of chains.
        draws: The draws kept from each.
        warmup: The sweeps before the first draw. The default suits the method.
        thin: The sweeps per kept draw.
        threads: The default is one per core. The result does not depend on it.
        progress: True or False for a bar, or a function of the fraction done. None shows a bar for
            long work on a terminal or in a notebook.
        rng: A seed or a NumPy generator.

    Raises:
        ValueError, TypeError: For bad input, or options that the method cannot serve.
    """
    named = _run.named_model(model)
    series = as_series(y, time, exposure, trials, covariates)
    options = Options(
        method=method,
        alpha=alpha,
        beta=beta,
        concentration=concentration,
        n_changes=n_changes,
        initial_regimes=initial_regimes,
        min_length=min_length,
        chains=chains,
        draws=draws,
        warmup=warmup,
        thin=thin,
        threads=threads,
        seed=int(_checks.generator(rng).integers(2**63)),
    )
    outliers = None if outliers is None else _checks.flag(outliers, "outliers")
    with _progress.reporter(progress, "Fitting") as report:
        record, doubts = _run.run(series, named, options, outliers, report)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    return Fit(record)
