"""Lines that are read as they come, by the code that reads files and as their history was read.

`reader` lists the steps. What a whole file shows at once, a stream must remember: `fields` has the
layout of its lines, and `values` and `times` the spelling of their cells.
"""

from .reader import Block, LineReader, read_history
from .times import packed_time

__all__ = ["Block", "LineReader", "packed_time", "read_history"]
