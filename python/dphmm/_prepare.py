"""A series or a column, made ready to sample: its model and background, and its working values."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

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

    given: Series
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
        masks = request.masks(series)
        seen = Background().having(*masks).seen(series)
        if masks and np.isnan(seen.values).all() and not np.isnan(series.values).all():
            raise ValueError(f"{masks[0].option} leaves no value to fit")
        choice = choose(seen, named, request, options)
        if masks:
            choice = replace(choice, background=choice.background.having(*masks))
        prepared = cls(series, choice)
        for changes in looks(prepared) if named is None else ():
            working = prepared.working.series
            if better := reconsidered(seen, prepared.choice, working, changes, request, options):
                return cls(series, better)
        return prepared

    @property
    def background(self) -> Background:
        return self.choice.background

    @cached_property
    def series(self) -> Series:
        return self.background.seen(self.given)

    @cached_property
    def working(self) -> Working:
        return Working.of(self.series, self.choice.model, self.background)

    @cached_property
    def likelihood(self) -> Likelihood:
        working = self.working
        return Likelihood(rescaled(self.choice.model, working.units, to_data=False), working.series)

    def changepoints(self, options: Options) -> Integers:
        """Those that it shows by itself."""
        found, _ = self.likelihood.core.search(Options(threads=options.threads).to_core())
        return found.astype(np.int64)

    def channel(self, *, resolved: bool = False) -> Channel:
        model = self.likelihood.resolved() if resolved else self.likelihood.model
        return Channel(self.given, model, self.working.units, self.background, self.choice.doubt)


def is_unchecked(named: Model | None, request: Request) -> bool:
    """Whether the choice has left it to the draws to show that a model does not fit."""
    return named is not None and request.noise in (None, "white")
