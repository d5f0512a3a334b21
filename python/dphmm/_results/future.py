"""The points that follow a fit, and what its background says of them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dphmm._background import Background, Chunk, Controls, Idle, Season
from dphmm._base import Floats, cached_property
from dphmm._results.description import Description


@dataclass(frozen=True, eq=False)
class Future:
    described: Description
    elapsed: Floats
    local: Floats
    """Both on the fitted series' clock."""
    sizes: Floats
    """The exposure or the trials, or else ones."""
    covariates: Floats
    controls: Floats
    """Both are (point, column)."""
    observed: bool = False
    """The times are real ones, and no guess from the series' spacing."""

    def __len__(self) -> int:
        return len(self.sizes)

    @property
    def gaps(self) -> Floats:
        series = self.described.record.series
        past = series.time.clock.elapsed
        return np.diff(self.elapsed, prepend=len(series) - 1 if past is None else past[-1])

    @property
    def chunk(self) -> Chunk:
        return Chunk(self.sizes, self.sizes, self.local, controls=self.controls)

    @cached_property
    def background(self) -> Background:
        record, background = self.described.record, self.described.background
        ahead = background.continued(background.history(record.series))
        if (
            len(record.series) + np.r_[0, record.changepoints][-1]
        ) // 2 in background.season.absent:
            return ahead.having(Season())  # the last regime has stopped
        return ahead

    @cached_property
    def effects(self) -> Floats:
        return self.background.effects_over(self.chunk)

    @cached_property
    def factors(self) -> Floats:
        """On each point's variance."""
        factors = self.background.noise.factors(self.chunk)
        return np.ones(len(self)) if factors is None else factors

    @property
    def idle(self) -> NDArray[np.bool_]:
        return self.described.fitted.background.part(Idle).at(self.local)

    def designs(self) -> tuple[Floats, Floats]:
        """(point, control): what the weights multiply in the history, and ahead."""
        series, controls = self.described.record.series, self.background.part(Controls)
        if not controls:
            return np.zeros((len(series), 0)), np.zeros((len(self), 0))
        return controls.design(Chunk.of(series)), controls.design(self.chunk)

    def weight_errors(self, count: int, rng: np.random.Generator) -> Floats:
        """(control, path): draws of the controls' weights, less those that were fitted."""
        covariance = self.background.part(Controls).covariance
        sds = np.sqrt(np.diag(covariance))
        units = np.where(sds > 0, sds, 1)
        variances, axes = np.linalg.eigh(covariance / units / units[:, None])
        root = sds[:, None] * axes * np.sqrt(variances.clip(0))
        return np.asarray(root @ rng.standard_normal((len(sds), count)))

    def sized(self, rates: Floats) -> Floats:
        """From (point, path) for each unit of exposure or trial."""
        series = self.described.record.series
        if series.sizes is None:
            return rates
        return np.asarray(
            self.sizes[:, None] * rates.clip(0, np.inf if series.trials is None else 1)
        )
