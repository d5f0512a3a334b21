"""Threads, signals, forks and memory."""

import gc
import multiprocessing
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import dphmm
from support.harness import fit_quietly

Y, _ = dphmm.simulate(60_000, 80, rng=0)
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs fork and /proc")


def trace(seed):
    return dphmm.fit(Y, "normal", rng=seed, threads=2).draws["log_posterior"]


@pytest.mark.parametrize(
    ("n", "options"),
    [
        (60_000, {}),
        (60_000, {"model": "ar"}),
        (2000, {"model": dphmm.Normal(prior_variance=dphmm.InverseGamma(2, 4))}),
        (2000, {"model": "normal", "method": "boundary"}),
        (200, {"model": "normal", "method": "chib", "n_changes": 2}),
        (200, {"model": "normal", "method": "exact"}),
    ],
)
def test_a_seed_gives_one_result_at_any_thread_count(n, options):
    one, *others = (fit_quietly(Y[:n], **options, threads=threads, rng=1) for threads in (1, 2, 7))
    for other in others:
        np.testing.assert_array_equal(other.draws["log_posterior"], one.draws["log_posterior"])
        assert other.summary() == one.summary()
    assert not np.array_equal(*one.draws["log_posterior"][:2])


def test_concurrent_fits():
    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_array_equal(list(pool.map(trace, range(8))), list(map(trace, range(8))))


@on_linux
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_fits_after_a_fork():
    expected = trace(1)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        np.testing.assert_array_equal(pool.apply_async(trace, (1,)).get(120), expected)


@on_linux
@pytest.mark.parametrize(
    "options",
    ["thin=10**8, threads=1", "thin=10**8, threads=2", "method='exact', alpha=1, beta=1"],
)
def test_ctrl_c_stops_a_run(options):
    script = (
        "import dphmm; y = dphmm.simulate(20000, 5, rng=0).y\n"
        f"dphmm.fit(y, dphmm.AR(8), {options}, progress=lambda done: print(done, flush=True))"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], text=True, **pipes) as process:
        try:
            process.stdout.readline()
            process.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in process.communicate(timeout=60)[1]
        finally:
            process.kill()


@on_linux
def test_repeated_fits_do_not_grow_the_process():
    def pages_after(fits):
        for _ in range(fits):
            fit_quietly(Y[:200], "normal", draws=50, warmup=0, threads=1).partition(0, 0)
        gc.collect()
        return int(Path("/proc/self/statm").read_text().split()[1])

    before = pages_after(200)
    assert pages_after(2000) - before < 250


def test_importing_and_fitting_load_no_heavy_library():
    script = (
        "import sys, dphmm; dphmm.fit([0.5, 1, 9, 9.5] * 5, rng=0).changepoints\n"
        "print(*{'pandas', 'scipy', 'matplotlib', 'tqdm'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""
