"""Watching many streams, with a monitor for each key. docs/fleet.md is its manual.

`fleet` is the interface. Times become `seconds`, and `dispatch` brings each point to its key: the
`order` says whether it goes on, the `member` feeds it to a monitor, and `activity` finds the keys
that have stopped. `saving` writes the `state`, in `packs`. The command runs a `session`, which
keeps a `journal` of what has come since.
"""

from dphmm._fleet.activity import duration
from dphmm._fleet.fleet import MAX_KEYS, Fleet
from dphmm._fleet.order import Order, Point, Verdict
from dphmm._fleet.seconds import Seconds
from dphmm._fleet.session import Session

__all__ = ["MAX_KEYS", "Fleet", "Order", "Point", "Seconds", "Session", "Verdict", "duration"]
