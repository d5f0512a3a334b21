"""The points that the user leaves out, by their labels."""

from typing import Any

import numpy as np

from dphmm._background.part import Listed
from dphmm._series import TimeAxis, spans


class Ignored(Listed):
    option = "ignore"
    array = "background/ignored"
    unseen = True

    @classmethod
    def checked(cls, given: Any) -> tuple[spans.Span, ...]:
        return spans.checked(given, "ignore")

    @classmethod
    def given(cls, checked: tuple[spans.Span, ...], time: TimeAxis) -> "Ignored":
        return cls(np.flatnonzero(spans.covered(checked, time, "ignore")))

    def words(self) -> list[str]:
        count = len(self.positions)
        return ["1 ignored point" if count == 1 else f"{count:,} ignored points"]
