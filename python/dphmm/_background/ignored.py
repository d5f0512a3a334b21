"""The points that the user leaves out, by their labels."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dphmm._background.part import Carry, Chunk, History, Mask, nowhere
from dphmm._base import Document, Integers
from dphmm._series import Span, TimeAxis, spans


@dataclass(frozen=True, eq=False)
class Ignored(Mask):
    positions: Integers = field(default_factory=nowhere)

    option = "ignore"
    unseen = True

    @classmethod
    def checked(cls, given: Any) -> tuple[Span, ...]:
        return spans.checked(given, "ignore")

    @classmethod
    def given(cls, checked: tuple[Span, ...], time: TimeAxis) -> "Ignored":
        return cls(np.flatnonzero(spans.covered(checked, time, "ignore")))

    def __bool__(self) -> bool:
        return bool(len(self.positions))

    def hides(self, chunk: Chunk, carry: Carry) -> tuple[Integers, Carry]:
        return self.positions, carry

    def words(self) -> list[str]:
        count = len(self.positions)
        return ["1 ignored point" if count == 1 else f"{count:,} ignored points"]

    def continued(self, history: History) -> "Ignored":
        return Ignored()

    def save(self, tree: dict[str, Any], document: Document) -> None:
        if self:
            document.put("background/ignored", self.positions, "int64")

    @classmethod
    def load(cls, tree: dict[str, Any], document: Document, n: int) -> "Ignored":
        saved = "background/ignored" in document.arrays
        return cls(document.positions("background/ignored", 0, n)) if saved else cls()
