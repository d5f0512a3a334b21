"""The part of a cycle in which a series is always 0: closed days, or nights for a solar panel.

No change of level can show there, so those points count as missing.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dphmm._background.part import Carry, Chunk, Mask, nowhere
from dphmm._background.regression.closures import Closures
from dphmm._base import Document, Floats, Integers, entry, require
from dphmm._series import Clock

_JUDGED = 16384
_FEWEST_CYCLES = 4
_LEAST_SHARE = 0.03
_RARE = 0.05
_RARE_IN_ALL = 0.005
"""The share of exceptions in one phase, and beyond the first in all of them."""
_CHANCE = 1e-3
"""That any phase has nothing but zeros, if they fall as often there as elsewhere."""


@dataclass(frozen=True, eq=False)
class Idle(Mask):
    period: int = 1
    phases: Integers = field(default_factory=nowhere)
    """In whole steps from the first point, on the wall clock."""
    closures: Closures = field(default_factory=Closures)

    def __bool__(self) -> bool:
        return bool(len(self.phases) or self.closures)

    def at(self, times: Floats) -> NDArray[np.bool_]:
        resting = np.isin(_phases(times, self.period), self.phases)
        return resting | self.closures.at(times) if self.closures else resting

    def hides(self, chunk: Chunk, carry: Carry) -> tuple[Integers, Carry]:
        return np.flatnonzero(self.at(chunk.wall)) if self else nowhere(), carry

    def cycles_named(self) -> dict[float, str]:
        return {float(self.period): " with a part that is always 0"} if len(self.phases) else {}

    def words(self) -> list[str]:
        return ["closed days"] if self.closures else []

    def save(self, tree: dict[str, Any], document: Document) -> None:
        tree["idle_period"] = self.period
        document.put("background/idle", self.phases, "int64")
        self.closures.save(tree, document)

    @classmethod
    def load(cls, tree: dict[str, Any], document: Document, n: int) -> "Idle":
        require(
            1 <= (period := entry(tree, "idle_period", int)) <= n, "idle_period is out of range"
        )
        return cls(
            period, document.positions("background/idle", 0, period), Closures.load(tree, document)
        )


def _phases(times: Floats, period: int) -> Integers:
    return np.asarray(np.rint(times).astype(np.int64) % period)


def _recurrence(zero: NDArray[np.bool_]) -> int:
    """The shortest lag at which zeros recur about as well as at any."""
    centred = zero - zero.mean()
    sums = np.fft.irfft(np.abs(np.fft.rfft(centred, 2 * len(zero))) ** 2)
    lags = np.arange(1, len(zero) // _FEWEST_CYCLES + 1)
    echo = sums[lags] / (len(zero) - lags) * np.logical_or.accumulate(sums[lags] < 0)
    peaks = (echo >= 0.9 * echo.max()) & (echo >= np.r_[echo[1:], -np.inf])
    return int(lags[peaks.argmax()])


def _of_period(values: Floats, times: Floats, period: int, *, strict: bool) -> tuple[int, Idle]:
    """With the number of points that it covers."""
    phases, known = _phases(times, period), ~np.isnan(values)
    seen, active = (np.bincount(phases, x, period) for x in (known, known & (values != 0)))
    idle = (active <= _RARE * seen) & (seen >= _FEWEST_CYCLES)
    if strict or active[idle].sum() > 1 + _RARE_IN_ALL * seen[idle].sum():
        idle &= active == 0
    covered = int(seen[idle].sum())
    if covered < _LEAST_SHARE * seen.sum() or covered == seen.sum():
        return 0, Idle()
    elsewhere = max(1 - active[~idle].sum() / seen[~idle].sum(), 1e-300)
    log_chances = (seen - active)[idle] * np.log(elsewhere) + active[idle] * np.log(seen[idle])
    if log_chances.min() > np.log(_CHANCE / period):
        return 0, Idle()
    return covered, Idle(period, np.flatnonzero(idle))


def find(values: Floats, clock: Clock, given: Iterable[float], *, strict: bool) -> Idle:
    """Among the given periods; or else the calendar's, and the one that the zeros suggest.

    Unless it is `strict`, a rare value there is allowed, as an outlier.
    """
    first = values[:_JUDGED]
    zero = first == 0
    if len(first) < 4 * _FEWEST_CYCLES or not _LEAST_SHARE < zero.mean() < 1:
        return Idle()
    periods = list(given) or [*clock.calendar.values(), _recurrence(zero)]
    times = Chunk(first, local=clock.first(len(first)).local).wall
    whole = sorted({int(p) for p in periods if p % 1 == 0 and 2 <= p <= len(first)})
    found = [_of_period(first, times, period, strict=strict) for period in whole]
    most = max((covered for covered, _ in found), default=0)
    if not most:
        return Idle()
    best = next(idle for covered, idle in found if covered >= 0.9 * most)
    if len(values) > _JUDGED:
        _, best = _of_period(
            values, Chunk(values, local=clock.local).wall, best.period, strict=strict
        )
    return best
