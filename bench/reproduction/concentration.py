"""Section 6: alpha and beta, by their mode and by Metropolis-Hastings."""

from collections.abc import Sequence

import numpy as np
from scipy import optimize, special

import dphmm
from report import Estimate, Targets, table
from reproduction import runs, series

# In the order of series.CASES: alpha, beta, each regime's mean, the variance where it is unknown.
# fmt: off
PRINTED_MAP = (
    ((0.6353, 0.0007), (0.1937, 0.0005), (0.9145, 0.2560), (2.9326, 0.1745)),
    ((0.6353, 0.0007), (0.1937, 0.0005), (0.9049, 0.2430), (2.9385, 0.1731), (2.8207, 0.3340)),
    ((0.9453, 0.0008), (0.2364, 0.0001), (1.1843, 0.2847), (2.9859, 0.2892), (5.3349, 0.2468)),
    ((0.9451, 0.0005), (0.2361, 0.0005), (1.2675, 0.2585), (3.2222, 0.2716), (5.1026, 0.2661),
     (3.0908, 0.3752)),
)
PRINTED_WALK = (
    ((1.8073, 1.3345), (0.3446, 0.2168), (1.1182, 0.2521), (2.9447, 0.1724)),
    ((1.8145, 1.3646), (0.3455, 0.2176), (1.0839, 0.2399), (3.0939, 0.1701), (2.8190, 0.3298)),
    ((2.2007, 1.5179), (0.3667, 0.2087), (1.1256, 0.2558), (2.8277, 0.2644), (5.0138, 0.2461)),
    ((2.1482, 1.4731), (0.3622, 0.2086), (1.0892, 0.2457), (3.0341, 0.2449), (5.1172, 0.2454),
     (2.8793, 0.3455)),
)
# fmt: on
TABLE_TOLERANCE = 0.002
"""The printed modes are averages over partitions of series we do not have, with SDs to 0.0008."""


def gradient_root(lengths: Sequence[int], beta_rate: float) -> runs.Floats:
    """Of the paper's gradient, with unit shapes and a unit rate for alpha."""
    stays = np.subtract(lengths, 1)

    def gradient(logs: runs.Floats) -> list[float]:
        alpha, beta = np.exp(logs)
        shared = special.digamma(alpha + beta) - special.digamma(stays + 1 + alpha + beta)
        own = special.digamma(stays + alpha) - special.digamma(alpha)
        return [np.sum(shared + own) - 1, np.sum(shared + 1 / beta) - beta_rate]

    return np.asarray(np.exp(optimize.root(gradient, [0.0, -1.0], tol=1e-12).x))


def solver_mode(lengths: Sequence[int], beta: dphmm.Gamma | dphmm.Flat) -> runs.Floats:
    """dphmm's mode, on a series whose huge jumps leave no doubt about the partition."""
    rng = np.random.default_rng(0)
    y = rng.normal(np.repeat(100.0 * np.arange(len(lengths)), lengths))
    fit = runs.boundary(y, dphmm.Normal(1, 0, 1e4), rng, beta=beta, concentration="map", draws=1)
    return np.array([fit.draws["alpha"].item(), fit.draws["beta"].item()])


def check_solver(targets: Targets) -> None:
    for case, printed in zip(series.CASES, PRINTED_MAP, strict=True):
        if not case.known_variance:
            continue
        lengths = series.LENGTHS[case.changes]
        mode, flat = solver_mode(lengths, runs.UNIT_GAMMA), solver_mode(lengths, dphmm.Flat())
        gap = np.abs([mode - gradient_root(lengths, 1), flat - gradient_root(lengths, 0)]).max()
        targets.check(f"MAP at {lengths}: gap to SciPy's root", "< 1e-6", f"{gap:.0e}", gap < 1e-6)
        for name, value, (mean, _) in zip(("alpha", "beta"), flat, printed, strict=False):
            targets.near(
                f"MAP at {lengths}, flat prior on beta: {name}", value, mean, TABLE_TOLERANCE
            )


def run(settings: runs.Settings, targets: Targets) -> None:
    modes: list[tuple[object, ...]] = []
    walks: list[tuple[object, ...]] = []
    for i, case in enumerate(series.CASES):
        by_mode = [
            series.boundary_fits(case, settings, beta=beta, concentration="map")
            for beta in (runs.UNIT_GAMMA, dphmm.Flat())
        ]
        by_walk = [series.boundary_fits(case, settings)]
        for rows, fits, printed in ((modes, by_mode, PRINTED_MAP), (walks, by_walk, PRINTED_WALK)):
            ours = [series.averages(case, column) for column in fits]
            rows.append((f"**{case}**", "", *[""] * len(ours)))
            for name, pair in zip(("alpha", "beta", *case.parameters), printed[i], strict=True):
                rows.append((name, Estimate(*pair), *(column[name] for column in ours)))
            rows.append((series.KEPT, "", *(column[series.KEPT] for column in ours)))
    table("MAP", ("", "Paper", "dphmm, `beta=Gamma(1, 1)`", "dphmm, `beta=Flat()`"), modes)
    table("Metropolis-Hastings", ("", "Paper", "dphmm"), walks)
    check_solver(targets)
