"""The package still has all that each release had."""

import os
import subprocess

import pytest

import dphmm
from released import HERE, RELEASES, surface


def test_a_release_is_recorded():
    assert RELEASES


@pytest.mark.parametrize("section", surface.SECTIONS)
@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_nothing_is_lost(release, section):
    assert surface.breaks(release, section) == []


@pytest.mark.parametrize("program", sorted(HERE.glob("*/program.cpp")), ids=lambda p: p.parent.name)
def test_a_cpp_program_still_compiles(program):
    flags = ["-std=c++20", "-fsyntax-only", "-pedantic-errors", f"-I{dphmm.get_include()}"]
    command = [os.environ.get("CXX", "c++"), *flags, program]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
