"""A fit for each group of a file."""

import warnings
from argparse import Namespace
from collections.abc import Mapping
from typing import Any

from dphmm import _reading
from dphmm._batch import Fits, fit_many
from dphmm._cli import gate, outputs

_MOST_LINES = 10


def _tables(
    read: Mapping[str, tuple[Any, dict[str, Any]]], controls: list[str]
) -> tuple[dict[str, Any], str | None]:
    """A frame for each group, and the name of its values unless all its columns are values."""
    several = any(data.ndim == 2 for data, _ in read.values())
    if several and any(set(extras) - set(controls) for _, extras in read.values()):
        raise ValueError("--exposure, --trials and --covariate take one column of values")
    column = None
    if not several:
        names = {data.name for data, _ in read.values()}
        column = str((names.pop() if len(names) == 1 else None) or "")
    tables = {}
    for key, (series, extras) in read.items():
        tables[key] = series if several else series.to_frame(column)
        for name, values in extras.items():
            tables[key][name] = values.to_numpy()
        tables[key].attrs = series.attrs
    return tables, column


def _tell_each(kind: str, messages: Mapping[str, str]) -> None:
    for key, message in list(messages.items())[:_MOST_LINES]:
        outputs.tell(kind, f"group {key!r}: {message}")
    if len(messages) > _MOST_LINES:
        outputs.tell(kind, f"and {len(messages) - _MOST_LINES:,} more groups; --json lists all")


def fitted(
    given: Namespace, readings: Mapping[str, Any], options: dict[str, Any]
) -> tuple[Fits, dict[str, Any], dict[str, _reading.Reading]]:
    """The fits, and the direction and the reading of each group that could be read."""
    read = {key: x for key, x in readings.items() if not isinstance(x, _reading.ReadError)}
    worse = {key: gate.direction(given, x) for key, x in read.items()}
    tables, column = _tables({key: x[:2] for key, x in read.items()}, given.control or [])
    with warnings.catch_warnings():
        # The batch's own summary points to attributes that only Python can reach.
        warnings.filterwarnings("ignore", module=__name__)
        fits = fit_many(
            tables,
            column=column,
            exposure=given.exposure,
            trials=given.trials,
            covariates=given.covariate,
            controls=given.control,
            directory=given.save,
            **options,
        )
    errors = {key: str(error) for key, error in readings.items() if key not in read}
    errors |= fits.errors
    _tell_each("warning", {key: " ".join(map(str, x)) for key, x in fits.warnings.items()})
    _tell_each("error", errors)
    fits = fits._failing(errors)
    return fits, worse, read
