"""The findings of many series, judged together."""

import statistics
from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dphmm._base import Floats
from dphmm._results.findings import Findings
from dphmm._results.posterior import Posterior
from dphmm._results.record import Record
from dphmm._results.screening import window
from dphmm._results.screening.candidates import Candidates
from dphmm._results.screening.evidence import Tails
from dphmm._series import TimeAxis
from dphmm._shapes import OTHER_MEAN

_LEAST = 0.75
"""The probability that a finding needs, as any change does."""
_MOVED, _UNMOVED = 0.4, 50
"""Before the batch is seen, it is as if so many series had moved at each time, and so many not."""
_STRONG = 5.0
"""The log factor from which a finding begins the regime that later points are compared with."""


class _Shifts:
    """Of one series: its own findings, and then the recent steps."""

    def __init__(self, candidates: Candidates, time: TimeAxis, tails: Tails) -> None:
        factors, self._own = candidates.log_factors(tails), len(candidates.found)
        strong = replace(candidates, found=candidates.found.take(factors > _STRONG))
        self._recent = strong.recent(tails)
        self._found = Findings.joined([candidates.found, *(x.step for x in self._recent)])
        self._factors = np.r_[factors, [x.log_factor for x in self._recent]]
        self._times = list(time.at(self._found.index))
        self.moved: set[Hashable] = set()

    def _probabilities(self, counts: Counter[Hashable], usual: float, series: int) -> Floats:
        others = np.array([counts[time] - (time in self.moved) for time in self._times])
        log_odds = self._factors + np.log((others + usual + _MOVED) / (series + _UNMOVED))
        return np.asarray(1 / (1 + np.exp(-log_odds.clip(-50, 50))))

    def judged(self, counts: Counter[Hashable], usual: float, series: int) -> Findings:
        """Given how many series moved at each time, and at a usual one."""
        found, probabilities = self._found, self._probabilities(counts, usual, series)
        kept: NDArray[np.bool_] = probabilities >= _LEAST
        abrupt = (found.kind == "level") & (found.form != "drift")
        for row, recent in enumerate(self._recent, self._own):
            kept[row] &= not (kept & abrupt & (found.end > recent.since))[:row].any()
        self.moved = {time for time, moved in zip(self._times, kept, strict=True) if moved}
        found = replace(found, probability=np.minimum(found.probability, probabilities))
        return found.take(kept).in_order()


def _beyond_chance(candidates: list[Candidates], times: list[TimeAxis]) -> list[Findings]:
    """Each series that is found to move makes it likelier that another did at that time."""
    tails = Tails(each.usual() for each in candidates)
    batch = [_Shifts(each, time, tails) for each, time in zip(candidates, times, strict=True)]
    length, counts = max(time.n for time in times), Counter[Hashable]()
    while True:
        usual = statistics.median([*counts.values(), *[0] * (length - len(counts))])
        judged = [shifts.judged(counts, usual, len(batch)) for shifts in batch]
        last, counts = counts, Counter(time for shifts in batch for time in shifts.moved)
        if counts.total() <= last.total():
            return judged


def _moving_the_mean(record: Record, found: Findings, direction: int) -> Findings:
    """The changes of shape at which the mean moved that way. Their own size is that of the SD."""
    edges, moves = np.r_[0, record.changepoints, len(record.data)], np.zeros(len(found))
    columns = [x.background.seen(x.given).values for x in record.channels]
    for row, change in enumerate(np.searchsorted(edges, found.index)):
        values, (start, at, end) = columns[max(found.column[row], 0)], edges[change - 1 :][:3]
        before, after = (x[~np.isnan(x)] for x in (values[start:at], values[at:end]))
        moves[row] = after.mean() - before.mean() if len(before) and len(after) else 0
    return found.take(direction * moves > OTHER_MEAN * np.maximum(found.before, found.after))


def screened(
    fits: Iterable[tuple[Hashable, Posterior]], worse: Any, since: Any, strict: bool | None
) -> dict[Hashable, Findings | None]:
    """What is left of each one's findings, before any limit on size. None stands for all."""
    if not (strict := window.is_strict(worse, since, strict)) and worse is None and since is None:
        return {key: None for key, _ in fits}
    keys, times, latest, candidates, directions = [], [], [], [], []
    for key, fit in fits:
        record = fit._record.unlimited
        found = type(fit)(record)._facts.findings if fit._record.limits else fit._facts.findings
        direction = window.direction(worse, key)
        if direction and record.channels[0].given.categories:
            raise ValueError("worse= is not for categories, where one share rises as another falls")
        if direction and record.channels[0].background.of_shapes:
            found, direction = _moving_the_mean(record, found, direction), 0
        keys.append(key)
        directions.append(direction)
        times.append(record.data.time)
        latest.append(window.latest(record.places, fit.change_probability))
        candidates.append(
            Candidates.of(record, found) if strict else Candidates(found, None, False)
        )
    starts = window.starts(since, times)
    judged = _beyond_chance(candidates, times) if strict and keys else [x.found for x in candidates]
    return dict(zip(keys, map(window.within, judged, latest, starts, directions), strict=True))
