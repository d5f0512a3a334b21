"""The entry point."""

import warnings
from typing import Any, Unpack

from dphmm import _run
from dphmm._base import progress
from dphmm._models import Model
from dphmm._plan import FitOptions, Plan, spelling_out_options
from dphmm._result import Fit, fit_of
from dphmm._series import as_input


@spelling_out_options
def fit(
    y: Any,
    model: str | Model = "auto",
    *,
    time: Any = None,
    exposure: Any = None,
    trials: Any = None,
    covariates: Any = None,
    controls: Any = None,
    **options: Unpack[FitOptions],
) -> Fit:
    """Finds where a series changed, how many times, and how sure that is.

    Points are fitted in the order given; times out of order get a warning. A fit releases the GIL,
    stops on Ctrl-C, and may run in several threads or after a fork.

    An input with labels is paired with y by label if it has each of y's once, and by position if it
    has none of them. Otherwise it is refused: pass ``.to_numpy()`` to pair by position. Times match
    in any zone, and as dates, ISO text or years. If only one side has a zone, whole days match by
    their date.

    An xarray's time is the dimension with dates or a name such as "time", or else the first.
    A frame's time may be its only column of dates. One column of values is fitted as one series,
    and a column with no value is left out, with a warning.

    Args:
        y: A list, array, xarray DataArray, or column of pandas, polars or pyarrow. NaN is missing.
            A 2-D array or a frame has a row for each time, and its columns share their changes.
            Words, such as error codes, are taken as categories.
        model: "auto", a model's name, or a model object.
        time: A label for each point. The default is a pandas index or an xarray coordinate.
            It may name a column of a DataFrame, or an xarray's dimension or coordinate.
            This and the next four are paired with y by label, if they have labels in common.
        exposure: For counts, the time or population in which each arose.
        trials: For counts, the number of trials behind each.
        covariates: For a regression, a column, a table or a dict of columns.
        controls: Likewise, series that explain y with weights that hold throughout.
        alpha: The weight of staying in a regime: a number, a prior, or None for the default.
        beta: The weight of leaving it, likewise.
        concentration: "sample" (the default) draws alpha and beta, and "map" takes their mode.
        method: "mcmc" (the default) samples the posterior; "exact" sums it, for short series;
            "boundary" is the paper's sampler; "chib" fixes the number of changes.
        n_changes: For method "chib".
        initial_regimes: For method "boundary": how many equal regimes it starts from (10).
        min_length: The fewest points in a regime.
        outliers: Whether lone points may be set aside. None: where "auto" finds them.
        chains: The number of chains (4).
        draws: The draws kept from each (500).
        warmup: The sweeps before the first draw: 100, or 500 for "chib" and 5,000 for "boundary".
        thin: The sweeps per kept draw (1).
        threads: The default is one per core, and at most ``OMP_NUM_THREADS`` if that is set. The
            result does not depend on it.
        progress: True or False for a bar, or a function of the fraction done. None shows a bar for
            long work on a terminal or in a notebook.
        rng: A seed or a NumPy generator.
        scale: "linear", "log" or "rank": where changes are sought. Results are in the data's units.
        season: A period in points, a duration such as "7D", a list of them, True to find the
            cycles, or False.
        noise: "white", "correlated" (also bursts and held readings) or "drifting". These three
            make the background: "auto" chooses each that is None, and a named model has none.
        min_size: Reports only changes of at least this size: a number, or such as "5%".
        max_changes: Reports the best partition with at most this many. Neither limit alters the
            posterior, and :meth:`Fit.limit` applies them to a result.
        ignore: Labels to leave out, or pairs of a first and a last. Their points count as missing.
            Write dates with the year first: "2024-03" is a whole month. None leaves an end open.
        kinds: What may change under "auto": any of "level", "slope", "spread" and "dynamics"; or
            "shape", for the pattern of a waveform. The rest is background. With "slope" and no
            "level", the lines join.
        holidays: A country such as "US" or "US-CA" (the extra ``holidays``), a list of dates, or a
            dict of a name to its dates. Their effects are learned, and are no changes. Prophet's
            table serves too, as does a list of any of these. Unnamed dates about a year apart are
            one holiday. Under "auto", one that is always 0 is a closure, and is forecast as 0.

    Raises:
        ValueError, TypeError: For bad input, or options that the method cannot serve.
    """
    plan = Plan.of("fit", model, options)
    series = as_input(y, time, exposure, trials, covariates, controls, categorical=plan.categorical)
    with progress.reporter(options.get("progress"), "Fitting") as report:
        record, doubts = _run.run(series, plan, report, shapes=True)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    return fit_of(record)
