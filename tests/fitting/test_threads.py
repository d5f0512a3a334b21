"""The default number of threads follows OMP_NUM_THREADS."""

import os

import pytest

import dphmm
from dphmm._base import machine
from dphmm._batch import schedule
from dphmm._sampling import Options


@pytest.fixture(autouse=True)
def eight_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setattr(machine, "_cpu_quota", lambda: 8)
    machine._thread_limit.cache_clear()


@pytest.mark.parametrize(("setting", "threads"), [("3", 3), (" 4, 2", 4), ("64", 8), ("", 8)])
def test_the_default(monkeypatch, setting, threads):
    monkeypatch.setenv("OMP_NUM_THREADS", setting)
    assert Options().to_core().threads == threads
    assert Options(threads=5).to_core().threads == 5


@pytest.mark.parametrize("setting", ["0", "-1", "many", "2.5", ",2"])
def test_a_bad_setting_is_ignored_with_one_warning(monkeypatch, setting):
    monkeypatch.setenv("OMP_NUM_THREADS", setting)
    with pytest.warns(UserWarning, match="OMP_NUM_THREADS=.* is ignored"):
        assert Options().to_core().threads == 8
    assert Options().to_core().threads == 8


@pytest.mark.parametrize(("threads", "workers"), [(None, 1), (2, 2)])
def test_a_batch(monkeypatch, threads, workers):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    seen, start = [], schedule.local_threads
    monkeypatch.setattr(schedule, "local_threads", lambda count: seen.append(count) or start(count))
    dphmm.fit_many([dphmm.datasets.nile()] * 3, "normal", threads=threads, draws=3)
    assert seen == [workers]
