"""Watching a stream.

`monitor` is the interface, and `points` checks what arrives. In the `detector`, `timeline` spaces
it, `preparation` takes out the background, and the `core`'s filter raises what `alarm` puts in the
data's units. `recipe` gets all their settings from a fit, which the `learner` makes after a cold
start. `recovery` pairs the alarms, `band` predicts, and `saving` writes the `state`.
A `lane` and a `stretch` are quick ways for single points.
"""

from dphmm._watching.alarm import Alarm
from dphmm._watching.monitor import MAX_STARTS, Monitor, state_of
from dphmm._watching.points import Inputs, Points, checked
from dphmm._watching.recovery import checked_worse
from dphmm._watching.stretch import Stretch

__all__ = [
    "MAX_STARTS",
    "Alarm",
    "Inputs",
    "Monitor",
    "Points",
    "Stretch",
    "checked",
    "checked_worse",
    "state_of",
]
