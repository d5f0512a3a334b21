"""What the machine allows, and requests that are refused before the work."""

import subprocess
import sys

import numpy as np
import pytest

import dphmm
from dphmm import _prepare
from dphmm._base import machine, memory

GB = 10**9
CAPPED = """
import resource
resource.setrlimit(resource.RLIMIT_AS, (3 * 10**9, 3 * 10**9))
import numpy as np
import dphmm

y = np.random.default_rng(0).normal(size=10**6)
wide = {str(j): y for j in range(30)}
for request in (
    lambda: dphmm.fit(y, dphmm.AR(50)),
    lambda: dphmm.fit(y, dphmm.AR(50), outliers=True),
    lambda: dphmm.fit(y, covariates=wide),
    lambda: dphmm.fit(y, method="chib", n_changes=200),
    lambda: dphmm.fit(y, draws=10**8),
    lambda: dphmm.fit(np.broadcast_to(1.0, 5 * 10**8)),
    lambda: dphmm.fit_many([y], chains=10**7),
):
    try:
        request()
    except ValueError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")
def test_oversized_requests_are_refused_under_a_cap():
    refusals = subprocess.check_output([sys.executable, "-c", CAPPED], text=True).splitlines()
    assert ["of memory" in line for line in refusals] == [True] * 7
    assert '"ar(50)" on 1,000,000 points would need 11.0 GB of memory, and 2.2 GB' in refusals[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": 1e40}, "alpha must lie in"),
        ({"draws": 2 * 10**9, "chains": 1000}, "MB of memory"),
        ({"method": "exact"}, "at most 2,000 points"),
        ({"method": "chib", "n_changes": 2500, "chains": 10**5}, "MB of memory"),
        ({"model": "trend", "method": "boundary", "season": True}, "cannot fit a trend"),
        ({"model": dphmm.Normal(dphmm.Jeffreys()), "outliers": True}, "is improper"),
        (
            {"model": dphmm.Normal(prior_mean=dphmm.Flat()), "scale": "rank"}
            | {"method": "exact", "alpha": 1, "beta": 1},
            "cannot learn prior_mean",
        ),
    ],
)
def test_options_are_checked_before_a_model_is_chosen(options, message, monkeypatch):
    monkeypatch.setattr(_prepare, "choose", lambda *_: pytest.fail("the choice was begun"))
    with pytest.raises(ValueError, match=message):
        dphmm.fit(np.sin(np.arange(3000)), **options)


@pytest.fixture
def system(tmp_path, monkeypatch):
    """Lays out a process's control groups on a machine with 64 cores and 100 GB."""

    def forget():
        machine.installed_memory.cache_clear()
        machine._cpu_quota.cache_clear()

    def lay_out(groups, mounts, files):
        lines = [f"1 1 0:1 {root} {tmp_path / at} rw - {kind}" for root, at, kind in mounts]
        for name, text in (files | {"cgroup": groups, "mountinfo": "\n".join(lines)}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        forget()

    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setattr(machine, "_PROCESS", tmp_path)
    monkeypatch.setattr(machine, "_physical_memory", lambda: 100 * GB)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    yield lay_out
    forget()


def test_the_tightest_of_nested_groups_applies(system):
    files = {
        "all/job/memory.max": 2 * GB,
        "all/job/step/memory.max": "max",
        "all/other/memory.max": GB,
        "all/job/cpu.max": "max 100000",
        "all/job/step/cpu.max": "250000 100000",
    }
    system("0::/job/step", [("/", "all", "cgroup2 cgroup2 rw")], files)
    assert (memory.limit(), machine.usable_cores()) == (1.5 * GB, 3)


def test_a_container_with_groups_of_version_1(system):
    mounts = [
        ("/box", "memory", "cgroup cgroup rw,memory"),
        ("/box", "cpu", "cgroup cgroup rw,cpu,cpuacct"),
    ]
    files = {
        "memory/memory.limit_in_bytes": 8 * GB,
        "memory/task/memory.limit_in_bytes": 4 * GB,
        "cpu/cpu.cfs_quota_us": 50_000,
        "cpu/cpu.cfs_period_us": 100_000,
        "cpu/task/cpu.cfs_quota_us": -1,
        "cpu/task/cpu.cfs_period_us": 100_000,
    }
    system("4:memory:/box/task\n3:cpuset:/\n2:cpu,cpuacct:/box/task", mounts, files)
    assert (machine.installed_memory(), machine.usable_cores()) == (4 * GB, 1)


def test_without_limits_the_machine_counts(system):
    system("0::/", [], {})
    assert (machine.installed_memory(), machine.usable_cores()) == (100 * GB, 64)
