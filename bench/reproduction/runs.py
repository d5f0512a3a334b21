"""Running the paper's sampler, and reading its estimates."""

import warnings
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import dphmm
from report import Estimate

Floats = NDArray[np.float64]
UNIT_GAMMA = dphmm.Gamma(1, 1)
UNIT_INVERSE_GAMMA = dphmm.InverseGamma(1, 1)
LOST = Estimate(np.nan, np.nan)
SWEEPS = 5000
CHECKPOINTS = {"After the 1,000 of burn-in": 1000, "After 6,000 sweeps": 6000}
READINGS = {"5,000 draws, 50 sweeps apart": 50, "5,000 sweeps": 1}
"""For coal and GDP, the two meanings of 5,000 sweeps thinned by 50, as values of ``thin``.

Targets are judged on the first: its means of alpha for coal are within 0.03 of quadrature, which
would be luck from 100 draws. The second keeps every sweep, as thinning would only add noise.
"""


@dataclass(frozen=True)
class Settings:
    seed: int
    replications: int
    gdp: Path | None = None
    figures: Path | None = None

    def stream(self, name: str) -> np.random.Generator:
        """An experiment's numbers do not depend on which others are run."""
        return np.random.default_rng([self.seed, zlib.crc32(name.encode())])


def fit(y: Any, model: dphmm.Model, rng: np.random.Generator, **options: Any) -> dphmm.Fit:
    """One chain. The models are the paper's, so advice to use another is of no use here."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dphmm.MisfitWarning)
        return dphmm.fit(y, model, chains=1, threads=1, progress=False, rng=rng, **options)


def boundary(y: Any, model: dphmm.Model, rng: np.random.Generator, **options: Any) -> dphmm.Fit:
    """From 10 regimes, with the paper's priors and run lengths unless others are given."""
    paper = {"alpha": UNIT_GAMMA, "beta": UNIT_GAMMA, "warmup": SWEEPS, "draws": SWEEPS}
    with warnings.catch_warnings():
        # Losing a change in mid-run is what the count tables measure.
        warnings.filterwarnings("ignore", "The chains disagree", dphmm.ConvergenceWarning)
        return fit(y, model, rng, method="boundary", initial_regimes=10, **(paper | options))


def last_count(y: Any, model: dphmm.Model, rng: np.random.Generator, **options: Any) -> int:
    return len(boundary(y, model, rng, draws=1, **options).partition(0, 0))


def shares(counts: list[int]) -> Floats:
    """Of 0, 1, 2, and 3 or more changes."""
    return np.bincount(np.minimum(counts, 3), minlength=4) / len(counts)


def percentages(values: Any) -> str:
    return " / ".join(f"{100 * value:.1f}" for value in values)


def estimates(result: dphmm.Fit, *parameters: str) -> dict[str, Estimate]:
    """Regime parameters as "name 1", "name 2", ..., and then the shared ones."""
    table = result.segments
    own = {
        f"{name} {i + 1}": Estimate(mean, sd)
        for name in parameters
        for i, (mean, sd) in enumerate(zip(table[name], table[f"{name}_sd"], strict=True))
    }
    return own | {name: Estimate(x.mean(), x.std()) for name, x in result.draws.items()}


def share_with(result: dphmm.Fit, changes: int) -> str:
    return f"{np.mean(result.draws['count'] == changes):.1%}"


def replicate(y: Any, model: dphmm.Model, rng: np.random.Generator, runs: int) -> list[str]:
    """The percentages of each count at each of the CHECKPOINTS, over runs on one series."""
    # A draw is one sweep past the warm-up.
    return [
        percentages(shares([last_count(y, model, rng, warmup=sweeps - 1) for _ in range(runs)]))
        for sweeps in CHECKPOINTS.values()
    ]
