"""What has happened since a state was last saved, in a file beside it."""

import contextlib
import os
import shutil
import time
from collections.abc import Iterator
from typing import Any, BinaryIO

from dphmm._base import Document
from dphmm._fleet.packs import packed, unpacked
from dphmm._storage import beside

_SYNC = 1.0
"""Seconds. A kill loses nothing that was written, but a loss of power can lose this much."""


class Journal:
    """Its first entry names the save that it follows, so that it is never applied to another."""

    def __init__(self, state: str) -> None:
        self._state, self._path = state, beside(state, ".journal")
        self._file: BinaryIO | None = None
        self._synced, self._is_synced = time.monotonic(), True

    def entries(self, follows: Any) -> Iterator[Document]:
        """One that a kill cut short was never acted on, and is dropped."""
        if self._path.exists():
            entries = unpacked(self._path.read_bytes())
            if next(entries, Document()).tree == {"follows": follows}:
                yield from entries

    def begin(self, follows: Any) -> None:
        self.remove()
        self._file = self._path.open("xb")
        with contextlib.suppress(OSError):  # not every file system has modes
            shutil.copymode(self._state, self._path)
        self.write(Document({"follows": follows}))

    def write(self, entry: Document) -> None:
        assert self._file is not None
        self._file.write(packed(entry))
        self._file.flush()
        self._is_synced = False

    def sync(self) -> None:
        """If that is due."""
        if self._file and not self._is_synced and time.monotonic() > self._synced + _SYNC:
            os.fsync(self._file.fileno())
            self._synced, self._is_synced = time.monotonic(), True

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
            self._file = None

    def remove(self) -> None:
        self.close()
        self._path.unlink(missing_ok=True)
