"""Series that explain ours, with weights that hold throughout."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dphmm._background import season_search
from dphmm._background.part import Chunk, Listed, Regressed
from dphmm._background.regression import stepwise
from dphmm._base import Document, Floats, require
from dphmm._series import Series

_ARRAY = "background/controls"
_MOST_ROWS = 8192
_STRETCHES = 8
"""The weights of a longer series come from so many stretches of it."""
_WILD = 15.0
_FOLLOWED = 3.0
"""Both in median distances between neighbours."""


class Uncontrolled(Listed):
    """The points at which a control is missing."""

    option = "controls"
    array = f"{_ARRAY}/missing"
    unseen = True

    @classmethod
    def of(cls, series: Series) -> "Uncontrolled":
        seen = ~np.isnan(series.values)
        gaps = {name: np.isnan(column) & seen for name, column in series.controls.items()}
        positions = np.flatnonzero(np.any(list(gaps.values()), axis=0))
        if 2 * len(positions) > seen.sum():
            worst = max(gaps, key=lambda name: gaps[name].sum())
            raise ValueError(
                f"controls are missing at {len(positions):,} of the {seen.sum():,} points, and "
                f"{worst!r} at {gaps[worst].sum():,}: fill its gaps, or leave it out"
            )
        return cls(positions)

    def words(self) -> list[str]:
        count = len(self.positions)
        return [f"{count:,} point{'s' * (count > 1)} left out for a missing control"]


def _are_tame(table: Floats) -> NDArray[np.bool_]:
    """Which points have no spike in a control, whose leverage would hide what it explains.

    Spikes that the values in the first row follow are no fault.
    """
    padded = np.pad(table, ((0, 0), (1, 1)), "reflect")
    before, after = padded[:, :-2], padded[:, 2:]
    beyond = table - table.clip(np.minimum(before, after), np.maximum(before, after))
    usual = np.median(np.abs(table - before), axis=1, keepdims=True)
    spikes = np.sign(beyond[1:]) * ((np.abs(beyond) > _WILD * usual) & (usual > 1e-9))[1:]
    followed = np.abs(spikes @ beyond[0]) > _FOLLOWED * usual[0] * np.linalg.norm(spikes, axis=1)
    return np.asarray(~spikes[~followed].any(axis=0))


def _none() -> Floats:
    return np.zeros(0)


@dataclass(frozen=True, eq=False)
class Controls(Regressed):
    weights: Floats = field(default_factory=_none)
    """0 for a control that explains too little."""
    covariance: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    centres: Floats = field(default_factory=_none)
    floors: Floats = field(default_factory=_none)
    """Positive for a control whose logs are taken, down to this value."""

    option = "controls"

    @classmethod
    def of(cls, series: Series) -> "Controls":
        zeros = np.zeros(len(series.controls))
        return cls(zeros, np.diag(zeros), zeros, zeros)

    def __bool__(self) -> bool:
        return bool(len(self.weights))

    @property
    def acts(self) -> bool:
        return bool(self.weights.any())

    def design(self, chunk: Chunk) -> Floats:
        """(point, control): what the weights multiply."""
        assert chunk.controls is not None
        columns, logged = chunk.controls - self.centres, self.floors > 0
        logs = np.log(np.maximum(chunk.controls[:, logged], self.floors[logged]))
        columns[:, logged] = logs - self.centres[logged]
        return columns

    def over(self, chunk: Chunk) -> Floats:
        # Column by column, so that the rounding does not depend on the chunk's length.
        terms = (weight * x for weight, x in zip(self.weights, self.design(chunk).T, strict=True))
        return sum(terms, np.zeros(len(chunk.values)))

    def fitted(self, series: Series, values: Floats, *, logged: bool, seasonal: bool) -> "Controls":
        chunk, blank = Chunk.of(series), Controls.of(series)
        assert chunk.controls is not None
        least = np.nanmin(chunk.controls, axis=0)
        blank = replace(blank, floors=np.where(logged & (least > 0), least / 1000, 0))
        design, count = blank.design(chunk), len(least)
        table = np.array([values, *design.T, *series.covariates.values()])
        rows = np.flatnonzero(np.isfinite(table).all(axis=0))
        if len(rows) < stepwise.FEWEST:
            return blank
        if len(rows) > _MOST_ROWS:
            parts = np.array_split(rows, _STRETCHES)
            rows = np.concatenate([part[: _MOST_ROWS // _STRETCHES] for part in parts])
        clock, periods = series.time.clock, []
        if seasonal:
            periods = season_search.brief_periods(len(series), clock)
            periods = periods or list(season_search.find(values, clock).periods)
        table, units = stepwise.standardised(table[:, rows])
        if (tame := _are_tame(table[: 1 + count])).sum() >= stepwise.FEWEST:
            rows, table = rows[tame], table[:, tame]
        table, rest = stepwise.standardised(
            stepwise.without_cycles(table, chunk.wall[rows], periods)
        )
        units = units * rest
        wanted = stepwise.Matrix(table[1 : 1 + count], np.full(count, 2 + math.log(count)))
        chosen, weights, covariance = stepwise.select(table[0], wanted, table[1 + count :])
        factors = np.zeros((count, len(chosen)))
        factors[chosen, np.arange(len(chosen))] = units[0] / units[1 + chosen]
        with np.errstate(over="ignore", invalid="ignore"):
            covariance = np.nan_to_num(factors @ covariance @ factors.T)
        centres = (design[rows] / len(rows)).sum(axis=0)
        return Controls(factors @ weights, covariance, centres, blank.floors)

    def times(self, factor: float) -> "Controls":
        return replace(
            self, weights=self.weights * factor, covariance=self.covariance * factor * factor
        )

    def words(self) -> list[str]:
        used, count = np.count_nonzero(self.weights), len(self.weights)
        return [f"{used} of {count} control{'s' * (count > 1)} used"]

    def numbers(self, n: int) -> float:
        return int(np.count_nonzero(self.weights))

    def save(self, tree: dict[str, Any], document: Document) -> None:
        if self:
            rows = [self.weights, self.centres, self.floors, *self.covariance]
            document.put(_ARRAY, rows, "float64")

    @classmethod
    def load(cls, tree: dict[str, Any], document: Document, n: int) -> "Controls":
        if (rows := document.optional_floats(_ARRAY, None, None)) is None:
            return cls()
        require(len(rows) == rows.shape[1] + 3, f"{_ARRAY} has the wrong shape")
        require(np.isfinite(rows).all(), f"{_ARRAY} is out of range")
        return cls(rows[0], rows[3:], rows[1], rows[2])
