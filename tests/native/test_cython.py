"""The shipped .pxd, from a module built outside the package."""

import importlib
import os
import shutil
import sys
import sysconfig

import numpy as np
import pytest

import dphmm

pytestmark = pytest.mark.usefixtures("installed")


def test_the_example(root, run, coal, tmp_path, monkeypatch):
    shutil.copytree(root / "cpp" / "examples" / "cython", tmp_path, dirs_exist_ok=True)
    quick = {"CFLAGS": "-O0 -g0", "CXXFLAGS": "-O0 -g0"}
    run(sys.executable, "setup.py", "build_ext", "--inplace", **quick)
    monkeypatch.syspath_prepend(tmp_path)
    changes = importlib.import_module("count_changes").changes
    ((index, probability),) = changes(coal)
    assert 39 <= index <= 41
    assert probability > 0.9
    with pytest.raises(ValueError, match="a negative count at index 1"):
        changes(np.array([1.0, -1.0]))


def test_every_declaration_matches_the_headers(root, run):
    run(sys.executable, "-m", "cython", root / "tests/native/declarations.pyx", "-+", "-o", "a.cpp")
    includes = [f"-I{folder}" for folder in (dphmm.get_include(), sysconfig.get_path("include"))]
    assert not run(os.environ.get("CXX", "c++"), "-std=c++20", "-fsyntax-only", *includes, "a.cpp")
