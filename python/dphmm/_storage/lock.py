"""One process at a time for a file. The system frees the lock however its holder ends."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from dphmm._storage.atomic import remove_partials


def _acquire(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def beside(path: str, suffix: str) -> Path:
    """The same for every name that leads to the file."""
    return Path(os.path.realpath(path) + suffix)


@contextmanager
def locked(path: str, refusal: str) -> Iterator[None]:
    """The lock is on an empty file beside `path`, since saving puts a new file in its place.

    That file stays: were it removed, two processes could each lock one of the same name.
    What an earlier holder left of a save is removed.
    """
    descriptor = os.open(beside(path, ".lock"), os.O_RDWR | os.O_CREAT, 0o666)
    try:
        try:
            _acquire(descriptor)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                raise ValueError(refusal) from None
            raise
        remove_partials(path)
        yield
    finally:
        os.close(descriptor)
