"""Keeps long work stoppable where Python runs no signal handler."""

import contextvars
import operator
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from functools import wraps
from typing import ParamSpec, TypeVar

from dphmm import _core

_Arrays = ParamSpec("_Arrays")
_Result = TypeVar("_Result")
_LONG = 500_000
"""Points. Fewer are sorted within a fifth of a second."""
_INTERVAL = 0.05
_this_thread = threading.local()


@contextmanager
def stopped_by(check: Callable[[], None] | None) -> Iterator[None]:
    """Signals reach only the main thread. Long work on this one calls `check`, which may raise."""
    _this_thread.check = check
    _core.set_stop_check(check)
    try:
        yield
    finally:
        _core.set_stop_check(None)
        _this_thread.check = None


def interruptible(function: Callable[_Arrays, _Result]) -> Callable[_Arrays, _Result]:
    """For a function of arrays, without side effects, whose passes cannot be stopped.

    With long arrays it runs on another thread. If the wait is stopped, it ends there unheeded.
    """

    @wraps(function)
    def waiting(*arrays: _Arrays.args, **named: _Arrays.kwargs) -> _Result:
        if max(map(operator.length_hint, arrays)) < _LONG:
            return function(*arrays, **named)
        outcome: Future[_Result] = Future()

        def work() -> None:
            try:
                outcome.set_result(function(*arrays, **named))
            except BaseException as error:
                outcome.set_exception(error)

        try:
            threading.Thread(
                target=contextvars.copy_context().run, args=[work], daemon=True
            ).start()
        except RuntimeError:  # the system has no thread to spare
            return function(*arrays, **named)
        while not wait([outcome], _INTERVAL).done:
            if (check := getattr(_this_thread, "check", None)) is not None:
                check()
        return outcome.result()

    return waiting
