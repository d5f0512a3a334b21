"""Files and streams that a command writes."""

import contextlib
import itertools
import json
import os
import sys
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from dphmm._base import missing_extra
from dphmm._cli import formats, reading
from dphmm._storage import descriptor_of, replacing
from dphmm._views import printable
from dphmm._watching import Alarm


def tell(kind: str, message: object) -> None:
    line = printable(" ".join(str(message).splitlines()))
    with contextlib.suppress(OSError):
        print(f"dphmm: {kind}: {line}", file=sys.stderr)


def print_alarm(alarm: Alarm, *, as_json: bool) -> None:
    fields = {name: formats.plain(value) for name, value in vars(alarm).items()}
    print(json.dumps(fields) if as_json else printable(str(alarm)), flush=True)


def check(given: Namespace) -> None:
    """Refuses before the work what would fail after it."""
    flags = ("csv", "findings", "plot", "report", "save", "state")
    named = {f"--{x}": getattr(given, x) for x in flags}
    paths = {flag: path for flag, path in named.items() if path not in (None, "-")}
    for flag, path in paths.items():
        directory = flag == "--save" and given.group is not None
        if fault := _fault(path, reading.files(given) or ["-"], directory=directory):
            raise ValueError(f"{flag} {path!r} {fault}")
    for (flag, path), (other_flag, other) in itertools.combinations(paths.items(), 2):
        if os.path.realpath(path) == os.path.realpath(other):
            raise ValueError(f"{flag} and {other_flag} name the same file")
    if given.plot is not None:
        _check_picture(given.plot)


def _is_input(path: Path, source: str) -> bool:
    try:
        status = os.fstat(sys.stdin.fileno()) if source == "-" else Path(source).stat()
        return path.is_file() and os.path.samestat(path.stat(), status)
    except (OSError, AttributeError):
        return False


def _fault(name: str, sources: list[str], *, directory: bool) -> str | None:
    path = Path(name)
    if not name:
        return "is empty"
    if any(_is_input(path, source) for source in sources):
        return "would overwrite the input"
    if directory and path.exists() and not path.is_dir():
        return "must be a directory, to hold a result for each group"
    if not directory and (path.is_dir() or name.endswith(("/", os.sep))):
        return "is a directory"
    if descriptor_of(path) is not None:
        return None if path.exists() else "is not open"
    if path.exists() and not os.access(path, os.W_OK):
        return "cannot be written"
    if path.exists() and not path.is_file():
        return None
    folder = Path(os.path.realpath(path)).parent
    if not folder.is_dir():
        return "is in a directory that does not exist"
    return None if os.access(folder, os.W_OK | os.X_OK) else "is in a read-only directory"


def _picture_format(path: str) -> str:
    return Path(path).suffix.removeprefix(".").lower()


def _check_picture(path: str) -> None:
    try:
        from matplotlib.backend_bases import FigureCanvasBase
    except ImportError:
        raise ImportError(missing_extra("--plot", "matplotlib", "plot")) from None
    known = FigureCanvasBase.get_supported_filetypes()
    if _picture_format(path) not in known:
        raise ValueError(f"--plot {path!r} must end in one of .{', .'.join(known)}")


def write_picture(draw: Callable[[], Any], path: str) -> None:
    import matplotlib

    # No window is wanted, and there may be no display to open one on.
    matplotlib.use("agg")
    from matplotlib import pyplot

    figure = draw()
    try:
        with replacing(path) as file:
            figure.savefig(file, format=_picture_format(path), dpi=150)
    finally:
        pyplot.close(figure)


def write_bytes(content: bytes, path: str) -> None:
    with contextlib.nullcontext(sys.stdout.buffer) if path == "-" else replacing(path) as file:
        file.write(content)
