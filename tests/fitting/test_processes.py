"""Threads, signals, forks and memory."""

import gc
import multiprocessing
import signal
import subprocess
import sys
import threading
import types
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import dphmm
from dphmm._background import ranks
from dphmm._base import stopped_by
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


def run(script):
    ended = subprocess.run(
        [sys.executable, "-c", script], text=True, capture_output=True, timeout=120, check=False
    )
    assert (ended.returncode, ended.stderr) == (0, "")
    return ended.stdout


@pytest.mark.parametrize(
    "module", ["pandas", "pandas.api.typing", "xarray", "distributed", "IPython"]
)
def test_a_library_may_be_half_imported(module, monkeypatch):
    """As it is while another thread imports it."""
    monkeypatch.setitem(sys.modules, module, types.ModuleType(module))
    y = [0.1, 0.2, None, 0.0, 9.1, 9.0, 9.2]
    assert fit_quietly(y, "normal", rng=0).changepoints.tolist() == [4]
    with ThreadPoolExecutor(1) as pool:
        assert list(dphmm.fit_many([y], "normal", draws=3, executor=pool, rng=0)) == [0]


def test_fits_go_on_while_another_thread_first_needs_pandas():
    run("""
import dphmm
from concurrent.futures import ThreadPoolExecutor
y = dphmm.simulate(200, 1, rng=0).y
with ThreadPoolExecutor(1) as pool:
    table = pool.submit(lambda: dphmm.fit(y, "normal", rng=0).changes)
    while not table.done():
        dphmm.fit(y, "normal", rng=0)
assert len(table.result()) == 1
""")


@pytest.mark.parametrize(
    "options",
    ["thin=10**8, threads=1", "thin=10**8, threads=2", "thin=10**8, progress=time.sleep", "thin=1"],
)
def test_a_daemon_thread_may_be_fitting_at_exit(options):
    run(f"""
import threading, time, dphmm
y = dphmm.simulate(20000, 5, rng=0).y

def work(fit=dphmm.fit, y=y, options=dict({options})):
    while True:
        fit(y, "normal", rng=0, **options)

class Lingering:
    def __del__(self, sleep=time.sleep):
        sleep(0.2)

time.lingering = Lingering()
threading.Thread(target=work, daemon=True).start()
time.sleep(0.2)
""")


@pytest.mark.parametrize(
    "work",
    [
        lambda: dphmm.fit(Y[:20_000], dphmm.AR(30), thin=10**8),
        lambda: dphmm.fit(Y, "normal", method="chib", n_changes=50, thin=10**8, threads=2),
        lambda: dphmm.fit(Y, thin=10**8),
    ],
)
def test_a_thread_that_no_signal_reaches_can_be_stopped(work):
    calls = iter(range(5))

    def stop_check():
        if next(calls, None) is None:
            raise KeyboardInterrupt

    with stopped_by(stop_check), pytest.raises(KeyboardInterrupt):
        work()


def test_a_long_sort_is_not_waited_for(monkeypatch):
    begun, may_end = threading.Event(), threading.Event()

    def held(rows):
        begun.set()
        may_end.wait(60)
        return rows

    def stop_check():
        if begun.is_set():
            raise KeyboardInterrupt

    monkeypatch.setattr(ranks, "scatter", held)
    with stopped_by(stop_check), pytest.raises(KeyboardInterrupt):
        ranks.normal_scores(np.zeros(10**6))
    may_end.set()


def test_a_long_sort_gives_its_result_or_its_error(monkeypatch):
    values = np.random.default_rng(0).normal(size=600_000)
    np.testing.assert_allclose(ranks.normal_scores(values)[:100], values[:100], atol=0.05)
    monkeypatch.setattr(ranks, "scatter", lambda _: 1 / 0)
    values[1] = values[0]  # Only ties are scattered.
    with pytest.raises(ZeroDivisionError):
        ranks.normal_scores(values)


@pytest.mark.parametrize("options", [{}, {"method": "exact"}, {"model": "normal", "thin": 300}])
def test_progress_rises_and_ends_at_one(options):
    fractions = []
    fit_quietly(Y[:100], **options, progress=fractions.append, rng=0)
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1.0
