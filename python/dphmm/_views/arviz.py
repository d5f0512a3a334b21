"""A fit in ArviZ's container: InferenceData up to 0.23, and xarray's DataTree from 1.0."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dphmm._base import missing_extra
from dphmm._results import Posterior


def _storable(draws: dict[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """A covariate can bring a slash into a name, which DataTree and netCDF read as a path."""
    result = {}
    for name, values in draws.items():
        key = name.replace("/", "_")
        while key != name and (key in draws or key in result):
            key += "_"
        result[key] = values
    return result


def export(fit: Posterior) -> Any:
    try:
        with warnings.catch_warnings():
            # ArviZ 0.23 announces 1.x on import, which asks nothing of this function's caller.
            warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
            import arviz
        import xarray
    except ImportError as error:
        raise ImportError(missing_extra("to_arviz()", "arviz", "arviz")) from error

    def group(variables: dict[str, Any], coords: dict[str, Any]) -> xarray.Dataset:
        # Copies, so that editing the export cannot alter the fit.
        return xarray.Dataset(variables, coords, {"inference_library": "dphmm"}).copy(deep=True)

    series, draws = fit._record.channels[0].given, _storable(fit.draws)
    sample = ("chain", "draw")
    samples = dict(zip(sample, map(np.arange, draws["count"].shape), strict=True))
    points: dict[str, Any] = {"time": series.time.as_array()}
    values, labels = fit._observed()
    observed = group({"y": (("time", *labels), values)}, points | labels)
    groups: dict[str, Any] = {
        "posterior": group({name: (sample, values) for name, values in draws.items()}, samples),
        "sample_stats": group({"lp": (sample, draws["log_posterior"])}, samples),
        "observed_data": observed,
    }
    sizes = {"exposure": series.exposure, "trials": series.trials}
    inputs: dict[str, Any] = {name: ("time", x) for name, x in sizes.items() if x is not None}
    if series.covariates:
        inputs["covariates"] = (
            ("time", "covariate"),
            np.column_stack([*series.covariates.values()]),
        )
        points = {**points, "covariate": list(series.covariates)}
    if inputs:
        groups["constant_data"] = group(inputs, points)
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(**groups)
    return xarray.DataTree.from_dict(groups)
