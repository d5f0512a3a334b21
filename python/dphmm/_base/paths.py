"""A user's paths, and where the C++ headers and the CMake package are installed."""

import os
from pathlib import Path

from dphmm import _core


def expanded(path: str | os.PathLike[str]) -> str:
    """With ~ as the home folder. `Path.expanduser` would refuse a name such as "~old.csv"."""
    return os.path.expanduser(path)  # noqa: PTH111


def _installed(*parts: str) -> str:
    """They sit beside the compiled module, which an editable install keeps apart from the rest."""
    path = Path(_core.__file__).resolve().parent.joinpath(*parts)
    if not path.is_dir():
        raise FileNotFoundError(f"this copy of dphmm has no {path}: install it with pip")
    return str(path)


def get_include() -> str:
    """The directory to give a C++ compiler, so that it finds ``<dphmm/dphmm.hpp>``."""
    return _installed("include")


def cmake_dir() -> str:
    return _installed("share", "cmake", "dphmm")
