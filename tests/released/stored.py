"""What a saved result holds, as plain data."""

import inspect

import numpy as np


def _table(table):
    return {
        name: (column if column.dtype.kind in "iuf" else column.map(str)).tolist()
        for name, column in table.items()
    }


def contents(fit):
    """Stored numbers only: curves and forecasts are simulated, and may differ between releases."""
    model, places = fit.model, np.ndindex(fit.draws["count"].shape)
    arguments = inspect.signature(type(model)).parameters
    return {
        "fit": {
            "n": fit.n,
            "method": fit.method,
            "model": model.name,
            "log_evidence": fit.log_evidence,
            "changepoints": fit.changepoints.tolist(),
            "outliers": fit.outliers.tolist(),
            "count_probability": fit.count_probability.tolist(),
            "change_probability": fit.change_probability.tolist(),
            "partitions": [fit.partition(*place).tolist() for place in places],
        },
        "model": {name: repr(getattr(model, name)) for name in arguments},
        "changes": _table(fit.changes),
        "segments": _table(fit.segments),
        "draws": {name: values.tolist() for name, values in fit.draws.items()},
    }


def batch_contents(fits):
    """A batch's files leave the parameters of the regimes to be simulated."""
    return {
        f"{key} {part}": values
        for key, fit in fits.items()
        for part, values in contents(fit).items()
        if part != "segments"
    } | {"changes": _table(fits.changes)}


def released_part(found, expected):
    """`found` without the columns, draws and arguments that were added since."""
    return {part: {name: found[part][name] for name in names} for part, names in expected.items()}
