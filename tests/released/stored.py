"""What a saved result holds, as plain data."""

import inspect
import re

import numpy as np

from released import cases

_INTERVALS = ("fitted", "forecast", "prediction", "sizes")


def is_table(fit):
    return isinstance(fit.scale, dict)


def _plain(value):
    """With several columns, it is given for each."""
    if isinstance(value, dict):
        return {str(label): _plain(each) for label, each in value.items()}
    return np.asarray(value).tolist()


def _table(table):
    return {
        name: (column if column.dtype.kind in "iuf" else column.map(str)).tolist()
        for name, column in table.items()
    }


def _places(changes):
    return _table(changes.loc[:, :"upper_time"])


def contents(fit):
    """Stored numbers only: sizes, curves and forecasts are simulated, so `shown` has them."""
    model, places = fit.model, np.ndindex(fit.draws["count"].shape)
    arguments = inspect.signature(type(model)).parameters
    return {
        "fit": {
            "n": fit.n,
            "method": fit.method,
            "model": model.name,
            "log_evidence": fit.log_evidence,
            "changepoints": fit.changepoints.tolist(),
            "outliers": _plain(fit.outliers),
            "count_probability": fit.count_probability.tolist(),
            "change_probability": fit.change_probability.tolist(),
            "partitions": [fit.partition(*place).tolist() for place in places],
        },
        "model": {name: repr(getattr(model, name)) for name in arguments},
        "changes": _places(fit.changes),
        "segments": _table(
            fit.segments.filter(regex="(?<!_mean)$") if is_table(fit) else fit.segments
        ),
        "draws": {name: values.tolist() for name, values in fit.draws.items()},
    }


def _intervals(table, names=("mean", "lower", "upper")):
    """Up to a dozen rows of an estimate and its interval."""
    rows = np.stack([np.ravel(table[name]) for name in names], axis=1)
    rows = rows[np.isfinite(rows).all(axis=1)]
    picked = np.linspace(0, len(rows) - 1, min(len(rows), 12)).astype(int)
    return [[float(f"{x:.6g}") for x in row] for row in rows[picked]]


def shown(fit):
    """What is worked out from the file, and so shows whether its background is read as meant."""
    words = re.search(r"^  (?:Background|Columns): +(.*)", fit.summary(), re.MULTILINE)
    described = {name: _plain(getattr(fit, name)) for name in ("scale", "season", "noise")}
    described |= {"words": words and words[1], "fitted": _intervals(fit.fitted())}
    described["kinds"] = fit.changes["kind"].tolist()
    described["sizes"] = _intervals(fit.changes, ("size", "size_lower", "size_upper"))
    if is_table(fit):
        moved = fit.column_changes.query("probability > 0.5")
        return described | {"moved": _table(moved[["index", "column", "kind"]])}
    return described | {"forecast": _intervals(cases.forecast(fit))}


def assert_alike(today, released):
    """An estimate and its interval may move by a tenth of that interval. Nothing else may."""
    for name, expected in released.items():
        if name not in _INTERVALS:
            assert today[name] == expected, name
            continue
        assert len(today[name]) == len(expected), name
        for row, (estimate, lower, upper) in zip(today[name], expected, strict=True):
            slack = (upper - lower) / 10
            assert np.allclose(row, [estimate, lower, upper], rtol=1e-5, atol=slack), (name, row)


def batch_contents(fits):
    """A batch's files leave the parameters of the regimes to be simulated."""
    return {
        f"{key} {part}": values
        for key, fit in fits.items()
        for part, values in contents(fit).items()
        if part != "segments"
    } | {"changes": _places(fits.changes)}


def released_part(found, expected):
    """`found` without the columns, draws and arguments that were added since."""
    return {part: {name: found[part][name] for name in names} for part, names in expected.items()}
