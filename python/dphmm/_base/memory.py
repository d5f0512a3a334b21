"""How much memory a request may take."""

import contextlib
import os
import sys
from functools import cache
from pathlib import Path

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@cache
def _installed() -> int:
    limits = [sys.maxsize]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limits)


def limit() -> int:
    """Three quarters of what the machine, its container or the process is allowed, in bytes."""
    allowed = _installed()
    if sys.platform != "win32":
        import resource

        address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
        allowed = min(allowed, address_space) if address_space > 0 else allowed
    return allowed // 4 * 3


def require(size: float, what: str, advice: str) -> None:
    if size > limit():
        raise ValueError(
            f"{what} would need {size / 1e9:,.1f} GB of memory, and {limit() / 1e9:,.1f} GB are "
            f"available: {advice}"
        )
