"""How much memory a request may take."""

import sys

from dphmm._base.machine import installed_memory


def limit() -> int:
    """Three quarters of what the machine, its container or the process is allowed, in bytes."""
    allowed = installed_memory()
    if sys.platform != "win32":
        import resource

        for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA):
            if 0 < (cap := resource.getrlimit(kind)[0]) < allowed:
                allowed = cap
    return allowed // 4 * 3


NEGLIGIBLE = 1 << 24
"""Bytes for which a short fit need not ask."""


def require(size: float, what: str, advice: str) -> None:
    if size > limit():
        raise ValueError(
            f"{what} would need {size / 1e9:,.1f} GB of memory, and {limit() / 1e9:,.1f} GB are "
            f"available: {advice}"
        )
