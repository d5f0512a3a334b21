"""Copies of frozen dataclasses."""

from typing import TypeVar

Checked = TypeVar("Checked")


def amended(original: Checked, **changes: object) -> Checked:
    """As `dataclasses.replace`, but with no second check, which a short fit would notice.

    The changes must be valid, and the class must cache nothing.
    """
    copy = object.__new__(type(original))
    vars(copy).update(vars(original), **changes)
    return copy
