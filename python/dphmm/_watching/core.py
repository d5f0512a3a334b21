"""What the core's filter takes, by name."""

from typing import NamedTuple

from dphmm import _core
from dphmm._base import Floats


class Observations(NamedTuple):
    """In the core's units."""

    values: Floats
    sizes: Floats | None = None
    """Exposure or trials; under normal noise, factors on the variance."""
    gaps: Floats | None = None
    covariates: Floats | None = None


class RateSettings(NamedTuple):
    family: int
    """Its place in `FAMILIES`."""
    shape: float = 1.0
    rate: float = 1.0
    dispersion: float = 1.0
    learn_noise: bool = False


class LevelSettings(NamedTuple):
    """The core's `LevelOptions`."""

    variance: float
    shape: float | None
    prior_mean: list[float]
    prior_variance: list[float]
    trend: bool = False
    order: int = 0
    persistence: float = 0.0
    wander: float = 0.0
    learn_noise: bool = False
    """Of `MonitorOptions`. A monitor that was saved without it goes on without."""


def catch_up(watcher: _core.Watcher, observations: Observations, first: int) -> None:
    """Takes the rest of those that begin at index `first`, and puts off any alarm."""
    count = len(observations.values)
    while (taken := watcher.size() - first) < count:
        if watcher.run(observations, taken, count) is not None:
            watcher.defer()
