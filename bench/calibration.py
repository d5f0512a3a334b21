"""Check that method "mcmc" samples its posterior, and that its 95% intervals cover.

The exit status is 1 if a check fails.
"""

import argparse
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import stats

import dphmm
from report import Targets, table

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

POINTS = 80
ALPHA, BETA = dphmm.Gamma(4, 0.2), dphmm.Gamma(4, 3)
DRAWS, THIN, BINS = 99, 20, 10
LEVEL = 0.01
"""Of each scenario's test, shared among its quantities by Bonferroni's rule."""

JUMPS = (0.5, 0.75, 1.0, 1.5, 2.0, 3.0)
SPACING, JITTER = 200, 30
COVERAGE = (0.92, 0.99)


@dataclass(frozen=True)
class Scenario:
    simulate: Callable[[Integers, np.random.Generator], tuple[Floats, dict[str, float]]]
    """From the regimes' lengths, a series and the shared parameters behind it."""
    model: dphmm.Model
    alpha: dphmm.Gamma = ALPHA


def normal(lengths: Integers, rng: np.random.Generator) -> tuple[Floats, dict[str, float]]:
    variance = 2 / rng.gamma(3)
    means = rng.normal(0, 2, len(lengths))
    return rng.normal(np.repeat(means, lengths), np.sqrt(variance)), {"variance": variance}


def hierarchical(lengths: Integers, rng: np.random.Generator) -> tuple[Floats, dict[str, float]]:
    spread = 8 / rng.gamma(3)
    means = rng.normal(0, np.sqrt(spread), len(lengths))
    return rng.normal(np.repeat(means, lengths)), {"prior_variance": spread}


def poisson(lengths: Integers, rng: np.random.Generator) -> tuple[Floats, dict[str, float]]:
    rates = rng.gamma(2, 1 / 0.5, len(lengths))
    return rng.poisson(np.repeat(rates, lengths)).astype(np.float64), {}


NORMAL = Scenario(normal, dphmm.Normal(dphmm.InverseGamma(3, 2), 0, 4))
POISSON = Scenario(poisson, dphmm.Poisson(2, 0.5))
RIGHT = {
    "Normal": NORMAL,
    "Normal, spread of means learned": Scenario(
        hierarchical, dphmm.Normal(1, 0, dphmm.InverseGamma(3, 8))
    ),
    "Poisson": POISSON,
}
WRONG = {
    "Normal, fitted with alpha's prior mean halved": replace(NORMAL, alpha=dphmm.Gamma(4, 0.4)),
    "Poisson, fitted with the rates' prior mean x 4": replace(
        POISSON, model=dphmm.Poisson(2, 0.125)
    ),
}


def prior_changepoints(alpha: float, beta: float, rng: np.random.Generator) -> Integers:
    """By the transition rule, point by point, and so without the sampler's formula for lengths."""
    starts = [0]
    for t in range(1, POINTS):
        stays = t - 1 - starts[-1]
        if rng.random() < beta / (stays + alpha + beta):
            starts.append(t)
    return np.array(starts[1:], dtype=np.int64)


def features(changepoints: Integers, y: Floats) -> dict[str, float]:
    """The residual involves the data, so a sampler that returned the prior would fail on it."""
    edges = [0, *changepoints.tolist(), len(y)]
    explained = sum(y[start:end].sum() ** 2 / (end - start) for start, end in pairwise(edges))
    return {
        "count": len(changepoints),
        "first length": edges[1],
        "last length": edges[-1] - edges[-2],
        "residual": float(y @ y - explained),
    }


def rank(true: float, draws: Floats, rng: np.random.Generator) -> int:
    """Uniform on 0..len(draws) if `true` is one more draw; ties are broken at random."""
    return int(np.sum(draws < true) + rng.integers(np.sum(draws == true) + 1))


def ranks(scenario: Scenario, rng: np.random.Generator) -> dict[str, int]:
    alpha, beta = (rng.gamma(prior.shape, 1 / prior.rate) for prior in (ALPHA, BETA))
    changepoints = prior_changepoints(alpha, beta, rng)
    y, shared = scenario.simulate(np.diff(np.r_[0, changepoints, POINTS]), rng)
    fit = dphmm.fit(
        y,
        scenario.model,
        alpha=scenario.alpha,
        beta=BETA,
        chains=1,
        draws=DRAWS,
        thin=THIN,
        threads=1,
        progress=False,
        rng=rng,
    )
    drawn = [features(fit.partition(0, i), y) for i in range(DRAWS)]
    draws = {name: values[0] for name, values in fit.draws.items()}
    draws |= {name: np.array([one[name] for one in drawn]) for name in drawn[0]}
    truth = {"alpha": alpha, "beta": beta} | shared | features(changepoints, y)
    return {name: rank(true, draws[name], rng) for name, true in truth.items()}


def uniformity(values: list[int]) -> float:
    bins = np.array(values) * BINS // (DRAWS + 1)
    return float(stats.chisquare(np.bincount(bins, minlength=BINS)).pvalue)


def check_ranks(replications: int, seed: int, targets: Targets) -> None:
    results = {}
    for i, (name, scenario) in enumerate((RIGHT | WRONG).items()):
        rng = np.random.default_rng([seed, 0, i])
        found = [ranks(scenario, rng) for _ in range(replications)]
        results[name] = {key: uniformity([one[key] for one in found]) for key in found[0]}
        least, bound = min(results[name].values()), LEVEL / len(results[name])
        target = f"least p {'>' if name in RIGHT else '<'} {bound:.4f}"
        targets.check(name, target, f"{least:.2g}", (least > bound) == (name in RIGHT))
    columns = list(dict.fromkeys(key for row in results.values() for key in row))
    rows = [
        (name, *(f"{row[key]:.2g}" if key in row else "" for key in columns))
        for name, row in results.items()
    ]
    table(f"Uniformity of {replications:,} ranks: p-values", ("", *columns), rows)


def intervals(jump: float, model: str, rng: np.random.Generator) -> list[tuple[bool, int]]:
    """For each detected change of one series: whether its interval covers, and its width.

    A change is detected if one is reported nearer to it than SPACING / 2 - JITTER. That rule does
    not look at the interval, and cannot give one report to both changes.
    """
    truth = SPACING * np.array([1, 2]) + rng.integers(-JITTER, JITTER + 1, 2)
    means = np.r_[0, np.cumsum(jump * rng.choice([-1, 1], 2))]
    y = rng.normal(np.repeat(means, np.diff(np.r_[0, truth, 3 * SPACING])))
    changes = dphmm.fit(y, model, threads=1, progress=False, rng=rng).changes
    index, lower, upper = (changes[name].to_numpy() for name in ("index", "lower", "upper"))
    found = []
    for true in truth if len(index) else ():
        i = np.abs(index - true).argmin()
        if abs(index[i] - true) < SPACING / 2 - JITTER:
            found.append((lower[i] <= true <= upper[i], upper[i] - lower[i] + 1))
    return found


def check_coverage(replications: int, model: str, seed: int, targets: Targets) -> None:
    groups = {}
    for i, jump in enumerate(JUMPS):
        rng = np.random.default_rng([seed, 1, i])
        found = [pair for _ in range(replications) for pair in intervals(jump, model, rng)]
        groups[f"{jump:g}"] = (found, 2 * replications)
    pooled = [pair for found, _ in groups.values() for pair in found]
    groups["pooled"] = (pooled, 2 * replications * len(JUMPS))
    rows = []
    low, high = COVERAGE
    for name, (found, changes) in groups.items():
        if not found:
            targets.skip(f"Coverage, {name}", "no change was detected")
            continue
        covers, widths = np.transpose(found)
        share = covers.mean()
        error = np.sqrt(share * (1 - share) / len(found))
        cells = (f"{len(found) / changes:.1%}", f"{share:.1%}", f"{error:.1%}")
        rows.append((name, *cells, f"{np.median(widths):g}"))
        targets.check(
            f"Coverage, {name}", f"{low:.0%} to {high:.0%}", cells[1], low <= share <= high
        )
    header = ("Jump, in SDs", "Detected", "Covered", "Standard error", "Median width")
    table(f'95% intervals: model "{model}", {replications:,} series a jump', header, rows)


def _seasonal_interval(period: int, cycles: int, jump: float, seed: int) -> bool | None:
    """Whether the interval covers, under a cycle whose every phase has a value of its own."""
    rng, n = np.random.default_rng([seed, period, cycles]), period * cycles
    at = int(rng.integers(n // 4, 3 * n // 4))
    y = np.tile(rng.normal(0, 3, period), cycles) + jump * (np.arange(n) >= at) + rng.normal(size=n)
    changes = dphmm.fit(y, season=period, rng=seed).changes
    distances = np.abs(changes["index"].to_numpy() - at)
    if not (distances < n / 8).any():
        return None
    change = changes.iloc[int(distances.argmin())]
    return bool(change["lower"] <= at <= change["upper"])


def check_seasons(replications: int, seed: int, targets: Targets) -> None:
    rows = []
    for period, cycles, jump in (
        (7, 52, 1.0),
        (24, 14, 1.5),
        (24, 5, 1.5),
        (48, 5, 1.0),
        (48, 5, 2.0),
    ):
        seeds = range(seed * replications, (seed + 1) * replications)
        verdicts = [_seasonal_interval(period, cycles, jump, each) for each in seeds]
        covers = [verdict for verdict in verdicts if verdict is not None]
        share = f"{np.mean(covers):.1%}"
        rows.append((period, cycles, f"{jump:g}", f"{len(covers) / replications:.1%}", share))
        name = f"Coverage, {cycles} cycles of {period}, jump {jump:g}"
        targets.check(
            name, f"{COVERAGE[0]:.0%} or more", share, bool(np.mean(covers) >= COVERAGE[0])
        )
    header = ("Period", "Cycles", "Jump, in SDs", "Detected", "Covered")
    table(f"95% intervals under a season, {replications:,} series a row", header, rows)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("ranks", "coverage", "seasons"))
    parser.add_argument("--replications", type=int, default=500)
    parser.add_argument("--model", default="normal", help="for the coverage")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if arguments.replications < 1 or arguments.seed < 0:
        parser.error("--replications must be at least 1, and --seed at least 0")
    # Every fit counts: leaving out those that warn would bias both checks.
    warnings.simplefilter("ignore", dphmm.ConvergenceWarning)
    warnings.simplefilter("ignore", dphmm.MisfitWarning)
    targets = Targets()
    if arguments.only in (None, "ranks"):
        check_ranks(arguments.replications, arguments.seed, targets)
    if arguments.only in (None, "coverage"):
        check_coverage(arguments.replications, arguments.model, arguments.seed, targets)
    if arguments.only in (None, "seasons"):
        check_seasons(arguments.replications, arguments.seed, targets)
    targets.show()
    return int(targets.missed)


if __name__ == "__main__":
    sys.exit(main())
