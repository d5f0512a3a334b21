"""Simulated series whose number of changes is known."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

import dphmm

Draw = Callable[[np.random.Generator], NDArray[Any]]
N = 300
EXPOSURE = np.repeat([1.0, 10.0], N // 2)


@dataclass(frozen=True)
class Family:
    draw: Draw
    changes: int
    target: float
    model: str = "auto"
    exposure: NDArray[np.float64] | None = None


def autoregression(rng: np.random.Generator) -> NDArray[np.float64]:
    return np.asarray(lfilter([1.0], [1.0, -0.9], rng.standard_normal(N + 100))[100:], np.float64)


def ramp(rng: np.random.Generator) -> NDArray[np.float64]:
    """A rise or fall of 3 to 30 noise SDs in all."""
    rise = rng.choice([-3, 3]) * 10 ** rng.random()
    return np.linspace(0, float(rise), N) + rng.standard_normal(N)


def paper_model(changes: list[int]) -> Draw:
    means = [1, 3, 5][: len(changes) + 1]
    return lambda rng: dphmm.simulate(150, changes, means=means, sd=np.sqrt(3), rng=rng).y


FAMILIES = {
    "white noise, 30": Family(lambda rng: rng.standard_normal(30), 0, 0.97),
    "white noise, 150": Family(lambda rng: rng.standard_normal(150), 0, 0.97),
    "white noise, 10,000": Family(lambda rng: rng.standard_normal(10_000), 0, 0.97),
    "rounded noise": Family(lambda rng: rng.standard_normal(N).round(1), 0, 0.97),
    "AR(1), 0.9": Family(autoregression, 0, 0.95),
    "noisy ramp": Family(ramp, 0, 0.95),
    "Student t(3)": Family(lambda rng: rng.standard_t(3, N), 0, 0.95),
    "Poisson, exposure rises": Family(
        lambda rng: rng.poisson(3 * EXPOSURE), 0, 0.95, exposure=EXPOSURE
    ),
    "negative binomial": Family(lambda rng: rng.negative_binomial(2, 0.2, N), 0, 0.95),
    "paper's Model 1": Family(paper_model([50]), 1, 0.95),
    "paper's Model 2": Family(paper_model([50, 100]), 2, 0.80),
    "paper's Model 2, as normal": Family(paper_model([50, 100]), 2, 0.90, "normal"),
}
