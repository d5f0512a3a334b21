"""The entry point for many series."""

import logging
import os
import warnings
from collections.abc import Hashable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any, Unpack

from dphmm._base import progress, usable_cores
from dphmm._batch import schedule
from dphmm._batch.collector import Collector
from dphmm._batch.directory import Directory
from dphmm._batch.fits import Fits
from dphmm._batch.inputs import Inputs
from dphmm._models import Model
from dphmm._plan import FitOptions, Plan, spelling_out_options
from dphmm._sampling import Options

_LONGEST_SERIES = 10**9


@spelling_out_options
def fit_many(
    series: Any,
    model: str | Model = "auto",
    *,
    column: Hashable | list[Hashable] | None = None,
    time: Any = None,
    exposure: Any = None,
    trials: Any = None,
    covariates: Any = None,
    controls: Any = None,
    executor: Any = None,
    directory: str | os.PathLike[str] | None = None,
    **options: Unpack[FitOptions],
) -> Fits:
    """Fits each of many series on its own. Arguments not listed here are those of :func:`fit`.

    A series that fails costs no other result. One warning sums up failures and doubts, which the
    result holds by key.

    Rows are taken in the order given, so sort them by time. A key is text, a number, a date, a
    path, an enum member or a tuple of these. An integer as `exposure` or `trials` may name a
    column: write a float to mean the number. An executor's workers need the same version of dphmm.

    Args:
        series: A mapping, a list (keys 0, 1, ...), a pandas Series of series, a DataFrame's
            columns, a grouped pandas or polars frame, or a 2-D xarray with a dimension of time.
        column: The column of values, where each series is a table, as in a grouped frame. A list
            of columns is fitted together, as is a table in a mapping or list that has none.
        time, exposure, trials, covariates, controls: The names of columns, or data that all share.
        threads: How many cores to use; by default all, and at most ``OMP_NUM_THREADS``. With an
            executor, how many each fit uses; one by default.
        executor: A ``distributed.Client`` or a ``concurrent.futures.Executor`` to do the work.
        directory: Where to save each result as it arrives, instead of holding it in memory. The
            same call then resumes an interrupted batch.
        rng: A seed or a NumPy generator. Each series' stream follows from it and the series' key.

    Raises:
        ValueError, TypeError: For options that no series could be fitted with, or a directory
            that holds a batch with other settings.
    """
    plan = Plan.of("fit_many", model, options)
    _check(plan.options)
    further = {"time": time, "exposure": exposure, "trials": trials, "covariates": covariates}
    inputs = Inputs(series, column, further | {"controls": controls})
    pool, threads_each = _workers(executor, plan.options.threads, len(inputs.keys))
    plan = replace(plan, options=replace(plan.options, threads=threads_each))
    seeded = options.get("rng") is not None
    with progress.reporter(options.get("progress"), "Fitting") as report, pool as workers:
        store = None if directory is None else Directory(directory, plan, seeded=seeded)
        plan = plan if store is None else store.plan
        collector = Collector(inputs, plan, store, report)
        schedule.run(plan, collector.tasks(), collector.remaining, workers, collector.deliver)
    fits = collector.fits()
    if older := fits._older:
        # Not a warning, which a filter could turn into a refusal of results that are sound.
        logging.getLogger("dphmm").warning(
            f"{len(older):,} of {len(fits):,} results were reused from another version of dphmm "
            f"({', '.join(sorted({version or 'unrecorded' for version in older}))}): "
            "to fit them again, give another directory"
        )
    if (warning := _summary_warning(fits)) is not None:
        warnings.warn(warning, stacklevel=2)
    return fits


def _check(options: Options) -> None:
    """What the shortest series that the options allow is refused for, every series would be."""
    shortest = max(options.min_length, (options.n_changes or 0) + 1, options.initial_regimes or 1)
    options.to_core().validate(min(shortest, _LONGEST_SERIES))


def _workers(
    executor: Any, threads: int | None, count: int
) -> tuple[AbstractContextManager[schedule.Workers], int]:
    """The workers, and the threads of each fit: several where cores outnumber series."""
    if executor is not None:
        return nullcontext(schedule.borrowed(executor)), threads or 1
    cores = threads or usable_cores()
    workers = max(1, min(cores, count))
    return schedule.local_threads(workers), cores // workers


def _summary_warning(fits: Fits) -> Warning | None:
    """Of the class of the series' own warnings where they agree, so that filters apply."""
    total, doubts = len(fits) + len(fits.errors), fits.warnings
    parts = []
    for found, what, attribute in (
        (fits.errors, "failed", "errors"),
        ({key: given[0] for key, given in doubts.items()}, "gave warnings", "warnings"),
    ):
        if found:
            key, message = next(iter(found.items()))
            parts.append(
                f"{len(found):,} of {total:,} series {what}: see .{attribute}. "
                f"The first is {key!r}: {str(message).removesuffix('.')}."
            )
    kinds = {type(warning) for given in doubts.values() for warning in given}
    kind = kinds.pop() if len(kinds) == 1 and not fits.errors else UserWarning
    return kind(" ".join(parts)) if parts else None
