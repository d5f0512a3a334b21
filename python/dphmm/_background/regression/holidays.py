"""What each holiday adds on the days around it, in every year alike."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from dphmm._background import season_search
from dphmm._background.part import Chunk, Regressed
from dphmm._background.regression import holiday_dates, stepwise
from dphmm._background.regression.dating import COARSEST, LATEST, Dating
from dphmm._background.regression.holiday_dates import Calendar
from dphmm._background.regression.holiday_spans import Around, Spans
from dphmm._base import Document, Floats, Integers, cached_property, entry, require
from dphmm._series import Series, TimeAxis

_REACH = 14
"""Days before and after."""
_YEARS_AHEAD = 20
_HOURS = 24
_ARRAY = "background/holidays"


def _profile(hours: Integers, effects: Floats, departures: Floats) -> Floats:
    """Each hour's share of a day's effect, shrunk towards even by James and Stein's rule.

    `departures` are the points less their own day's mean.
    """
    norms = np.bincount(hours, effects**2, _HOURS)
    shares = np.bincount(hours, effects * departures, _HOURS) / np.where(norms > 0, norms, 1)
    noise = float((effects**2 * (departures - shares[hours] * effects) ** 2).sum() / norms.sum())
    explained = max(float(norms @ shares**2), 1e-300)
    return np.asarray(1 + shares * max(1 - np.count_nonzero(norms) * noise / explained, 0))


@dataclass(frozen=True, eq=False)
class Holidays(Regressed):
    names: tuple[str, ...] = ()
    dates: Integers = field(default_factory=lambda: np.zeros((2, 0), np.int64))
    """Days since 1970, and the number of the holiday on each."""
    dating: Dating = field(default_factory=Dating)
    effects: Floats = field(default_factory=lambda: np.zeros((0, 2, 1)))
    """(holiday, on a weekend, cell). The middle cell is the holiday's own."""
    sds: Floats = field(default_factory=lambda: np.zeros((0, 2, 1)))
    profile: Floats = field(default_factory=lambda: np.ones(_HOURS))
    """A factor for each hour of the day."""
    terms: int = 0

    option = "holidays"

    @classmethod
    def checked(cls, given: Any) -> Calendar:
        return holiday_dates.checked(given)

    @classmethod
    def given(cls, checked: Calendar, time: TimeAxis) -> "Holidays":
        dates, clock = time.dates(), time.clock
        if dates is None or not clock.calendar:
            raise ValueError("holidays needs at least three dates, in order, as the time")
        wall, business = dates.tz_localize(None), clock.unit == "business day"
        years = range(max(wall[0].year - 1, 1), min(wall[-1].year + _YEARS_AHEAD, 9999) + 1)
        _, named, weekend = holiday_dates.in_years(checked, years)
        origin = (wall[:1].to_numpy()[0] - np.datetime64(0, "D")) / np.timedelta64(1, "D")
        dating = Dating(float(origin), clock.step, business, weekend)
        if clock.unit == "month" or dating.width > COARSEST:
            raise ValueError(
                "holidays needs a point for each week, or more often: for coarser data, "
                'season="1Y" allows for what comes back each year'
            )
        days = np.array([day for _, days in named for day in days], "M8[D]").astype(np.int64)
        last = origin + (wall[-1] - wall[0]).total_seconds() / 86_400
        if not ((days > origin - _REACH) & (days < last + _REACH)).any():
            return cls()
        numbers = np.repeat(np.arange(len(named)), [len(days) for _, days in named])
        zeros = np.zeros((len(named), 2, 2 * math.ceil(_REACH / dating.width) + 1))
        return cls(
            tuple(name for name, _ in named), np.array([days, numbers]), dating, zeros, zeros
        )

    def __bool__(self) -> bool:
        return bool(self.names)

    @property
    def acts(self) -> bool:
        return bool(self.effects.any())

    @property
    def reach(self) -> int:
        """In cells."""
        return int(self.effects.shape[2] // 2)

    def around(self, first: float = -math.inf, last: float = math.inf) -> Around:
        """For at least the cells from the first to the last."""
        cells = self.dating.cells(self.dates[0])
        near = (cells >= first - self.reach) & (cells <= last + self.reach)
        return Around.of(cells[near], self.dates[1, near], self.reach)

    def cells_of(self, series: Series) -> Integers:
        return self.dating.cells(self.dating.days(Chunk.of(series).wall))

    @cached_property
    def _by_cell(self) -> tuple[int, Floats]:
        """The first cell, and the effect on each from there. The first and last have none."""
        cells, holidays, offsets = self.around()
        effects = self.effects[holidays, self.dating.on_weekend(cells).astype(int), offsets]
        first = int(cells.min()) - 1
        return first, np.append(np.bincount(cells - first, effects), 0)

    def at(self, times: Floats) -> Floats:
        if not self.acts:
            return np.zeros(len(times))
        days, (first, table) = self.dating.days(times), self._by_cell
        effects = table.take(self.dating.cells(days) - first, mode="clip")
        return np.asarray(effects * self.profile[(days % 1 * _HOURS).astype(int)])

    def _aligned(self, series: Series, values: Floats) -> Dating:
        """A week may go by its first day or by its last: whichever lines up the holidays' weeks."""
        known = np.flatnonzero(np.isfinite(values))
        if self.dating.width == 1 or len(known) < stepwise.FEWEST:
            return self.dating
        cells, peaks = (
            self.cells_of(series)[known[1:-1]],
            np.diff(stepwise.standardised(values[known])[0], 2),
        )

        def clarity(dating: Dating) -> float:
            own = dating.cells(self.dates[0])
            seen = np.isin(own, cells)
            numbers, heights = self.dates[1, seen], peaks[np.searchsorted(cells, own[seen])]
            return float((np.bincount(numbers, heights) ** 2 / np.bincount(numbers).clip(1)).sum())

        return max((replace(self.dating, lead=x) for x in (0, self.dating.width - 1)), key=clarity)

    def fitted(self, series: Series, values: Floats, *, logged: bool, seasonal: bool) -> "Holidays":
        """To the mean of each cell. A yearly cycle is noise here, or it would take their share."""
        clock, dating, zeros = series.time.clock, self._aligned(series, values), 0 * self.effects
        blank = Holidays(self.names, self.dates, dating, zeros, zeros)
        table = np.array([values, *series.covariates.values()])
        rows = np.flatnonzero(np.isfinite(table).all(axis=0))
        times = Chunk.of(series).wall[rows]
        days = dating.days(times)
        cells, cell = np.unique(dating.cells(days), return_inverse=True)
        if len(cells) < stepwise.FEWEST:
            return blank
        table, units = stepwise.standardised(table[:, rows])
        table = stepwise.without_cycles(
            table, times, season_search.brief_periods(len(series), clock)
        )
        means = np.array([stepwise.group_means(cell, row) for row in table])
        around = blank.around(cells[0], cells[-1])
        own, around = (
            around.own(len(self.names), self.reach),
            around.take(np.isin(around.cells, cells)),
        )
        around = around._replace(cells=np.searchsorted(cells, around.cells))
        spans = Spans.of(around, dating.on_weekend(cells), own)
        if not (len(spans.prices) and units[0]):
            return blank
        weekdays = dating.weekdays(cells) == np.arange(6)[:, None]
        found = stepwise.select(means[0], spans, np.vstack([weekdays, means[1:]]))
        covered = spans.covered(found.chosen).astype(np.float64)
        sds = np.sqrt(((covered @ found.covariance) * covered).sum(axis=-1).clip(0))
        fitted = replace(blank, effects=covered @ found.weights, sds=sds, terms=len(found.chosen))
        if dating.step < 0.9 and (effects := fitted.at(times)).any():
            departures = table[0] - means[0, cell]
            hours = (days % 1 * _HOURS).astype(np.int64)
            fitted = replace(fitted, profile=_profile(hours, effects, departures))
        return fitted.times(float(units[0]))

    def times(self, factor: float) -> "Holidays":
        return replace(self, effects=self.effects * factor, sds=self.sds * factor)

    def words(self) -> list[str]:
        count = int(self.effects.any(axis=(1, 2)).sum())
        return [f"effects of {count} holiday{'s' * (count > 1)}"] if count else ["holidays"]

    def numbers(self, n: int) -> float:
        return self.acts * (self.terms + int(np.count_nonzero(self.profile != 1)))

    def save(self, tree: dict[str, Any], document: Document) -> None:
        if not self:
            return
        tree["holidays"] = {"names": list(self.names), "terms": self.terms, **self.dating.tree()}
        document.put(f"{_ARRAY}/dates", self.dates, "int64")
        document.put(f"{_ARRAY}/effects", [self.effects, self.sds], "float64")
        document.put(f"{_ARRAY}/profile", self.profile, "float64")

    @classmethod
    def load(cls, tree: dict[str, Any], document: Document, n: int) -> "Holidays":
        if (own := tree.get("holidays")) is None:
            return cls()
        names, dating = entry(own, "names", list), Dating.of_tree(own)
        dates = document.array(f"{_ARRAY}/dates", "int64", 2, None)
        effects = document.array(f"{_ARRAY}/effects", "float64", 2, len(names), 2, None)
        profile = document.array(f"{_ARRAY}/profile", "float64", _HOURS)
        valid = (
            all(isinstance(name, str) for name in names)
            and (np.abs(dates[0].astype(np.float64)) < LATEST).all()
            and dates.size
            and ((dates[1] >= 0) & (dates[1] < len(names))).all()
            and effects.shape[-1] in range(1, 2 * _REACH + 2, 2)
            and np.isfinite(effects).all()
            and np.isfinite(profile).all()
        )
        require(valid, f"{_ARRAY} is out of range")
        return cls(
            tuple(names), dates, dating, effects[0], effects[1], profile, entry(own, "terms", int)
        )
