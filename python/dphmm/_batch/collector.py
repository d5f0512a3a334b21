"""The state of a running batch."""

import contextlib
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field

import dphmm
from dphmm._base import Report
from dphmm._batch import keys
from dphmm._batch.directory import Directory, Saved
from dphmm._batch.entry import Entry
from dphmm._batch.fits import Fits
from dphmm._batch.inputs import Inputs
from dphmm._batch.work import Outcome, Task, describe, rehearse
from dphmm._plan import Plan


@dataclass
class Collector:
    """Hands out the series that need fitting, and takes in what comes of them."""

    inputs: Inputs
    plan: Plan
    directory: Directory | None
    report: Report | None
    _places: dict[Hashable, Saved] = field(default_factory=dict)
    _settled: dict[Hashable, Entry | str] = field(default_factory=dict)

    def remaining(self) -> int:
        return len(self.inputs.keys) - len(self._settled)

    def tasks(self) -> Iterator[Task]:
        rehearsed = False
        for key in self.inputs.keys:
            try:
                series = self.inputs.series(key, self.plan.categorical)
                task = Task(key, series, keys.seed(self.plan.options.seed, key))
                if self.directory is not None:
                    self._places[key] = self.directory.place(task)
            except Exception as error:
                self._settle(key, describe(error))
                continue
            if (entry := self._resumed(key)) is not None:
                self._settle(key, entry)
                continue
            if not rehearsed:
                rehearse(self.plan, task)
                rehearsed = True
            yield task

    def _resumed(self, key: Hashable) -> Entry | None:
        if (place := self._places.get(key)) is not None:
            # A result that is absent, damaged or of other data is fitted again.
            with contextlib.suppress(FileNotFoundError, ValueError):
                success, version = place.read()
                return Entry.of(success, place, version)
        return None

    def deliver(self, task: Task, outcome: Outcome) -> None:
        if isinstance(outcome, str):
            self._settle(task.key, outcome)
            return
        if self.directory is not None:
            self.directory.save(task.key, self._places[task.key], outcome)
        self._settle(task.key, Entry.of(outcome, self._places.get(task.key), dphmm.__version__))

    def _settle(self, key: Hashable, result: Entry | str) -> None:
        self._settled[key] = result
        if self.report is not None:
            self.report(len(self._settled) / len(self.inputs.keys))

    def fits(self) -> Fits:
        ordered = [(key, self._settled[key]) for key in self.inputs.keys]
        return Fits(
            {key: result for key, result in ordered if isinstance(result, Entry)},
            {key: result for key, result in ordered if isinstance(result, str)},
        )
