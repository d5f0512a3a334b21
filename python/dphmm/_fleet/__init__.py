"""Watching many streams, with a monitor for each key. docs/fleet.md has the design.

`fleet` is the interface. Times become `seconds`, a key's `order` says which points go on, its
`member` feeds them to a monitor, and `activity` finds the keys that have stopped. `saving` writes
the whole, in `packs`, and the command keeps a `journal` of what has come since.
"""

from dphmm._fleet.activity import duration
from dphmm._fleet.fleet import MAX_KEYS, Fleet, Rows
from dphmm._fleet.journal import Journal
from dphmm._fleet.order import Order, Point, Verdict

__all__ = ["MAX_KEYS", "Fleet", "Journal", "Order", "Point", "Rows", "Verdict", "duration"]
