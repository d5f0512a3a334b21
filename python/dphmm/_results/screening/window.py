"""`since` and `worse`: the span and the direction that count."""

from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from dphmm._base import Floats, Integers, checks
from dphmm._results.findings import Findings
from dphmm._results.record import Places
from dphmm._results.sizes import percent_of
from dphmm._series import TimeAxis, spans


def is_strict(worse: Any, since: Any, strict: bool | None) -> bool:
    return (
        worse is not None or since is not None if strict is None else checks.flag(strict, "strict")
    )


def direction(worse: Any, key: Hashable) -> int:
    """1 for up, -1 for down, and 0 for both."""
    if isinstance(worse, Mapping) or hasattr(worse, "keys"):
        if key not in worse:
            raise ValueError(f"worse has no direction for {key!r}")
        worse = worse[key]
    if worse is None:
        return 0
    return 1 if checks.choice(worse, "worse", ("up", "down")) == "up" else -1


def _first(flags: Any) -> int:
    return int(np.append(flags, True).argmax())


def _among_names(since: Any, named: list[list[Any]]) -> list[int]:
    """A series without the label starts at the first that follows it in most of the others."""
    if len(alike := spans.spelled(since, set().union(*named))) != 1:
        raise ValueError(f"since: {since!r:.60} is {'several' if alike else 'none'} of the labels")
    (label,) = alike
    votes = Counter[Any]()
    for labels in (x for x in named if label in x):
        votes.update(set(labels[labels.index(label) :]))
        votes.subtract(set(labels[: labels.index(label)]))
    return [
        labels.index(label) if label in labels else _first([votes[x] > 0 for x in labels])
        for labels in named
    ]


def starts(since: Any, times: list[TimeAxis]) -> list[int]:
    """The first point of each that counts."""
    if since is None:
        return [0] * len(times)
    ordered = [time.dates() is not None or time.index.dtype.kind in "iufm" for time in times]
    named = [time.index.tolist() for time, known in zip(times, ordered, strict=True) if not known]
    firsts = iter(_among_names(since, named) if named else ())
    return [
        _first(spans.covered([spans.Span(since, None)], time, "since")) if known else next(firsts)
        for time, known in zip(times, ordered, strict=True)
    ]


def latest(places: Places, change_probability: Floats) -> Integers:
    """The upper quartile of each change's place."""
    summed = np.append(0, change_probability.cumsum())
    quartiles = (summed[places.lower] + 3 * summed[places.upper + 1]) / 4
    rows: Integers = np.searchsorted(summed, quartiles) - 1
    return rows.clip(places.changepoints, places.upper)


def _returns(episodes: Findings) -> Findings:
    """Their second edges, as steps."""
    before, after = episodes.after, episodes.after + episodes.back
    return Findings.of(
        len(episodes),
        index=episodes.end,
        end=episodes.end,
        before=before,
        after=after,
        size=episodes.back,
        size_lower=episodes.back - (episodes.size_upper - episodes.size),
        size_upper=episodes.back + (episodes.size - episodes.size_lower),
        percent=percent_of(episodes.back, before, (before > 0) & (after >= 0)),
        **{name: getattr(episodes, name) for name in ("probability", "importance", "column")},
    )


def within(found: Findings, places: Integers, start: int, direction: int) -> Findings:
    """Those that may well have begun at the `start` or later, and ramps that go on past it.

    `places` are the `latest` of the changes.
    """
    ending = (found.form == "episode") & (found.index < start) & (found.end >= start)
    found = Findings.joined([found.take(~ending), _returns(found.take(ending))]).in_order()
    begun = np.where(found.form == "ramp", found.end - 1, found.index)
    kept = np.maximum(begun, np.append(places, 0)[found.change]) >= start
    if direction:
        kept &= np.isin(found.kind, ["level", "slope"]) & (found.size * direction > 0)
    return replace(found.take(kept), slivers=0)
