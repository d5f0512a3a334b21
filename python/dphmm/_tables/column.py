"""One column, as it would be fitted by itself."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from dphmm import _core
from dphmm._background import (
    Background,
    Idle,
    Linear,
    Rank,
    RateOfChange,
    Request,
    as_rates,
    nowhere,
)
from dphmm._base import Floats, Integers, cached_property
from dphmm._choice import Choice, Residuals, excerpt_rows
from dphmm._models import MeanVariance, Model, Normal
from dphmm._prepare import Prepared
from dphmm._sampling import Options
from dphmm._series import Series

_PLAIN = 3.0
"""Standard errors within which residuals pass as normal, or as white."""
_FEW_OUTLIERS = 2
_STEEP = 2.0
"""Interdecile ranges of the noisier side: about 5 SDs."""
_LASTING = 4
"""Points, which give a regime a spread."""


@contextmanager
def _blaming(series: Series) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"column {series.name!r}: {error}") from error


def _varies(values: Floats) -> bool:
    return any(np.fmin.reduce(x) < np.fmax.reduce(x) for x in (values[:100], values))


class Column(Prepared):
    @classmethod
    def searched(
        cls, series: Series, named: Model | None, request: Request, options: Options
    ) -> "Column":
        with _blaming(series):
            column = cls.of(series, named, request, options, lambda x: [x.changepoints(options)])
        if named is not None:
            return column.describable()
        if column.is_ranked and request.scale is None and column.is_steep(options):
            return cls.searched(series, named, replace(request, scale="linear"), options)
        return column

    def under(self, background: Background) -> "Column":
        return Column(self.given, replace(self.choice, background=background))

    def describable(self) -> "Column":
        """A constant adds no evidence, so it need not suit the model, as waits of 0 do not."""
        if not _varies(self.series.values):
            try:
                _ = self.core
            except ValueError:
                return Column(
                    self.given, Choice(Normal(), Background().having(*self.background.given))
                )
        return self

    @property
    def core(self) -> _core.Model:
        with _blaming(self.series):
            return self.likelihood.core

    @property
    def values(self) -> Floats:
        """On its scale, and without its season and outliers."""
        return as_rates(self.working.series).values

    @cached_property
    def varies(self) -> bool:
        return _varies(self.series.values) and _varies(self.values)

    @property
    def is_flat(self) -> bool:
        """Whether its regimes are levels in white noise."""
        kind = self.likelihood.traits
        return not (kind.lags or kind.trend) and self.background.noise.kind == "white"

    @property
    def is_ranked(self) -> bool:
        return isinstance(self.background.scale, Rank)

    @property
    def whole_values(self) -> Floats:
        """With its outliers, and with its ties unless a season was taken from its ranks."""
        background = self.background.with_outliers(nowhere())
        if self.is_ranked and not background.effects:
            background = replace(background, scale=Linear())
        return self.under(background).values

    def is_steep(self, options: Options) -> bool:
        """Whether it has a step that ranks would shrink, until other columns drew it to theirs."""
        values = self.series.values if self.is_ranked else self.values
        regimes = (x[~np.isnan(x)] for x in np.split(values, self.changepoints(options)))
        quantiles = [np.quantile(x, [0.1, 0.5, 0.9]) for x in regimes if len(x) >= _LASTING]
        low, median, high = np.reshape(quantiles, (-1, 3)).T
        widths = high - low
        return bool((np.abs(np.diff(median)) > _STEEP * np.maximum(widths[:-1], widths[1:])).any())

    def plainer(self, changepoints: Integers, request: Request, options: Options) -> "Column":
        """The column as ranks in white noise, if it is that between the changes of the whole table.

        By itself, a column can take many faint changes for drift, or for skew that logs mend.
        """
        background = self.background
        asked = request.noise not in (None, "white") and not self.is_flat
        timed = (
            background.effects
            or background.part(Idle)
            or isinstance(background.scale, RateOfChange)
        )
        if asked or timed or not (self.varies and self.likelihood.traits.gaussian):
            return self
        rows = excerpt_rows(self.values)
        if len(rows) < len(self.series):  # a long series shows its changes by itself
            return self
        tame = self.is_flat and len(background.outliers) <= _FEW_OUTLIERS
        if tame and Residuals.of(self.likelihood, changepoints).oddness < _PLAIN:
            return self
        if self.is_steep(options):
            return self
        ranks = Background(Rank()).having(*background.given)
        best = max(
            (Column(self.given, Choice(model, ranks)) for model in (Normal(), MeanVariance())),
            key=lambda x: x.core.log_marginal(changepoints, x.core.hyperparameters),
        )
        left = Residuals.of(best.likelihood, changepoints)
        return self if max(left.echo, left.memory) > _PLAIN else best

    def with_own_variances(self) -> "Column":
        if type(self.choice.model) is not Normal or not self.is_flat:
            return self
        background = replace(self.background, noise=self.background.noise.with_own_variances())
        return Column(self.given, replace(self.choice, model=MeanVariance(), background=background))

    def without(self, rows: Integers) -> "Column | None":
        """None if nothing is left of it."""
        if not len(rows):
            return self
        if np.isnan(np.delete(self.values, rows)).all():
            return None
        outliers = np.union1d(self.background.outliers, rows)
        return self.under(self.background.with_outliers(outliers))
