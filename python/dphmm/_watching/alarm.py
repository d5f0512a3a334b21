"""An alarm of the core, in the data's units."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dphmm._views import wording
from dphmm._watching.preparation import Preparation
from dphmm._watching.state import State

_ASPECTS = ("level", "spread", "slope", "dynamics", "coefficient")
_SUBJECTS = {"spread": "SD", "dynamics": "a lag's weight"}
_FAR = 4.0
"""SDs, of both regimes. A level that moves so far is the news, whatever the spread does."""


class Raised(NamedTuple):
    """The core's `Alarm`, in its units."""

    start: int
    raised_at: int
    probability: float
    aspect: int
    before: float
    after: float
    error: float
    level_before: float
    level_after: float
    which: int

    def level_first(self) -> "Raised":
        """After a history with next to no noise, any doubt of a new level is a vast rise in SD."""
        sd, moved = max(self.before, self.after), abs(self.level_after - self.level_before)
        if _ASPECTS[self.aspect] != "spread" or not moved > _FAR * sd:
            return self
        return self._replace(
            aspect=_ASPECTS.index("level"),
            before=self.level_before,
            after=self.level_after,
            error=sd / math.sqrt(self.raised_at - self.start + 1),
        )


@dataclass(frozen=True)
class Alarm:
    """A change that a :class:`Monitor` has found. Its sizes are as of when it was raised.

    On logs or ranks a level is a median. An alarm is a recovery if it comes back to where one of
    the last 8 started, within a third of that one's size or within its own interval. With
    ``worse``, a move the good way raises nothing, and nor does the way back within 500 points.

    ``before``, ``after``, ``size``, its interval and ``percent`` are as in :attr:`Fit.changes`.
    """

    index: int
    """The likeliest first point of the new regime."""
    time: Any
    """That point's label. Without labels it is the index."""
    raised_at: int
    """The index of the point that raised the alarm."""
    probability: float
    """That a regime has begun since the last alarm."""
    kind: str
    """The main thing that changed: "level", "slope", "spread" or "dynamics". Or "silence"."""
    before: float
    after: float
    size: float
    size_lower: float
    size_upper: float
    """With `size_lower`, the 95% interval of `size`."""
    percent: float
    covariate: str | None = None
    """The one whose coefficient changed, if that is what the "slope" is."""
    key: Any = None
    """In a fleet, the series that raised it."""
    recovers: int | None = None
    """If this is a return to an earlier level, the `index` of the alarm that it ends."""
    recovers_time: Any = None
    """That alarm's `time`."""

    @classmethod
    def of_silence(cls, index: int, time: Any, key: Any = None) -> "Alarm":
        """`index` is that of the point that has not come, and `time` that of the last that did."""
        nan = math.nan
        return cls(index, time, index, 1.0, "silence", nan, nan, nan, nan, nan, nan, key=key)

    def __str__(self) -> str:
        text = f"{_place(self.index, self.time)}: "
        if self.kind != "silence":
            text += self._change()
        else:
            text += "silent since then" if self.recovers is None else "reporting again"
        if self.recovers is not None:
            text += f"; a recovery of the alarm at {_place(self.recovers, self.recovers_time)}"
        return text if self.key is None else f"{self.key}: {text}"

    def _change(self) -> str:
        doubt = (self.size_upper - self.size_lower) / 4
        before, after = wording.numbers(self.before, self.after, doubt)
        verb = "rose" if self.size > 0 else "fell"
        subject = _SUBJECTS.get(self.kind, self.kind)
        if self.covariate is not None:
            subject = f"coefficient of {self.covariate}"
        text = f"{subject} {verb} from {before} to {after}"
        if math.isfinite(self.percent) and self.before > 0 and self.after >= 0:
            text += f" ({wording.percent(self.percent)})"
        seen = wording.counted(self.raised_at - self.index + 1, "point")
        return f"{text}, seen after {seen} with probability {self.probability:.2f}"


def _place(index: int, time: Any) -> str:
    return f"index {index}" if time in (None, index) else wording.label(time)


def _in_data_units(raised: Raised, preparation: Preparation) -> tuple[str, float, float]:
    aspect, pair = _ASPECTS[raised.aspect], np.array([raised.before, raised.after])
    levels = np.array([raised.level_before, raised.level_after])
    background = preparation.background
    if aspect == "level":
        pair = preparation.unscaled(pair, background.log_mean_factor(np.zeros(2, np.int64)))
        aspect = background.scale.level_kind
    elif aspect != "dynamics":
        # The data's units for each of the core's, around each level.
        pair = pair * (preparation.unscaled(levels + 0.5) - preparation.unscaled(levels - 0.5))
        if aspect == "spread":
            pair *= math.sqrt(background.noise.spread_factor)
        if aspect == "coefficient":
            aspect, pair = "slope", pair / preparation.units[1 + raised.which]
    return aspect, float(pair[0]), float(pair[1])


def _observed(
    raised: Raised, state: State, kind: str, before: float, after: float
) -> tuple[str, float, float]:
    """On ranks, a slight error in a score is a large one beside a tie, and none shows within it."""
    assert state.recipe is not None
    index, raised_at = raised.start, raised.raised_at
    values = state.recipe.preparation.unscaled(state.recent)
    indices = np.arange(raised_at + 1 - len(values), raised_at + 1)
    known = ~np.isnan(values)
    earlier = values[known & (indices >= state.reported) & (indices < index)]
    later = values[known & (indices >= index)]
    if not len(earlier) or not len(later):
        return kind, before, after
    if kind == "level":
        if state.reported >= indices[0]:  # the last regime is young, and still near its prior
            before = float(np.clip(before, earlier.min(), earlier.max()))
        after = float(np.clip(after, later.min(), later.max()))
        if after == before:
            return kind, float(earlier.mean()), float(later.mean())
    elif kind == "spread" and not (before and after):
        if np.ptp(earlier) == np.ptp(later) == 0 and earlier[0] != later[0]:
            return "level", float(earlier[0]), float(later[0])
        return kind, float(earlier.std()), float(later.std())
    return kind, before, after


def described(raised: Raised, state: State, time: Any) -> Alarm:
    assert state.recipe is not None
    raised = raised.level_first()
    kind, before, after = _in_data_units(raised, state.recipe.preparation)
    moved = raised.after - raised.before
    if len(state.recent):
        seen, before, after = _observed(raised, state, kind, before, after)
        if seen != kind:  # from one constant to another, so the size is exact
            kind, moved = seen, 0.0
    size = after - before
    reach = 1.96 * raised.error * abs(size / moved) if moved else 0.0
    meaningful = abs(before) > {"level": reach, "spread": abs(size) / 100}.get(kind, math.inf)
    percent = 100 * size / before if meaningful else math.nan
    named = state.inputs.covariates if state.inputs else ()
    return Alarm(
        raised.start,
        time,
        raised.raised_at,
        raised.probability,
        kind,
        before,
        after,
        size,
        size - reach,
        size + reach,
        percent,
        named[raised.which] if _ASPECTS[raised.aspect] == "coefficient" else None,
    )


def reaches(alarm: Alarm, min_size: float | str | None) -> bool:
    """All of the interval must, as an estimate that is looked at again and again will stray."""
    if not min_size:
        return True
    least = (
        float(min_size[:-1]) / 100 * abs(alarm.before) if isinstance(min_size, str) else min_size
    )
    return max(alarm.size_lower, -alarm.size_upper) >= least
