import os
import subprocess
import sys
from pathlib import Path

import pytest

import dphmm
from dphmm import _core


@pytest.fixture
def run(tmp_path):
    """Runs a command in an empty folder, and finds tools beside Python without an active venv."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", os.defpath)])

    def run(*command, numbers=(), **variables):
        done = subprocess.run(
            list(map(str, command)),
            input=" ".join(map(str, numbers)),
            cwd=tmp_path,
            env=os.environ | {"PATH": path} | variables,
            capture_output=True,
            text=True,
            check=False,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


@pytest.fixture
def build(run, tmp_path):
    """Builds targets of a CMake project, and returns the folder that holds them."""

    def build(source, *targets, **definitions):
        folder = tmp_path / f"build-{source.name}"
        options = [f"-D{name}={value}" for name, value in definitions.items()]
        run("cmake", "-S", source, "-B", folder, "-G", "Ninja", *options)
        run("cmake", "--build", folder, "--parallel", 1, "--target", *targets)
        return folder

    return build


@pytest.fixture
def root():
    return Path(__file__).resolve().parents[2]


@pytest.fixture
def installed(root):
    if Path(_core.__file__).resolve().parent == root / "python" / "dphmm":
        pytest.skip("the extension was put in the source tree by hand, without the headers")


@pytest.fixture
def coal():
    return dphmm.datasets.coal().to_numpy(float)
