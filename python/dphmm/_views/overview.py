"""The findings of many fits, ranked: as text, for a notebook, and as Markdown."""

import re
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dphmm._results import Findings, Posterior, finding_labels, relative_sizes
from dphmm._tables import TablePosterior
from dphmm._views import columns, findings, html, wording
from dphmm._views.report import printable
from dphmm._views.wording import counted

_MOST_LISTED = 10
_MOST_IN_A_TABLE = 30
_MOST_COINCIDENCES = 3
_UNUSUAL = 5.0
"""SDs by which the count of series that moved at one time must exceed the median count."""


class Row(NamedTuple):
    key: Hashable
    finding: Findings
    """This one alone."""
    labels: list[Any]
    """Arrays of one, for its start and its end."""
    leader: object
    relative_size: float
    amount: str
    sentence: str


def _rows(key: Hashable, fit: Posterior) -> Iterable[Row]:
    record, found = fit._record, fit._facts.findings
    labels, leaders = finding_labels(record.data.time, found), fit._facts.finding_leaders
    for i, size in enumerate(relative_sizes(record, found).tolist()):
        sentence = (
            columns.sentence(fit, i)
            if isinstance(fit, TablePosterior)
            else findings.sentence(fit, found, i, record.places)
        )
        own, leader = [x[i : i + 1] for x in labels], leaders[i] if leaders else None
        amount = findings.amount(fit, found, i)
        yield Row(key, found.take(np.array([i])), own, leader, size, amount, sentence)


def ranked(fits: Iterable[tuple[Hashable, Posterior]]) -> list[Row]:
    rows = [row for key, fit in fits for row in _rows(key, fit)]
    return sorted(rows, key=lambda row: (-row.relative_size, -row.finding.importance[0]))


def _by_time(rows: list[Row]) -> list[list[Row]]:
    """The largest finding of each series that began there. A drift begins nowhere in particular."""
    moved: dict[Hashable, dict[Hashable, Row]] = {}
    for row in rows:
        if row.finding.form[0] != "drift":
            moved.setdefault(row.labels[0][0], {}).setdefault(row.key, row)
    return sorted((list(each.values()) for each in moved.values()), key=len, reverse=True)


def coincidences(rows: list[Row]) -> list[list[Row]]:
    """The widest first."""
    return [shared for shared in _by_time(rows) if len(shared) > 1]


def _code(text: str) -> str:
    """A code span keeps users' text from becoming links, mentions or markup."""
    text = printable(text).replace("|", "\\|")
    fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    return f"{fence} {text} {fence}" if text.strip() else ""


@dataclass(frozen=True)
class Overview:
    rows: list[Row]
    fitted: int
    errors: Mapping[Any, str]
    warned: int
    limited: bool

    @property
    def headline(self) -> str:
        moved, limits = len({row.key for row in self.rows}), " within the limits" * self.limited
        if not self.rows:
            return f"No finding{limits} in {self.fitted:,} series"
        return (
            f"{counted(len(self.rows), 'finding')}{limits}, in {moved:,} of {self.fitted:,} series"
        )

    def together(self) -> list[tuple[str, str]]:
        """The times at which more series moved than is usual, each with what to say of it."""
        every = _by_time(self.rows)
        usual = float(np.median([len(shared) for shared in every[1:]] or 1))
        least = min(usual + _UNUSUAL * np.sqrt(usual), max(self.fitted / 2, 2))
        told = []
        for shared in (x for x in every[:_MOST_COINCIDENCES] if len(x) >= least):
            up = sum(bool(row.finding.size[0] > 0) for row in shared)
            words = f"{len(shared):,} series moved"
            if all(row.finding.kind[0] != "shape" for row in shared):
                words += f", {up:,} up and {len(shared) - up:,} down"
            told.append((wording.label(shared[0].labels[0][0]), words))
        return told

    def remarks(self, listed: int) -> list[str]:
        lines = []
        if (more := len(self.rows) - listed) > 0:
            lines.append(f"Not listed: {counted(more, 'smaller finding')}.")
        if self.errors or self.warned:
            lines.append(f"{len(self.errors):,} series failed, and {self.warned:,} gave warnings.")
        return lines

    def _lines(self) -> tuple[list[str], list[str]]:
        listed = [f"{row.key}: {row.sentence}" for row in self.rows[:_MOST_LISTED]]
        return listed, [": ".join(x) for x in self.together()] + self.remarks(_MOST_LISTED)

    def text(self) -> str:
        listed, remarks = self._lines()
        lines = [self.headline, *(f"  {line}" for line in listed), *remarks]
        return "\n".join(map(printable, lines))

    def html(self) -> str:
        return html.brief(self.headline, *self._lines())

    def markdown(self) -> str:
        lines = [f"**{self.headline}**"]
        if self.rows:
            lines += ["", "| Series | Change | Finding |", "|---|--:|---|"]
        for row in self.rows[:_MOST_IN_A_TABLE]:
            lines.append(f"| {' | '.join(map(_code, (str(row.key), row.amount, row.sentence)))} |")
        notes = [f"{_code(time)}: {words}." for time, words in self.together()]
        for note in notes + self.remarks(_MOST_IN_A_TABLE):
            lines += ["", note]
        return "\n".join(lines)


def of_one(fit: Posterior) -> Overview:
    record = fit._record
    return Overview(ranked([(record.data.name or "value", fit)]), 1, {}, 0, bool(record.limits))
