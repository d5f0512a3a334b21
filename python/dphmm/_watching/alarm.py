"""An alarm of the core, in the data's units."""

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from dphmm._views import wording
from dphmm._watching.preparation import Preparation

Raised: TypeAlias = tuple[int, int, float, int, float, float, float, float, float, int]
"""The fields of the core's alarm."""

_ASPECTS = ("level", "spread", "slope", "dynamics", "coefficient")
_SUBJECTS = {"spread": "SD", "dynamics": "a lag's weight"}


def _unswamped(value: float, text: str) -> str:
    """A number keeps two digits of its own beside a far larger one."""
    swamped = "." not in text and abs(float(text.replace(",", "")) - value) > abs(value) / 10
    return f"{float(f'{value:.2g}'):,.0f}" if swamped and abs(value) > 0.5 else text


@dataclass(frozen=True)
class Alarm:
    """A change that a :class:`Monitor` has found. Its sizes are as of when it was raised."""

    index: int
    """The likeliest first point of the new regime."""
    time: Any
    """That point's label. Without labels it is the index."""
    raised_at: int
    """The index of the point that raised the alarm."""
    probability: float
    """That a regime has begun since the last alarm."""
    kind: str
    """The main thing that changed: "level", "slope", "spread" or "dynamics"."""
    before: float
    after: float
    size: float
    size_lower: float
    size_upper: float
    """With `size_lower`, the 95% interval of `size`."""
    percent: float

    def __str__(self) -> str:
        doubt = (self.size_upper - self.size_lower) / 4
        pair = self.before, self.after
        before, after = map(_unswamped, pair, wording.numbers(*pair, doubt))
        place = (
            f"index {self.index}" if self.time in (None, self.index) else wording.label(self.time)
        )
        verb = "rose" if self.size > 0 else "fell"
        text = f"{place}: {_SUBJECTS.get(self.kind, self.kind)} {verb} from {before} to {after}"
        if math.isfinite(self.percent) and self.before > 0 and self.after >= 0:
            text += f" ({wording.percent(self.percent)})"
        seen = wording.counted(self.raised_at - self.index + 1, "point")
        return f"{text}, seen after {seen} with probability {self.probability:.2f}"


def _in_data_units(raised: Raised, preparation: Preparation) -> tuple[str, float, float]:
    aspect, pair, levels = _ASPECTS[raised[3]], np.array(raised[4:6]), np.array(raised[7:9])
    found = preparation.background
    if found.differenced:
        pair = pair * preparation.units[0] + preparation.centres[0] * (aspect == "level")
        return "slope" if aspect == "level" else aspect, float(pair[0]), float(pair[1])
    if aspect == "level" and preparation.gaussian:
        logged = found.scale.name == "log"
        lift = sum(math.log(np.exp(cycle.table).mean()) for cycle in found.season.cycles * logged)
        pair = preparation.unscaled(pair, lift)
    elif aspect not in ("level", "dynamics"):
        # The data's units for each of the core's, around each level.
        pair = pair * (preparation.unscaled(levels + 0.5) - preparation.unscaled(levels - 0.5))
        if aspect == "spread" and found.persistence < 1:
            pair *= math.sqrt(1 - found.wander + found.wander / (1 - found.persistence**2))
        if aspect == "coefficient":
            aspect, pair = "slope", pair / preparation.units[1 + raised[9]]
    return aspect, float(pair[0]), float(pair[1])


def described(raised: Raised, preparation: Preparation, time: Any) -> Alarm:
    index, raised_at, probability, _, first, second, error, *_ = raised
    kind, before, after = _in_data_units(raised, preparation)
    size = after - before
    reach = 1.96 * error * abs(size / (second - first)) if second != first else 0.0
    meaningful = abs(before) > {"level": reach, "spread": abs(size) / 100}.get(kind, math.inf)
    percent = 100 * size / before if meaningful else math.nan
    return Alarm(
        index,
        time,
        raised_at,
        probability,
        kind,
        before,
        after,
        size,
        size - reach,
        size + reach,
        percent,
    )


def reaches(alarm: Alarm, min_size: float | str | None) -> bool:
    """All of the interval must, as an estimate that is looked at again and again will stray."""
    if not min_size:
        return True
    least = (
        float(min_size[:-1]) / 100 * abs(alarm.before) if isinstance(min_size, str) else min_size
    )
    return max(alarm.size_lower, -alarm.size_upper) >= least
