"""All that a monitor holds, beside the core's filter."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from dphmm._background import Carry
from dphmm._base import Floats
from dphmm._watching.learning import Learning
from dphmm._watching.points import Inputs
from dphmm._watching.recipe import Recipe
from dphmm._watching.timeline import Timeline

_RECENT = 256


class Standing(NamedTuple):
    """An alarm that no recovery has ended."""

    index: int  # type: ignore[assignment]
    time: Any
    kind: str
    covariate: str | None
    before: float
    size: float
    told: bool


@dataclass(eq=False)
class State:
    """An update that can fail changes no field in place, so a shallow copy is a snapshot."""

    false_alarms: float
    min_size: float | str | None
    max_starts: int
    learning: Learning | None = None
    """None once no further fit is due."""
    recipe: Recipe | None = None
    """None until the first fit."""
    inputs: Inputs | None = None
    timeline: Timeline = field(default_factory=Timeline)
    carry: Carry = field(default_factory=Carry)
    reported: int = -1
    """Changes up to this index raise no more alarms."""
    notes: dict[str, Any] = field(default_factory=dict)
    """What `dphmm watch` keeps across a restart, as JSON."""
    recent: Floats = field(default_factory=lambda: np.zeros(0))
    """The last values that the filter took, if alarms are sized by them."""
    worse: str | None = None
    standing: tuple[Standing, ...] = ()

    def remember(self, values: Floats | tuple[float]) -> None:
        if self.recipe and self.recipe.sized_by_values:
            self.recent = np.concatenate([self.recent, values[-_RECENT:]])[-_RECENT:]
