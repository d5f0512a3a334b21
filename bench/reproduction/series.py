"""The paper's two simulated series, and the fits of them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

import dphmm
from report import Estimate
from reproduction import runs
from reproduction.runs import UNIT_INVERSE_GAMMA, Floats, Settings

EXAMPLES = 10
THIN = 25
KEPT = "series with the true count"
NOISE_VARIANCE = 3.0
MEANS = {1: (1.0, 3.0), 2: (1.0, 3.0, 5.0)}
LENGTHS = {1: (50, 100), 2: (50, 50, 50)}


@dataclass(frozen=True)
class Case:
    changes: int
    """Also the paper's number for the model."""
    known_variance: bool

    def __str__(self) -> str:
        return f"Model {self.changes}, {'known' if self.known_variance else 'unknown'} variance"

    @property
    def model(self) -> dphmm.Normal:
        variance = NOISE_VARIANCE if self.known_variance else UNIT_INVERSE_GAMMA
        return dphmm.Normal(variance, dphmm.Flat(), UNIT_INVERSE_GAMMA)

    @property
    def parameters(self) -> dict[str, float]:
        """The true value of each that is estimated."""
        means = {f"mean {i + 1}": mean for i, mean in enumerate(MEANS[self.changes])}
        return means if self.known_variance else means | {"variance": NOISE_VARIANCE}


CASES = (Case(1, True), Case(1, False), Case(2, True), Case(2, False))


def simulate(changes: int, rng: np.random.Generator) -> Floats:
    return rng.normal(np.repeat(MEANS[changes], LENGTHS[changes]), np.sqrt(NOISE_VARIANCE))


def examples(changes: int, settings: Settings) -> list[Floats]:
    """Several, as the paper's series are unpublished and any one of ours may be unlike them."""
    rng = settings.stream(f"Model {changes}")
    return [simulate(changes, rng) for _ in range(min(EXAMPLES, settings.replications))]


def boundary_fits(case: Case, settings: Settings, **options: Any) -> list[dphmm.Fit]:
    """Of each example: 5,000 sweeps after the burn-in. Far longer runs lose true changes."""
    rng = settings.stream(f"{case}, {options}")
    return [
        runs.boundary(y, case.model, rng, draws=runs.SWEEPS // THIN, thin=THIN, **options)
        for y in examples(case.changes, settings)
    ]


def keeps_count(case: Case, fit: dphmm.Fit) -> bool:
    return bool((fit.draws["count"] == case.changes).all())


def averages(case: Case, fits: list[dphmm.Fit]) -> dict[str, object]:
    """Over the fits with the true count throughout, as only there do the regimes correspond."""
    kept = [runs.estimates(fit, "mean") for fit in fits if keeps_count(case, fit)]
    cells: dict[str, object] = {KEPT: f"{len(kept)} of {len(fits)}"}
    for name in ("alpha", "beta", *case.parameters):
        cells[name] = Estimate(*np.mean([one[name] for one in kept], axis=0)) if kept else "lost"
    return cells
