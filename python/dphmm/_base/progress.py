"""The progress bar."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

Report: TypeAlias = Callable[[float], object]


def _watched() -> bool:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", None)
    in_notebook = shell is not None and hasattr(shell(), "kernel")
    return in_notebook or bool(getattr(sys.stderr, "isatty", bool)())


@contextmanager
def _rising_to_one(progress: Report) -> Iterator[Report]:
    """A fit may sample twice, or end before its first report is due."""
    reached = 0.0

    def report(fraction: float) -> None:
        nonlocal reached
        reached = min(max(reached, fraction), 1.0)
        progress(reached)

    yield report
    if reached < 1:
        progress(1.0)


@contextmanager
def reporter(progress: bool | Report | None, description: str) -> Iterator[Report | None]:
    """Gives what to call with the fraction done, if anything.

    None shows a bar after half a second, on a terminal or in a notebook.
    """
    if callable(progress):
        with _rising_to_one(progress) as rising:
            yield rising
        return
    if not (progress is None or isinstance(progress, bool)):
        raise TypeError(f"progress must be True, False, None or a function, not {progress!r}")
    if progress is False or (progress is None and not _watched()):
        yield None
        return
    bar: Any = None

    def report(fraction: float) -> None:
        nonlocal bar
        if bar is None:
            from tqdm import tqdm

            layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
            delay = 0 if progress else 0.5
            bar = tqdm(total=100, desc=description, bar_format=layout, delay=delay, leave=progress)
        bar.update(max(0, min(100, int(100 * fraction)) - bar.n))

    try:
        yield report
        if progress:
            report(1.0)
    finally:
        if bar is not None:
            bar.close()
