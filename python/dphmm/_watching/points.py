"""What one call hands to a monitor, checked."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from dphmm._base import Floats
from dphmm._series import Series, as_index, as_numbers, labels_of, named_columns


class Inputs(NamedTuple):
    """What must come with each value."""

    size: str | None = None
    """Either "exposure" or "trials"."""
    covariates: tuple[str, ...] = ()
    controls: tuple[str, ...] = ()

    @classmethod
    def loaded(cls, tree: list[Any]) -> "Inputs":
        return cls(tree[0], *map(tuple, tree[1:]))

    @property
    def width(self) -> int:
        return bool(self.size) + len(self.covariates) + len(self.controls)


class Points(NamedTuple):
    values: Floats
    labels: Any
    """None, or a list or pandas index."""
    sizes: Floats | None
    covariates: Floats | None
    """(point, covariate)."""
    controls: Floats | None = None

    def part(self, start: int, end: int) -> "Points":
        values, *others = self
        return Points(values[start:end], *(x if x is None else x[start:end] for x in others))

    def table(self) -> Floats:
        """The further inputs, as (point, input)."""
        given = (x for x in (self.sizes, self.covariates, self.controls) if x is not None)
        return np.column_stack([np.zeros((len(self.values), 0)), *given])

    @classmethod
    def of_table(cls, values: Floats, labels: Any, table: Floats, inputs: Inputs) -> "Points":
        first, end = int(bool(inputs.size)), bool(inputs.size) + len(inputs.covariates)
        return cls(
            values,
            labels,
            table[:, 0].copy() if inputs.size else None,
            table[:, first:end].copy() if inputs.covariates else None,
            table[:, end:].copy() if inputs.controls else None,
        )

    @classmethod
    def of_series(cls, series: Series) -> "Points":
        covariates, controls = (
            np.column_stack(list(x.values())) if x else None
            for x in (series.covariates, series.controls)
        )
        return cls(series.values, series.time.labels, series.sizes, covariates, controls)


def _floats(given: Any, name: str) -> Floats:
    try:
        return as_numbers(given, name)
    except TypeError as error:
        if not isinstance(error.__context__, OverflowError):
            raise
        raise ValueError(f"{name} has a number that is too large for a float") from None


def _numbers(given: Any, name: str, n: int | None = None) -> Floats:
    """One number stands for all n points."""
    if type(given) is float:
        values = np.array([given] * (1 if n is None else n))
    elif np.ndim(given) == 0:
        values = _floats(
            np.ma.filled(given, np.nan)[None] if np.ma.is_masked(given) else [given], name
        )
        values = values.repeat(1 if n is None else n)
    else:
        values = _floats(given, name) if len(given) else np.zeros(0)
    if n is not None and len(values) != n:
        raise ValueError(f"{name} has length {len(values)}, but must have length {n}")
    if np.isinf(values).any():
        place = np.isinf(values).argmax()
        raise ValueError(f"{name} has an infinite value at index {place}; use NaN for missing")
    return values


def _columns(given: Any, argument: str, n: int, single: bool) -> dict[str, Floats]:
    if given is None:
        return {}
    if single and np.ndim(given) == 1:  # one row
        given = dict(given.items()) if hasattr(given, "items") else np.asarray(given)[None]
    columns = given if isinstance(given, Mapping) else named_columns(given, argument)
    return {str(k): _numbers(x, f"{argument} column {k!r}", n) for k, x in columns.items()}


def _in_order(columns: dict[str, Floats], argument: str, names: Sequence[str]) -> Floats | None:
    if set(columns) == set(names):
        return np.column_stack([columns[name] for name in names]) if names else None
    if list(columns) != [f"x{j}" for j in range(len(names))]:
        raise ValueError(f"{argument} must have the columns {', '.join(names)}")
    return np.column_stack(list(columns.values()))


def _labels(y: Any, time: Any, n: int, labelled: bool | None) -> Any:
    if time is None:
        own = labels_of(y) if labelled is not False else None
        # Row numbers say nothing of time, unless they are what the history had.
        return None if own is None or (not labelled and own.dtype.kind in "iu") else own
    labels = [time] if np.ndim(time) == 0 else as_index(time)
    if len(labels) != n:
        raise ValueError(f"time has length {len(labels)}, but must have length {n}")
    return labels


def checked(
    y: Any, time: Any, further: Mapping[str, Any], inputs: Inputs | None, labelled: bool | None
) -> tuple[Points, Inputs]:
    """Before its first point, a monitor has None for `inputs` and `labelled`."""
    shape = () if type(y) is float else np.shape(y)
    if len(shape) > 1 and shape[1:] != (1,):
        raise ValueError(
            f"a monitor watches one column, and y has the shape {shape}: "
            "give each column a monitor of its own"
        )
    values = _numbers(y, "y")
    n, given = len(values), [name for name, x in further.items() if x is not None]
    columns, controls = (_columns(further[x], x, n, not shape) for x in ("covariates", "controls"))
    if inputs is None:
        size = next((x for x in given if x in ("exposure", "trials")), None)
        inputs = Inputs(size, tuple(columns))
    needed = [inputs.size] * bool(inputs.size) + ["covariates"] * bool(inputs.covariates)
    needed += ["controls"] * bool(inputs.controls)
    for name in further:
        if (name in given) != (name in needed):
            fault = "takes no" if name in given else "needs, with each point, its"
            raise ValueError(f"this monitor {fault} {name}")
    sizes = None
    if inputs.size:
        sizes = _numbers(further[inputs.size], inputs.size, n)
        if (sizes < 0).any():
            raise ValueError(f"{inputs.size} is negative at index {(sizes < 0).argmax()}")
    points = Points(
        values,
        _labels(y, time, n, labelled),
        sizes,
        _in_order(columns, "covariates", inputs.covariates),
        _in_order(controls, "controls", inputs.controls),
    )
    return points, inputs
