"""All that a fit found, as plain data: what is pickled and saved, and what every view reads."""

import re
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from dphmm._background import Background, Working
from dphmm._base import Floats, Integers, cached_property, checks
from dphmm._choice import Weighed
from dphmm._models import Likelihood, Model
from dphmm._sampling import Sample
from dphmm._series import Series, Table
from dphmm._shapes import Symbols, Tempered


class Places(NamedTuple):
    """Changes, each with its probability and the interval of its location."""

    changepoints: Integers
    probability: Floats
    lower: Integers
    upper: Integers


@dataclass(frozen=True)
class Limits:
    min_size: float | str | None = None
    max_changes: int | None = None
    screened: Any = None
    """The `Findings` that `worse`, `since` and `strict` have left, in place of all. Not saved."""

    def __post_init__(self) -> None:
        if self.max_changes is not None:
            object.__setattr__(
                self, "max_changes", checks.integer(self.max_changes, "max_changes", 0)
            )
        size = self.min_size
        if isinstance(size, str):
            if not re.fullmatch(r"(\d+\.?\d*|\.\d+) ?%", size):
                raise ValueError(
                    f'min_size must be a number or a percentage such as "5%", not {size!r}'
                )
        elif size is not None:
            if (size := checks.number(size, "min_size", positive=False)) < 0:
                raise ValueError(
                    f"min_size cannot be negative: {size:g} would be reached by a fall too"
                )
            object.__setattr__(self, "min_size", size)

    def __bool__(self) -> bool:
        return bool(self.min_size) or self.max_changes is not None or self.screened is not None

    def shortfall(self, sizes: Floats, before: Floats) -> Floats:
        """Each size over the least allowed."""
        size = self.min_size or 0.0
        least = float(size[:-1]) / 100 * np.abs(before) if isinstance(size, str) else size
        with np.errstate(all="ignore"):
            return np.asarray(np.nan_to_num(np.abs(sizes) / least, nan=np.inf))


@dataclass(frozen=True, eq=False)
class Channel:
    """A series, or one column of a table, and what describes it within a regime."""

    given: Series
    model: Model
    """In working units (see `Series.in_working_units`)."""
    units: Floats
    background: Background
    doubt: str | None = None
    """Why the model may not describe the data."""

    @cached_property
    def series(self) -> Series:
        """Outliers included, and without what the user left out."""
        return self.background.seen(self.given)

    @cached_property
    def symbols(self) -> Symbols:
        return Symbols.of(self.series.values)

    def likelihood(self) -> Likelihood:
        """What the sampler saw, unless it saw the symbols."""
        return Likelihood(self.model, Working.of(self.series, self.model, self.background).series)


@dataclass(frozen=True, eq=False, kw_only=True)
class Record(Sample):
    """Partitions, and the channels that share them. Log densities are of the data as given."""

    channels: tuple[Channel, ...]
    """A series has one, whose model has its defaults resolved."""
    candidates: tuple[Weighed, ...]
    """What "auto" weighed, best first."""

    limits: Limits = Limits()
    before_limits: Places | None = None
    """The changes that were reported, if `min_size` or `max_changes` has since cut them down."""
    sizes: Any = None
    """The `Sizes` of the changes, if they were worked out while the prefix sums were at hand."""
    regime_summaries: Floats | None = None
    """(regime, parameter, 4): mean, SD, lower, upper. Computed on demand if absent."""

    @property
    def data(self) -> Series | Table:
        """What was fitted: its length, time, name and source."""
        return self.channels[0].given

    @property
    def doubts(self) -> list[str]:
        return [channel.doubt for channel in self.channels if channel.doubt]

    @property
    def places(self) -> Places:
        return Places(self.changepoints, self.probability, self.lower, self.upper)

    def reporting(self, places: Places, before_limits: Places | None) -> Self:
        changepoints, probability, lower, upper = places
        return replace(
            self,
            changepoints=changepoints,
            probability=probability,
            lower=lower,
            upper=upper,
            before_limits=before_limits,
            regime_summaries=None,
            sizes=None,
        )

    @property
    def unlimited(self) -> Self:
        whole = self if self.before_limits is None else self.reporting(self.before_limits, None)
        return replace(whole, limits=Limits()) if self.limits else whole

    @cached_property
    def typical(self) -> Floats:
        """The median of each hyperparameter."""
        return self.hyperparameters.medians()

    # The rest is for a record of one channel.

    @property
    def channel(self) -> Channel:
        (only,) = self.channels
        return only

    def with_channel(self, **changes: Any) -> "Record":
        return replace(self, channels=(replace(self.channel, **changes),))

    @property
    def series(self) -> Series:
        return self.channel.series

    @property
    def model(self) -> Model:
        return self.channel.model

    @property
    def units(self) -> Floats:
        return self.channel.units

    @property
    def background(self) -> Background:
        return self.channel.background

    @property
    def table_model(self) -> Model:
        """The one whose parameters the table of regimes shows."""
        return self.background.model_of_values(self.model)

    @property
    def parameter_names(self) -> list[str]:
        return Likelihood(self.table_model, self.series).parameter_names

    @property
    def as_given(self) -> Likelihood:
        """For names and traits, which need no pass over the data."""
        return Likelihood(self.model, self.series)

    def likelihood(self) -> Likelihood:
        return self.channel.likelihood()

    def tempered(self) -> Tempered:
        """For a record of shapes: the model of its symbols."""
        return Tempered.given(self.channel.symbols, self.unlimited.changepoints)
