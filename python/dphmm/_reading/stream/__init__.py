"""Lines that are read as they come."""

from .conventions import Conventions
from .lines import Line, Lines, packed_time

__all__ = ["Conventions", "Line", "Lines", "packed_time"]
