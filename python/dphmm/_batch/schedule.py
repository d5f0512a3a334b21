"""Tasks go to workers in bundles, and only a few bundles are out at a time."""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from dphmm._base import foreign, usable_cores
from dphmm._batch.work import Outcome, Task, describe, fit_each
from dphmm._plan import Plan

_BUNDLE_SERIES = 16
_BUNDLE_POINTS = 20_000
"""Either makes about a tenth of a second's work: far more than it costs to send."""


@dataclass(frozen=True)
class Workers:
    executor: Executor
    count: Callable[[], int]
    """Asked again and again, as a cluster can grow."""
    stop_check: Callable[[], None] | None = None
    """Raises inside a running fit once the batch has been given up."""


class _AbandonedError(BaseException):
    """Not an Exception, which would pass for the failure of one series."""


@contextmanager
def local_threads(count: int) -> Iterator[Workers]:
    """The core runs without the GIL, and threads need no `__main__` guard and copy nothing."""
    abandoned = threading.Event()

    def stop_check() -> None:
        if abandoned.is_set():
            raise _AbandonedError

    with ThreadPoolExecutor(count, thread_name_prefix="dphmm") as pool:
        try:
            yield Workers(pool, lambda: count, stop_check)
        finally:
            abandoned.set()


def borrowed(executor: Any) -> Workers:
    if foreign.is_instance(executor, "distributed", "Client"):
        return Workers(executor.get_executor(pure=False), lambda: sum(executor.nthreads().values()))
    if not isinstance(executor, Executor):
        raise TypeError(
            "executor must be a distributed.Client or a concurrent.futures.Executor, "
            f"not {executor!r:.60}"
        )
    # The interface does not tell an executor's size, but the standard pools keep it here.
    count = getattr(executor, "_max_workers", None) or usable_cores()
    return Workers(executor, lambda: count)


def _bundle(tasks: Iterator[Task], most: int) -> list[Task]:
    bundle, points = [], 0
    for task in tasks:
        bundle.append(task)
        points += len(task.series)
        if len(bundle) >= most or points >= _BUNDLE_POINTS:
            break
    return bundle


def _submit(workers: Workers, plan: Plan, bundle: list[Task]) -> Future[list[Outcome]]:
    # Dask searches a call's arguments for its own objects, but not those inside a partial.
    job = partial(fit_each, plan, [(task.series, task.seed) for task in bundle], workers.stop_check)
    try:
        return workers.executor.submit(job)
    except BrokenExecutor as error:
        failed: Future[list[Outcome]] = Future()
        failed.set_exception(error)
        return failed


def run(
    plan: Plan,
    tasks: Iterator[Task],
    remaining: Callable[[], int],
    workers: Workers,
    deliver: Callable[[Task, Outcome], None],
) -> None:
    """Delivers each task's outcome, in any order, on the calling thread."""
    pending: dict[Future[list[Outcome]], list[Task]] = {}
    retries: deque[Task] = deque()
    try:
        while True:
            count = max(workers.count(), 1)
            # Bundles shrink towards the end, so that the workers finish together.
            most = min(_BUNDLE_SERIES, remaining() // (4 * count))
            while len(pending) < 2 * count:
                if not (bundle := [retries.popleft()] if retries else _bundle(tasks, most)):
                    break
                pending[_submit(workers, plan, bundle)] = bundle
            if not pending:
                return
            # Windows cannot interrupt a wait that has no timeout.
            for future in wait(pending, timeout=1, return_when=FIRST_COMPLETED).done:
                bundle = pending.pop(future)
                outcomes: list[Outcome]
                try:
                    outcomes = future.result()
                except Exception as error:
                    if len(bundle) > 1:
                        # A series that takes its worker down must not take its neighbours along.
                        retries.extend(bundle)
                        continue
                    outcomes = [describe(error)]
                for task, outcome in zip(bundle, outcomes, strict=True):
                    deliver(task, outcome)
    finally:
        for future in pending:
            future.cancel()
