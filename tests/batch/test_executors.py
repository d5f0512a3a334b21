import multiprocessing
import os
import signal
import threading
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor

import pytest


class Inline(Executor):
    """Runs each job at once, and keeps the sizes of their bundles."""

    _max_workers = 2

    def __init__(self):
        self.sizes = []

    def submit(self, job):
        self.sizes.append(len(job.args[1]))
        future = Future()
        try:
            future.set_result(self.work(job))
        except RuntimeError as error:
            future.set_exception(error)
        return future

    def work(self, job):
        return job()


def test_work_is_bundled_and_bounded(steps, fit_many):
    executor, ahead = Inline(), []

    def watch(fraction):
        ahead.append(sum(executor.sizes) - round(200 * fraction))

    fit_many(steps(200), executor=executor, progress=watch)
    assert sum(executor.sizes) == 200
    assert len(executor.sizes) < 50
    assert max(ahead) <= 4 * 16


def test_a_series_that_kills_its_worker_fails_alone(steps, fit_many):
    class Fragile(Inline):
        def work(self, job):
            if any(len(series) == 3 for series, _ in job.args[1]):
                raise RuntimeError("the worker died")
            return job()

    with pytest.warns(UserWarning, match="1 of 41 series failed"):
        fits = fit_many({"fatal": [1, 2, 3], **steps(40)}, executor=Fragile())
    assert fits.errors == {"fatal": "RuntimeError: the worker died"}


def test_a_broken_pool_keeps_what_was_done(steps, fit_many):
    class Breaking(Inline):
        def submit(self, job):
            if len(self.sizes) == 2:
                raise BrokenExecutor("no workers")
            return super().submit(job)

    with pytest.warns(UserWarning, match="3 of 5 series failed"):
        assert list(fit_many(steps(5), executor=Breaking())) == ["s0", "s1"]


def test_an_interrupt_stops_running_fits(steps, fit_many):
    def interrupt(fraction):
        raise KeyboardInterrupt

    series = {"endless": steps(1)["s0"], "bad": []}
    with pytest.raises(KeyboardInterrupt):
        fit_many(series, warmup=2_000_000_000, progress=interrupt, threads=2)
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("dphmm")]


def test_process_pool(steps, fit_many, draws):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert draws(fit_many(steps(20), executor=pool)) == draws(fit_many(steps(20)))
        assert pool.submit(abs, -1).result() == 1


def test_dask_with_a_worker_killed(steps, fit_many, draws, tmp_path):
    distributed = pytest.importorskip("distributed")
    series = steps(120)
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
            local_directory=tmp_path / "dask",
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        victim, killed = min(client.run(os.getpid).values()), []

        def kill_once(fraction):
            if fraction > 0.1 and not killed:
                os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))
                killed.append(fraction)

        fits = fit_many(series, executor=client, progress=kill_once, directory=tmp_path / "fits")
        client.wait_for_workers(2)
        assert victim not in client.run(os.getpid).values()
    local = fit_many(series)
    assert draws(fits) == draws(local)
    assert fits.changes.equals(local.changes)
