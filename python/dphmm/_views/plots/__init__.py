"""Pictures of a fit. Importing this package imports matplotlib."""

from collections.abc import Callable
from typing import Any

from dphmm._base import checks, missing_extra

try:
    from matplotlib.figure import Figure
except ImportError as error:
    raise ImportError(missing_extra("plotting", "matplotlib", "plot")) from error

from dphmm._results import Posterior
from dphmm._views.plots import (
    batch,
    changes,
    columns,
    count,
    cycles,
    forecast,
    impact,
    regimes,
    trace,
)

__all__ = ["batch", "changes", "columns", "impact", "plot"]

_KINDS = {"regimes": regimes.draw, "count": count.draw, "trace": trace.draw, "cycles": cycles.draw}


def plot(
    fit: Posterior, kind: str, ax: Any, future: dict[str, Any], main: Callable[[Any], Figure]
) -> Figure:
    """`future` holds the options that only a forecast takes, None where not given.

    `main` draws the kind "changes".
    """
    if not isinstance(kind, str):
        raise TypeError(f"kind must be a name, not {type(kind).__name__}; pass Axes as ax=")
    checks.choice(kind, "kind", ["changes", *_KINDS, "forecast"])
    if kind in ("regimes", "forecast"):
        fit._require_series(f"kind={kind!r}")
    if kind == "forecast":
        return forecast.draw(fit, ax, **future)
    for name, value in future.items():
        if value is not None:
            raise ValueError(f"kind={kind!r} takes no {name}; it is for kind='forecast'")
    return main(ax) if kind == "changes" else _KINDS[kind](fit, ax)
