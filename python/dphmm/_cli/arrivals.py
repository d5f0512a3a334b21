"""Standard input as it arrives, with a limit on the wait."""

import math
import os
import sys
import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Any

from dphmm._watching import Alarm

_CHUNK = 1 << 18
_BACKLOG = 1 << 14
"""Bytes. If so many have come at once, more are likely to be waiting."""
_MOMENT = 0.01
PATIENCE = 0.25
"""Seconds, for a caller with nothing else to do."""
_REPLAY = 10.0
"""Seconds that a source which starts again has to come up to the last time taken."""


def _source() -> Callable[[], bytes]:
    try:  # a thread that waits inside the buffer would hold its lock as Python exits
        return partial(os.read, sys.stdin.fileno(), _CHUNK)
    except (OSError, ValueError):
        buffer: Any = sys.stdin.buffer
        return partial(buffer.read1, _CHUNK)


class Arrivals:
    """A thread does the waiting, as Windows cannot poll a pipe. It reads only when asked to."""

    def __init__(self) -> None:
        self._read, self._is_asked, self._last = _source(), False, monotonic()
        self._chunks: SimpleQueue[bytes | OSError] = SimpleQueue()
        self._quiet = 0.0

    def _fetch(self) -> None:
        try:
            self._chunks.put(self._read())
        except OSError as error:
            self._chunks.put(error)

    def next(self, seconds: float) -> bytes | None:
        """Empty at the end of the input, and None if nothing has come in time."""
        if not self._is_asked:
            self._is_asked, self._last = True, monotonic()
            threading.Thread(target=self._fetch, daemon=True).start()
        try:
            chunk = self._chunks.get(timeout=seconds)
        except Empty:
            self._quiet = monotonic() - self._last
            return None
        if isinstance(chunk, OSError):
            raise chunk
        self._is_asked, self._quiet = False, 0.0
        return chunk

    def gathered(self, seconds: float, size: int) -> bytes | None:
        """As `next`, but if there is a backlog it reads on until it has this many bytes."""
        if not (chunk := self.next(seconds)):
            return chunk
        data = bytearray(chunk)
        while len(chunk) >= _BACKLOG and len(data) < size:
            data += (chunk := self.next(_MOMENT) or b"")
        return bytes(data)

    def is_silent(self, span: float | None) -> bool:
        """By the computer's clock, since no line comes to tell the time."""
        return self._quiet >= (span or math.inf)


class Replay:
    """A live input never ends, so one that stays behind its state must be told of on the way."""

    def __init__(self) -> None:
        self._passed, self._due = 0, math.inf

    def is_overdue(self, passed: int) -> bool:
        """Given the lines passed over so far. True again only once they have grown tenfold."""
        if passed > 10 * self._passed:
            self._due = min(self._due, monotonic() + _REPLAY)
        if monotonic() < self._due:
            return False
        self._passed, self._due = passed, math.inf
        return True


def silence(index: int, time: Any, ended: int | None) -> Alarm:
    """Of the whole input, or the end of that which began at the index `ended`."""
    return replace(Alarm.of_silence(index, time), recovers=ended)
