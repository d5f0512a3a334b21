"""The C++ examples, built in each way that a project can take the library."""

import re
import sys
from pathlib import Path

import numpy as np
from scipy import signal, stats

import dphmm
from support.enumeration import enumerate_posterior

WITHOUT_PYTHON = {f"CMAKE_DISABLE_FIND_PACKAGE_{name}": "ON" for name in ("Python", "pybind11")}


def assert_finds_the_coal_change(output):
    ((index, probability),) = re.findall(r"change at (\d+) with probability (\S+)", output)
    assert 39 <= int(index) <= 41
    assert float(probability) > 0.9


def test_add_subdirectory(root, build, run, coal, tmp_path):
    project = tmp_path / "project"
    project.mkdir()
    (project / "CMakeLists.txt").write_text(f"""
        cmake_minimum_required(VERSION 3.20)
        project(user LANGUAGES CXX)
        add_subdirectory("{root.as_posix()}" dphmm)
        add_executable(fit "{root.as_posix()}/cpp/examples/fit.cpp")
        target_link_libraries(fit PRIVATE dphmm::dphmm)
    """)
    assert_finds_the_coal_change(run(build(project, "fit", **WITHOUT_PYTHON) / "fit", numbers=coal))


def test_the_installed_wheel(root, build, run, coal, installed):
    package = run(sys.executable, "-m", "dphmm", "--cmake-dir").strip()
    folder = build(root / "cpp" / "examples", "fit", dphmm_DIR=package, **WITHOUT_PYTHON)
    assert Path(dphmm.get_include()).as_posix() in (folder / "build.ninja").read_text()
    assert_finds_the_coal_change(run(folder / "fit", numbers=coal))


def test_the_watching_example(root, build, run, installed):
    package = run(sys.executable, "-m", "dphmm", "--cmake-dir").strip()
    folder = build(root / "cpp" / "examples", "watch", dphmm_DIR=package, **WITHOUT_PYTHON)
    y = np.random.default_rng(0).normal(size=400) + 6 * (np.arange(400) >= 300)
    assert re.findall(r"change at (\d+)", run(folder / "watch", numbers=y)) == ["300"]


def test_the_structural_example(root, build, run, installed):
    package = run(sys.executable, "-m", "dphmm", "--cmake-dir").strip()
    folder = build(root / "cpp" / "examples", "structural", dphmm_DIR=package, **WITHOUT_PYTHON)
    days = np.arange(400)
    noise = signal.lfilter([1], [1, -0.6], np.random.default_rng(0).normal(size=400))
    output = run(folder / "structural", numbers=noise + 20 * (days % 7 < 5) + 8 * (days >= 300))
    assert re.findall(r"change at (\d+)", output) == ["300"]
    assert float(output.split()[-1]) > 0.9


def test_a_users_model_against_a_moved_install(root, build, run, tmp_path):
    build(root, "install", CMAKE_INSTALL_PREFIX=tmp_path / "first", **WITHOUT_PYTHON)
    prefix = (tmp_path / "first").rename(tmp_path / "moved")
    version = next(prefix.rglob("dphmmConfigVersion.cmake")).read_text()
    assert f'set(PACKAGE_VERSION "{dphmm.__version__}")' in version
    examples = root / "cpp" / "examples"
    folder = build(examples, "own_model", CMAKE_PREFIX_PATH=prefix, **WITHOUT_PYTHON)
    assert prefix.as_posix() in (folder / "build.ninja").read_text()

    waits = np.array([0.1, 0.3, 0.05, 0.2, 0.15, 0.1, 2.5, 4.0, 1.2, 6.0, 3.1, 2.2])

    def marginal(start, end):
        values = waits[start:end]
        shapes, rates = 2 + np.arange(len(values)), 1 + np.cumsum(values) - values
        return stats.lomax.logpdf(values, shapes, scale=rates).sum()

    expected = enumerate_posterior(len(waits), marginal, 30.0, 1.0).change_probability
    actual = np.array(run(folder / "own_model", numbers=waits).split(), float)
    # Five standard errors, if the 20,000 draws are worth a quarter as many independent ones.
    assert np.all(np.abs(actual - expected) <= 5 * np.sqrt(expected * (1 - expected) / 5000))
