"""What a known date did: the history is fitted, and paths from it are set against what happened.

`span` cuts the series. Under "auto" the paths are those of `structural`, which is built from
`components` and `averaging`. Otherwise they are the forecast's.
"""

from dphmm._effect.entry import effect
from dphmm._effect.result import Effect

__all__ = ["Effect", "effect"]
