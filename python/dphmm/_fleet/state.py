"""All that a fleet holds."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

from dphmm._fleet.activity import Activity
from dphmm._fleet.member import Member, Shared
from dphmm._fleet.order import Order
from dphmm._watching import Monitor


@dataclass(eq=False)
class State:
    cold: Monitor
    """A new key gets a copy."""
    shared: Shared
    max_keys: int
    silent_after: float | None = None
    forget_after: float | None = None
    directions: dict[Hashable, str | None] = field(default_factory=dict)
    """`worse`, where it was given for each key."""
    members: dict[Hashable, Member] = field(default_factory=dict)
    activity: Activity = field(default_factory=Activity)
    notes: dict[str, Any] = field(default_factory=dict)
    """What `dphmm watch` keeps across a restart, as JSON."""
    passed: int = 0
    turned_away: int = 0
    """Points in this run that an earlier one took, and those of keys beyond the limit."""

    @property
    def span(self) -> float:
        """The time after which a key is missed. Infinite if none ever is."""
        return self.silent_after or self.forget_after or math.inf

    def enrol(self, key: Hashable, monitor: Monitor, order: Order) -> Member:
        self.members[key] = member = Member(key, monitor, order, self.shared, len(self.members))
        return member
