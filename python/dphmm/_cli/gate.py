"""The flags that turn findings into a decision."""

import argparse
import re
from collections.abc import Iterable
from typing import Any

from dphmm._reading import Reading
from dphmm._series import TimeAxis, spans

FAILED = 3
"""The exit status of --fail."""
FLAGS = ("worse", "since", "fail", "markdown", "report")
_DIRECTIONS = ("up", "down")


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("a gate").add_argument
    add("--worse", metavar="WAY", help="the direction that counts: up, down, or a column of those")
    add("--since", metavar="LABEL", help="the first label or time that counts")
    add("--fail", action="store_true", help=f"exit with status {FAILED} if a finding is left")
    add("--markdown", action="store_true", help="print a table for a pull request")


def is_asked(given: argparse.Namespace) -> bool:
    return bool(given.fail) or given.worse is not None or given.since is not None


def direction_column(given: argparse.Namespace) -> str | None:
    return None if given.worse in (None, *_DIRECTIONS) else str(given.worse)


def direction(given: argparse.Namespace, read: Reading | None) -> Any:
    """If a column holds it, the last that a series has."""
    if (column := direction_column(given)) is None:
        return given.worse
    if read is None:
        raise ValueError(f"--worse takes up or down for a saved result, not {column!r}")
    ways = [way for cell in read.texts[column].dropna() if (way := str(cell).strip().lower())]
    if (way := ways[-1] if ways else "") not in _DIRECTIONS:
        raise ValueError(f"--worse: column {column!r} must hold up or down, not {way!r:.40}")
    return way


def limits(given: argparse.Namespace, worse: Any, readings: Iterable[Reading]) -> dict[str, Any]:
    """The arguments of `limit`."""
    sizes = {"min_size": given.min_size, "max_changes": given.max_changes}
    return sizes | {"worse": worse, "since": _since(given, readings), "strict": True}


def _since(given: argparse.Namespace, readings: Iterable[Reading]) -> Any:
    """Where labels name the points, a time stands for the first label from then on."""
    since, dated = given.since, [x for x in readings if given.label and x.times is not None]
    if since is None or not dated or any(spans.spelled(since, x.data.index) for x in dated):
        return since
    if not re.search(r"\d[-/:]\d", since) and dated[0].times.dtype.kind == "M":  # type: ignore[union-attr]
        return since  # a hash may be all digits
    firsts: list[tuple[Any, Any]] = []
    for read in dated:
        assert read.times is not None
        later = spans.covered(
            [spans.Span(since, None)], TimeAxis(len(read.times), read.times), "since"
        )
        firsts += zip(read.times[later][:1], read.data.index[later][:1], strict=True)
    if not firsts:
        raise ValueError(f"--since {since!r} is after the last time")
    return min(firsts)[1]
