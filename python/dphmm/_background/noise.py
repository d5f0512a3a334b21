"""The noise about the regimes' lines: a wander plus white noise. See the core's `Noise`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dphmm import _core
from dphmm._background.part import Chunk, History, Part
from dphmm._background.season import Season
from dphmm._base import (
    Document,
    Floats,
    Integers,
    Positions,
    amended,
    entry,
    optional_entry,
    require,
)
from dphmm._models import InverseGamma, Model, traits
from dphmm._series import ModelNoise, Series

NOISES = ("white", "correlated", "drifting")
_SHARES = ("persistence", "wander", "sampling")
_MARKS = ("heavy", "uneven")
_WEIGHTS = "background/weights"
SHARED_SHAPE = 5.0
"""Where a fit had one variance, a new regime's is likely to be near it."""
_MEMORIES = 12
"""A wander that the series cannot forget this many times over is a drift."""
_LEAST_SPREAD = 0.5
"""A quiet phase may not outweigh the rest: a change need not show in it."""


class Smoothed(NamedTuple):
    innovations: Floats
    wander: Floats
    doubt: Floats
    """The wander's variance given the data, over the noise's."""


def smoothed(series: Series, errors: Floats, changepoints: Positions | Integers) -> Smoothed:
    """What the regimes' lines leave of a working series, split by the Kalman smoother."""
    return Smoothed(*_core.trace_noise(errors, series.noise.to_core(), changepoints))


def _product(first: Floats, second: Floats | None) -> Floats:
    """Of factors on a variance, within the range that the core takes."""
    return np.asarray(np.clip(first if second is None else first * second, 1e-4, 1e4))


@dataclass(frozen=True, eq=False)
class Noise(Part):
    persistence: float = 0.0
    """What the wander keeps from one step to the next. At 1 it drifts."""
    wander: float = 0.0
    """The share of the variance that goes into the wander at each step."""
    sd: float | None = None
    """On the background's scale. None leaves it to the model."""
    shared: bool = False
    """That SD holds in every regime."""
    tolerant: bool = False
    """That SD is the one at long range, as in some results and monitors of version 0.2."""
    spread: Season = field(default_factory=Season)
    """The cycles in the SD, relative to its mean."""
    sampling: float = 0.0
    """The share of a rate's white variance that shrinks as its exposure or trials grow."""
    typical_size: float | None = None
    """The size whose variance is the stated one. None takes the harmonic mean of those given."""
    weights: Floats | None = None
    """A factor on the variance of each fitted point, with a mean of 1."""
    heavy: bool = False
    uneven: bool = False
    """What those stand for: heavy tails, and a volatility that wanders."""

    @property
    def kind(self) -> str:
        """One of NOISES, or "bursty"."""
        if self.tolerant:
            return "bursty"
        if self.persistence == 1:
            return "drifting"
        return "correlated" if self.wander else "white"

    @property
    def wanders(self) -> bool:
        return bool(self.wander)

    @property
    def lingers(self) -> bool:
        """A sharp step then shows best beside the change, and not in the regimes' means."""
        return self.persistence > 0.9

    @property
    def accumulates(self) -> bool:
        """Each value is mostly the last one plus a step."""
        return self.wander > 0.5 and self.persistence > 0.8

    @property
    def scatter(self) -> float:
        """The variance of a value about its level, over the regime's variance."""
        lasting = 0 if self.persistence == 1 else self.wander / (1 - self.persistence**2)
        return 1 - self.wander + lasting

    @property
    def spread_factor(self) -> float:
        """The same, but under drift of what each step adds."""
        return 1.0 if self.persistence == 1 else self.scatter

    @property
    def key(self) -> tuple[float | bool | None, ...]:
        """Equal for noises that give a series the same likelihood."""
        return self.persistence, self.wander, self.sd, self.shared, self.tolerant

    def varies_under(self, model: Model) -> bool:
        """Whether each regime has a variance of its own."""
        return traits(model).varying_variance and not self.shared

    def with_own_variances(self) -> "Noise":
        return replace(self, shared=False)

    def times(self, factor: float) -> "Noise":
        return replace(self, sd=self.sd and self.sd * factor)

    def unsized(self) -> "Noise":
        """Its shape alone."""
        return Noise(self.persistence, self.wander, sampling=self.sampling)

    def factors(self, chunk: Chunk) -> Floats | None:
        """On each point's variance, from its size and from the cycles in the SD."""
        factors = None
        if self.spread:
            factors = np.maximum(1 + self.spread.over(chunk), _LEAST_SPREAD) ** 2
        if chunk.sizes is not None and self.sampling:
            inverse = 1 / np.where(chunk.sizes > 0, chunk.sizes, np.nan)
            typical = np.nanmean(inverse) if self.typical_size is None else 1 / self.typical_size
            own = 1 - self.sampling + self.sampling * np.nan_to_num(inverse / typical, nan=1)
            factors = _product(own, factors)
        return self.weighted(factors)

    def weighted(self, factors: Floats | None) -> Floats | None:
        return factors if self.weights is None else _product(self.weights, factors)

    def on(self, working: Series, unit: float = 1.0) -> Series:
        """A working series under this noise. It keeps its times and factors."""
        # Without its outliers, a series' units may be far smaller.
        sd = None if self.sd is None else min(max(self.sd / unit, 1e-100), 1e100)
        times, factors = working.noise.times, None if self.tolerant else working.noise.factors
        noise = ModelNoise(self.persistence, self.wander, sd, self.shared, times, factors)
        return amended(working, noise=noise)

    def fitted(
        self,
        working: Series,
        kinds: Mapping[str, float],
        changepoints: Positions | Integers,
        *,
        trend: bool,
    ) -> tuple[str, "Noise"]:
        """The likeliest with one SD for all regimes, among kinds with these log prior weights."""
        white, times = Noise().on(working).noise.to_core(), working.noise.times
        span = len(working) if times is None else float(times[-1])
        longest = {"white": None, "correlated": span / _MEMORIES, "drifting": math.inf}
        fits = {
            k: _core.fit_noise(working.values, white, changepoints, trend, longest[k])
            for k in kinds
        }
        kind = max(kinds, key=lambda name: fits[name][-1] + kinds[name])
        persistence, wander, variance, _ = fits[kind]
        # An exact fit gets the variance that the core's default prior would leave it.
        least = 2 * _core.noise_sd(working.values) ** 2 / len(working)
        sd = math.sqrt(least if variance < 1e-6 * least else variance)
        return kind, replace(self, persistence=persistence, wander=wander, sd=sd, shared=True)

    def refined(self, coarse: "Noise", width: int, steps: float, steps_sd: float) -> "Noise":
        """From that of the means of blocks of `width` points, which last so many `steps`."""
        if not coarse.sd:
            return self
        if not coarse.wander:
            return replace(self, sd=coarse.sd * math.sqrt(width), shared=True)
        # What the wander gains over a block is spread over its points; the white noise adds up.
        kept = coarse.persistence ** (1 / steps)
        share = 1 / steps if kept == 1 else (1 - kept**2) / (1 - coarse.persistence**2)
        wander, white = coarse.wander * share, (1 - coarse.wander) * width
        # A fast drift hides the white noise from the blocks, but not from the steps between points.
        white = max(white, (steps_sd / coarse.sd) ** 2 - wander / 2)
        share, sd = min(wander / (wander + white), 0.9999), coarse.sd * math.sqrt(wander + white)
        return Noise(kept, share, sd, shared=True, sampling=self.sampling)

    def level_from(self, seen: NDArray[np.bool_], *, ahead: bool) -> tuple[Floats, Floats]:
        """The steady filter's weights on (distance, place), and the variance of what they give.

        That is the wander at each place, by the points on one side. `ahead` is one step past them.
        """
        weights = seen * max(1 - self.gain, 1e-9) ** np.maximum(np.cumsum(seen, axis=0) - 1, 0)
        total = weights.sum(axis=0)
        weights = weights / np.where(total > 0, total, 1)
        doubt = (1 - self.wander) * np.maximum(self.gain, (weights**2).sum(axis=0))
        return weights, doubt + self.wander * ahead

    @property
    def gain(self) -> float:
        """Of the steady Kalman filter, taking the wander for a drift."""
        white = 1 - self.wander
        predicted = (self.wander + math.sqrt(self.wander**2 + 4 * self.wander * white)) / 2
        return predicted / (predicted + white)

    def taken_up(self, gap: Floats) -> Floats:
        """How much of a gap between a line and the data the wander makes up at the last point."""
        return gap if self.persistence == 1 else self.wander * gap

    def moved_on(self, elapsed: float, changed: NDArray[np.bool_]) -> tuple[Floats, Floats]:
        """For each path, the factor on its wander and the variance added. A change resets it."""
        kept = self.persistence
        carry = kept**elapsed
        initial = self.wander / (1 - kept**2) if kept < 1 else 1.0
        added = initial * (1 - carry**2) if kept < 1 else self.wander * elapsed
        return carry * ~changed, np.where(changed, initial, added)

    @property
    def white(self) -> float:
        """The share of the variance that is forgotten at once."""
        return 1 - self.wander

    def for_filter(self, model: Model, n: int) -> dict[str, Any]:
        """The stream filter's settings, after a fit of n points."""
        variance, kept = getattr(model, "variance", None), self.persistence
        shape: float | None = (
            max(variance.shape, 1.0) if isinstance(variance, InverseGamma) else 1.0
        )
        if self.tolerant or (isinstance(variance, float) and self.sd is None):
            shape = None  # the variance is fixed
        elif not self.varies_under(model):
            shape = SHARED_SHAPE
        # Too little memory makes false alarms, so the estimate gets its bias and its error back.
        if self.kind == "correlated":
            kept = max(
                kept, min(kept + (1 + 3 * kept) / n + math.sqrt((1 - kept**2) / n), 1 - 1 / n)
            )
        return {"shape": shape, "persistence": kept, "wander": self.wander}

    def words(self) -> list[str]:
        kind = [] if self.kind == "white" else [f"{self.kind} noise"]
        return kind + ["heavy tails"] * self.heavy + ["wandering volatility"] * self.uneven

    def numbers(self, n: int) -> float:
        return self.spread.numbers(n) + {"correlated": 2, "drifting": 1}.get(self.kind, 0)

    def continued(self, history: History) -> "Noise":
        sizes = np.ones(1) if history.sizes is None else history.sizes
        return replace(self, weights=None, typical_size=1 / float(np.mean(1 / sizes[sizes > 0])))

    def save(self, tree: dict[str, Any], document: Document) -> None:
        self.spread.save_as("spread", tree, document)
        tree.update(sd=self.sd, shared=bool(self.shared), tolerant=bool(self.tolerant))
        tree.update({name: float(getattr(self, name)) for name in _SHARES})
        tree.update({name: True for name in _MARKS if getattr(self, name)})
        if self.weights is not None:
            document.put(_WEIGHTS, self.weights, "float64")
        if self.typical_size is not None:
            tree["typical_size"] = self.typical_size

    @classmethod
    def load(cls, tree: dict[str, Any], document: Document, n: int) -> "Noise":
        settings: dict[str, Any] = {name: entry(tree, name, float) for name in _SHARES}
        for name, share in settings.items():
            require(0 <= share <= 1, f"{name} is out of range")
        for name in ("sd", "typical_size"):
            settings[name] = size = optional_entry(tree, name, float)
            require(size is None or 0 < size < math.inf, f"{name} is out of range")
        settings |= {name: entry(tree, name, bool) for name in ("shared", "tolerant")}
        settings |= {name: bool(optional_entry(tree, name, bool)) for name in _MARKS}
        settings["weights"] = weights = document.optional_floats(_WEIGHTS, n)
        valid = weights is None or ((weights > 0) & (weights < math.inf)).all()
        require(valid, f"{_WEIGHTS} is out of range")
        return cls(**settings, spread=Season.load_as("spread", tree, document, n))
