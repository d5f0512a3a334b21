"""New points on their way to the core's filter: through a fit's background, and into its units."""

from dataclasses import dataclass

import numpy as np

from dphmm._background import Background, Carry, Chunk, scatter
from dphmm._base import Floats
from dphmm._watching.core import Observations
from dphmm._watching.points import Points

LARGEST = 1e50
MOST_COUNTED = 1e12


def running(start: float, steps: Floats) -> Floats:
    """Summed one by one, so that the rounding does not depend on where a call begins."""
    return np.concatenate([[start], steps]).cumsum()[1:]


@dataclass(frozen=True, eq=False)
class Preparation:
    background: Background
    """As it continues from the history."""
    gaussian: bool
    grain: float = 0.0
    """What the values are rounded to."""
    centres: tuple[float, ...] = (0.0,)
    units: tuple[float, ...] = (1.0,)
    """Of the values on their scale, and of each covariate."""
    rounding: bool = False
    """A value that is no count becomes one of the nearest, by a dither that keeps the mean."""

    def jitter(self, first: int, count: int) -> Floats | None:
        return self.grain * scatter(np.arange(first, first + count)) if self.grain else None

    def on_scale(self, working: Floats) -> Floats:
        return self.centres[0] + self.units[0] * working

    def unscaled(self, working: Floats, effects: Floats | float = 0.0) -> Floats:
        """In the data's units, for each unit of exposure or trial."""
        return self.background.scale.inverse(self.on_scale(working) + effects)

    def __call__(
        self, points: Points, gaps: tuple[Floats, Floats] | None, first: int, carry: Carry
    ) -> tuple[Observations, Carry]:
        background, count = self.background, len(points.values)
        real, wall = gaps or (np.ones(count),) * 2
        local = running(carry.local, wall)
        # In 1024ths of a step, whose sums are exact.
        elapsed = (
            None if background.is_forgetful else running(carry.since, np.rint(real * 1024) / 1024)
        )
        jitter = self.jitter(first, count)
        chunk = Chunk(points.values, points.sizes, local, elapsed, first, jitter, points.controls)
        with np.errstate(all="ignore"):
            values, weights, carry = background.forward(
                chunk, carry._replace(local=float(local[-1])), gaussian=self.gaussian
            )
            if not self.gaussian:
                if self.rounding:
                    values = values.clip(0, MOST_COUNTED)
                    dither = scatter(np.arange(first, first + count)) + 0.5
                    values = np.floor(values) + (values % 1 > dither)
                return Observations(values, weights), carry
            values = ((values - self.centres[0]) / self.units[0]).clip(-LARGEST, LARGEST)
            if (covariates := points.covariates) is not None:
                covariates = (covariates - self.centres[1:]) / self.units[1:]
                covariates = covariates.clip(-LARGEST, LARGEST)
        spacing = real if gaps and background.spaced else None
        return Observations(values, weights, spacing, covariates), carry
