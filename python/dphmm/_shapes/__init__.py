"""Changes of shape. docs/methods.md explains the method.

A series' windows become `symbols`, whose shares hold within a regime. The `model` of those is
tempered by what a cut gains by `chance`, and `placing` puts each change on a point.
`recurrence` tells whether values oscillate, and `cycles` gives a regime's typical one.
"""

from dphmm._shapes.cycles import OTHER_MEAN, Cycle
from dphmm._shapes.model import Search, Tempered
from dphmm._shapes.recurrence import FEWEST, filled, oscillates, swing_jumps
from dphmm._shapes.symbols import Symbols, shortest_regime

__all__ = [
    "FEWEST",
    "OTHER_MEAN",
    "Cycle",
    "Search",
    "Symbols",
    "Tempered",
    "filled",
    "oscillates",
    "shortest_regime",
    "swing_jumps",
]
