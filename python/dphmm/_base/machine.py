"""The memory and the cores that this process may use. The system is asked once."""

import contextlib
import math
import os
import re
import sys
import warnings
from collections.abc import Iterator
from functools import cache
from pathlib import Path, PurePosixPath

_PROCESS = Path("/proc/self")


def _words(path: Path) -> list[list[str]]:
    """Of each line that has any. A file that cannot be read has none."""
    try:
        return list(filter(None, map(str.split, os.fsdecode(path.read_bytes()).split("\n"))))
    except OSError:
        return []


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's cgroup and of those around it, whose limits all apply."""
    groups = {}
    for words in _words(_PROCESS / "cgroup"):
        controllers, _, group = " ".join(words).partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(group)
    mounts = (words for words in _words(_PROCESS / "mountinfo") if len(words) >= 10)
    for _, _, _, root, mount, *_, kind, _, options in mounts:
        if kind in groups and (kind == "cgroup2" or controller in options.split(",")):
            # A container may have only its own part of the tree mounted.
            inside = groups[kind].is_relative_to(root)
            parts = groups[kind].relative_to(root).parts if inside else ()
            yield from (Path(mount, *parts[:depth]) for depth in range(len(parts) + 1))


def _limits(folder: Path, *names: str) -> list[int]:
    """The numbers in these files, without the "max" and -1 that stand for no limit."""
    lines = (line for name in names for line in _words(folder / name))
    return [int(word) for line in lines for word in line if word.isdecimal()]


def _physical_memory() -> int:
    if sys.platform == "win32":
        import ctypes

        # MEMORYSTATUSEX: its own size and the load in one word, then the physical memory.
        status = (ctypes.c_uint64 * 8)(64)
        if ctypes.windll.kernel32.GlobalMemoryStatusEx(status):
            return int(status[1])
    else:
        with contextlib.suppress(ValueError, OSError):
            if (pages := os.sysconf("SC_PHYS_PAGES")) > 0:
                return pages * os.sysconf("SC_PAGE_SIZE")
    return sys.maxsize


@cache
def installed_memory() -> int:
    """In bytes: the machine's, or less in a container or a job."""
    limits = [_physical_memory()]
    for folder in _control_groups("memory"):
        limits += _limits(folder, "memory.max", "memory.limit_in_bytes")
    return min(limits)


@cache
def _cpu_quota() -> int:
    """In cores, rounded up."""
    quotas = [sys.maxsize]
    for folder in _control_groups("cpu"):
        match _limits(folder, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"):
            case [quota, period] if quota and period:
                quotas.append(math.ceil(quota / period))
    return min(quotas)


@cache
def _thread_limit(setting: str) -> int:
    """OpenMP's list has a number for each level of nesting, and the first is the outermost."""
    if found := re.fullmatch(r"\s*\+?0*([1-9]\d{0,8})\s*(?:,.*)?", setting, re.ASCII):
        return int(found[1])
    if setting.strip():
        message = f"OMP_NUM_THREADS={setting!r:.60} is ignored: it is not a whole number above 0"
        warnings.warn(message, stacklevel=1)
    return sys.maxsize


def usable_cores() -> int:
    """Within the process's affinity, its CPU quota and OMP_NUM_THREADS."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return min(cores, _cpu_quota(), _thread_limit(os.environ.get("OMP_NUM_THREADS", "")))
