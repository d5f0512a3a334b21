"""What a user says about the background."""

import datetime as dt
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, TypeAlias, TypeVar

import numpy as np

from dphmm._background.background import KINDS, PARTS, SCALES
from dphmm._background.noise import NOISES
from dphmm._background.part import Mask, Regressed
from dphmm._background.regression.controls import Controls, Uncontrolled
from dphmm._background.regression.holidays import Holidays
from dphmm._base import checks
from dphmm._reading import interval
from dphmm._series import Series

Period: TypeAlias = float | str | dt.timedelta | np.timedelta64
SeasonSetting: TypeAlias = bool | Period | Sequence[Period] | None

P = TypeVar("P", Mask, Regressed)
_DAYS = {"W": 7.0, "Y": 365.2425, "Q": 365.2425 / 4, "M": 365.2425 / 12}
_PER_DAY = {"ms": 86_400_000, "s": 86_400, "min": 1440, "h": 24}


def _days(given: str | dt.timedelta | np.timedelta64) -> float:
    """Of an interval that `resample` takes, or a duration that pandas does. Otherwise 0."""
    with suppress(ValueError):
        count, unit = interval(given if isinstance(given, str) else "")
        return count / _PER_DAY[unit] if unit in _PER_DAY else count * _DAYS.get(unit[0], 1.0)
    import pandas as pd

    with suppress(ValueError, OverflowError):
        if not isinstance(given, str) or re.search("[a-zA-Z:]", given):
            return pd.Timedelta(given) / pd.Timedelta(days=1)
    return 0


def _period(given: Any) -> float | str:
    """Steps, or a duration as a number of days followed by D."""
    if isinstance(given, Real) and not isinstance(given, np.timedelta64):
        if (steps := checks.number(given, "season")) < 2:
            raise ValueError(f"a season's period must be at least 2 points, not {given}")
        return steps
    if not isinstance(given, str | dt.timedelta | np.timedelta64):
        raise TypeError(
            f'season takes True, False, a period in points, a duration such as "7D", or a list of '
            f"periods, not {given!r:.60}"
        )
    if isinstance(given, str) and (match := re.fullmatch(r"(\d+\.?\d*)? *([WYQM]|D)[SE]?", given)):
        days = float(match[1] or 1) * _DAYS.get(match[2], 1.0)
    else:
        days = _days(given)
    if not days > 0:
        raise ValueError(f'season {given!r} is not a duration such as "24h", "1w", "1mo" or "1y"')
    return f"{np.format_float_positional(days, trim='-')}D"


def _kinds(given: Any) -> tuple[str, ...]:
    several = isinstance(given, list | tuple | set | frozenset | np.ndarray)
    asked = {checks.choice(x, "each of kinds", KINDS) for x in (given if several else [given])}
    if not asked:
        raise ValueError("kinds is empty, so nothing could change: give None for all kinds")
    return tuple(kind for kind in KINDS if kind in asked)


@dataclass(frozen=True)
class Request:
    """None leaves a part to "auto", and leaves it out under a named model."""

    outliers: bool | None = None
    scale: str | None = None
    season: Any = None
    """Once checked: None, a flag, or a tuple of steps and durations."""
    noise: str | None = None
    given: Mapping[str, Any] = field(default_factory=dict)
    """The checked options that each give a part, by name."""
    kinds: Any = None
    """What may change. Once checked: None, or a tuple in the order of KINDS."""

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Request":
        own = {x: options.get(x) for x in ("outliers", "scale", "season", "noise", "kinds")}
        asked = (x for x in PARTS if x.option and options.get(x.option) is not None)
        return cls(**own, given={str(x.option): x.checked(options[str(x.option)]) for x in asked})

    def __post_init__(self) -> None:
        if self.outliers is not None:
            object.__setattr__(self, "outliers", checks.flag(self.outliers, "outliers"))
        if self.scale is not None:
            checks.choice(self.scale, "scale", tuple(SCALES))
        if self.noise is not None:
            checks.choice(self.noise, "noise", NOISES)
        season = self.season
        if isinstance(season, bool | np.bool_):
            season = bool(season)
        elif season is not None:
            several = isinstance(season, list | tuple | np.ndarray)
            season = tuple(map(_period, season if several else [season])) or False
        object.__setattr__(self, "season", season)
        if self.kinds is not None:
            object.__setattr__(self, "kinds", _kinds(self.kinds))

    def regressors(self, series: Series) -> list[str]:
        """The options that give effects to be fitted."""
        return ["controls"] * bool(series.controls) + ["holidays"] * (Holidays.option in self.given)

    @property
    def is_open(self) -> bool:
        """Whether all but masks is left to "auto"."""
        return all(
            x is None for x in (self.outliers, self.scale, self.season, self.noise, self.kinds)
        )

    def asked_for(self, series: Series) -> list[str]:
        """The options that ask for the values to be changed, or some to be set aside."""
        asked = {
            "outliers": self.outliers,
            "scale": self.scale not in (None, "linear"),
            "season": self.season,
            "noise": self.noise not in (None, "white"),
        }
        return [name for name, given in asked.items() if given] + self.regressors(series)

    def shapes_background(self, series: Series) -> bool:
        """Whether anything beyond masks is asked for."""
        return any(name != "outliers" for name in self.asked_for(series))

    def _parts(self, role: type[P], series: Series) -> list[P]:
        kinds = (x for x in PARTS if issubclass(x, role) and x.option in self.given)
        return [kind.given(self.given[str(kind.option)], series.time) for kind in kinds]

    def masks(self, series: Series) -> list[Mask]:
        """Those that the user gave."""
        return self._parts(Mask, series) + ([Uncontrolled.of(series)] if series.controls else [])

    def regressed(self, series: Series) -> list[Regressed]:
        """Not yet fitted, as each scale does that for itself."""
        return self._parts(Regressed, series) + ([Controls.of(series)] if series.controls else [])

    def periods(self, series: Series) -> list[float]:
        """Those that were given, in steps of this series, shortest first."""
        clock, periods = series.time.clock, set()
        span = clock.span(len(series))
        for given in self.season if isinstance(self.season, tuple) else ():
            if isinstance(given, str) and not clock.calendar:
                raise ValueError(
                    "a season given as a duration needs dates in order as the time: "
                    "give its period in points instead"
                )
            period = clock.steps_in(float(given[:-1])) if isinstance(given, str) else given
            if not 2 <= period <= span / 1.95:
                raise ValueError(
                    f"season {given!r} is {period:,.6g} steps of a series that spans {span:,.0f}: "
                    "a cycle must take at least 2 steps, and come round at least twice"
                )
            periods.add(period)
        return sorted(periods)
