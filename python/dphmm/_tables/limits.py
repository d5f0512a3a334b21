"""Cutting a table's changes down to those that matter."""

from dataclasses import replace

import numpy as np

from dphmm._base import Floats
from dphmm._results import Limits, Places, weakest
from dphmm._tables.facts import TableFacts
from dphmm._tables.record import TableRecord


def _shortfall(record: TableRecord, limits: Limits) -> Floats:
    """Of whatever moved furthest at each change, in its own units."""
    facts, moved = TableFacts(record), record.moves.probability[:, :-1] > 0.5
    ratios = limits.shortfall(facts.sizes.size, facts.sizes.before)
    for place in np.flatnonzero(moved.any(axis=0)).tolist():
        own = facts.sizes_of(place)
        ratios = np.maximum(
            ratios, moved[:, place] * limits.shortfall(own.size, own.before).clip(0, 1)
        )
    return ratios


def within_limits(record: TableRecord, limits: Limits) -> TableRecord:
    """Starts from all the changes. The smallest go first, and then the least important."""
    whole = limited = record.unlimited
    if not limits:
        return whole
    while count := len(limited.changepoints):
        ratios = _shortfall(limited, limits) if limits.min_size else np.ones(count)
        if small := int((ratios < 1).sum()):
            dropped = weakest(ratios, small)
        elif limits.max_changes is not None and count > limits.max_changes:
            dropped = np.argsort(-limited.moves.gains, kind="stable")[limits.max_changes :]
        else:
            break
        kept = Places._make(np.delete(x, dropped) for x in limited.places)
        limited = whole.reporting(kept, whole.places)
    return replace(limited, limits=limits)
