"""The flags that turn findings into a decision."""

import argparse
from collections.abc import Mapping
from typing import Any

from dphmm._reading import Reading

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
    """That of a series' last row, if a column holds it."""
    if (column := direction_column(given)) is None:
        return given.worse
    if read is None:
        raise ValueError(f"--worse takes up or down for a saved result, not {column!r}")
    if (way := str(read.texts[column].iloc[-1]).strip().lower()) not in _DIRECTIONS:
        raise ValueError(f"--worse: column {column!r} must hold up or down, not {way!r:.40}")
    return way


def limits(
    given: argparse.Namespace, worse: Any, readings: Mapping[Any, Reading]
) -> dict[str, Any]:
    """The arguments of `limit`."""
    sizes = {"min_size": given.min_size, "max_changes": given.max_changes}
    return sizes | {"worse": worse, "since": _since(given.since, readings), "strict": True}


def _since(since: str | None, readings: Mapping[Any, Reading]) -> str | None:
    return since
