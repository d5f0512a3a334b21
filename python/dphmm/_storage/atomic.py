"""Writing a file whole or not at all."""

import contextlib
import errno
import io
import os
import shutil
import sys
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import BinaryIO

from dphmm._base import paths

_MOST_LINKS = 40


def descriptor_of(path: Path) -> int | None:
    """The open stream of this process that a name such as /dev/stdout or /dev/fd/3 stands for."""
    folders = {os.path.realpath(folder) for folder in ("/dev/fd", "/proc/self/fd")}
    for _ in range(_MOST_LINKS):
        if path.name.isdecimal() and os.path.realpath(path.parent) in folders:
            return int(path.name)
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once it is complete and on the disk."""
    given = Path(paths.expanded(path))
    writer: AbstractContextManager[BinaryIO]
    try:
        if (descriptor := descriptor_of(given)) is not None:
            writer = _continuing(descriptor)
        elif given.exists() and not given.is_file():
            writer = given.open("wb")  # a rename would put a plain file in place of a pipe
        else:
            writer = _renaming(Path(os.path.realpath(given)))
        with writer as file:
            yield file
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, str(given)) from None


@contextmanager
def _continuing(descriptor: int) -> Iterator[BinaryIO]:
    """Writes in one piece, as a stream that appends cannot be sought in."""
    content = io.BytesIO()
    yield content
    for printed in filter(None, (sys.stdout, sys.stderr)):
        printed.flush()
    with os.fdopen(descriptor, "wb", closefd=False) as stream:
        stream.write(content.getbuffer())


def _partial_name(target: Path, mark: str) -> str:
    """The target's own name may be too long to add to."""
    return f".dphmm-{zlib.crc32(os.fsencode(target.name)):08x}-{mark}.tmp"


def remove_partials(path: str) -> None:
    """Those that killed saves of this file have left. No other process may be saving it."""
    target = Path(os.path.realpath(path))
    with contextlib.suppress(OSError):
        for partial in target.parent.glob(_partial_name(target, "*")):
            partial.unlink()


@contextmanager
def _renaming(target: Path) -> Iterator[BinaryIO]:
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    partial = target.with_name(_partial_name(target, os.urandom(8).hex()))
    try:
        with partial.open("xb") as file:
            if target.exists():
                _copy_owner(target, partial)
                shutil.copymode(target, partial)
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
        _sync(target.parent)
    finally:
        if os.path.lexists(partial):
            partial.unlink()


def _sync(folder: Path) -> None:
    """Makes a rename outlast a loss of power. Windows and some file systems have no way to."""
    if sys.platform == "win32":
        return
    try:
        descriptor = os.open(folder, os.O_RDONLY)
    except PermissionError:  # a folder can be open to writing alone
        return
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):
            raise
    finally:
        os.close(descriptor)


def _copy_owner(source: Path, target: Path) -> None:
    """As far as the system allows: a member may set the group, but only root the owner."""
    if sys.platform != "win32":
        status = source.stat()
        for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):
            with contextlib.suppress(OSError):
                os.chown(target, owner, group)
