"""A series or a column, made ready to sample: its model and background, and its working values."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Self

from dphmm._background import Background, Request, Working
from dphmm._base import Integers, cached_property
from dphmm._choice import Choice, choose, reconsidered
from dphmm._models import Likelihood, Model, rescaled
from dphmm._results import Channel
from dphmm._sampling import Options
from dphmm._series import Series


@dataclass(frozen=True, eq=False)
class Prepared:
    """It keeps its prefix sums once they are built. A record keeps only its `channel`."""

    series: Series
    choice: Choice

    @classmethod
    def of(
        cls,
        series: Series,
        named: Model | None,
        request: Request,
        options: Options,
        looks: Callable[[Self], Iterable[Integers]] = lambda _: (),
    ) -> Self:
        """An automatic choice is reconsidered under each set of changes that `looks` gives."""
        prepared = cls(series, choose(series, named, request, options))
        for changes in looks(prepared) if named is None else ():
            working = prepared.working.series
            if better := reconsidered(series, prepared.choice, working, changes, request, options):
                return cls(series, better)
        return prepared

    @property
    def background(self) -> Background:
        return self.choice.background

    @cached_property
    def working(self) -> Working:
        return Working.of(self.series, self.choice.model, self.background)

    @cached_property
    def likelihood(self) -> Likelihood:
        working = self.working
        return Likelihood(rescaled(self.choice.model, working.units, to_data=False), working.series)

    def channel(self, *, resolved: bool = False) -> Channel:
        model = self.likelihood.resolved() if resolved else self.likelihood.model
        return Channel(self.series, model, self.working.units, self.background, self.choice.doubt)


def is_unchecked(named: Model | None, request: Request) -> bool:
    """Whether the choice has left it to the draws to show that a model does not fit."""
    return named is not None and request.noise in (None, "white")
