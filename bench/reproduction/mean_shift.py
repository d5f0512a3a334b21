"""Section 5.2: estimates for Models 1 and 2, by the paper's sampler and by Chib's."""

import warnings
from collections.abc import Hashable
from itertools import combinations

import numpy as np

import dphmm
from report import Estimate, Targets, table
from reproduction import runs, series

# In the order of series.CASES: each regime's mean, then the variance where it is unknown.
PRINTED_BOUNDARY = (
    ((0.9123, 0.2519), (2.9375, 0.1812)),
    ((0.9154, 0.2432), (2.9354, 0.1723), (2.8244, 0.3343)),
    ((1.1746, 0.2777), (2.9758, 0.2874), (5.3344, 0.2459)),
    ((1.2770, 0.2584), (3.2176, 0.2672), (5.1108, 0.2682), (3.1102, 0.3726)),
)
PRINTED_CHIB = (
    ((0.8980, 0.1889), (2.9520, 0.1324)),
    ((0.9521, 0.2441), (2.9331, 0.1619), (2.7933, 0.4121)),
    ((1.1770, 0.2052), (2.9480, 0.1916), (5.3320, 0.1823)),
    ((1.3680, 0.2643), (3.1920, 0.2730), (5.0310, 0.2461), (3.0780, 0.6794)),
)
PRINTED_FACTORS = (
    (1.730, 1.374, 0.794),
    (0.548, 1.010, 1.850),
    (0.000, 0.000, 3.090),
    (0.0193, 0.0583, 3.0332),
)
COUNTS = (1, 2, 3)
PAIRS = tuple(combinations(COUNTS, 2))


def chib_fits(case: series.Case, settings: runs.Settings) -> list[dict[Hashable, dphmm.Fit]]:
    """For each example, a fit of each number of changes."""
    rng = settings.stream(f"Chib, {case}")
    with warnings.catch_warnings():
        # A surplus change wanders slowly, but the Bayes factors are medians over the series.
        warnings.simplefilter("ignore", dphmm.ConvergenceWarning)
        return [
            {
                k: runs.fit(y, case.model, rng, method="chib", n_changes=k, warmup=200)
                for k in COUNTS
            }
            for y in series.examples(case.changes, settings)
        ]


def factor_cells(fits: list[dict[Hashable, dphmm.Fit]], printed: tuple[float, ...]) -> list[str]:
    logs = [dphmm.compare(by_count)["log_bayes_factor"] for by_count in fits]
    medians = [np.exp(np.median([log[a] - log[b] for log in logs])) for a, b in PAIRS]
    return [f"{theirs:.3f} / {ours:.3g}" for theirs, ours in zip(printed, medians, strict=True)]


def run(settings: runs.Settings, targets: Targets) -> None:
    rows: list[tuple[object, ...]] = []
    factors = []
    drawn = {}
    for i, case in enumerate(series.CASES):
        fits = series.boundary_fits(case, settings, alpha=3, beta=2)
        by_count = chib_fits(case, settings)
        chib = [one[case.changes] for one in by_count]
        ours, chibs = series.averages(case, fits), series.averages(case, chib)
        rows.append((f"**{case}**", "", "", "", "", ""))
        for j, (name, true) in enumerate(case.parameters.items()):
            printed, printed_chib = Estimate(*PRINTED_BOUNDARY[i][j]), Estimate(*PRINTED_CHIB[i][j])
            rows.append((name, true, printed, ours[name], printed_chib, chibs[name]))
        rows.append((series.KEPT, "", "", ours[series.KEPT], "", ""))
        factors.append((case, *factor_cells(by_count, PRINTED_FACTORS[i])))
        if case.known_variance:
            first = next((j for j, fit in enumerate(fits) if series.keeps_count(case, fit)), 0)
            y = series.examples(case.changes, settings)[first]
            drawn[case.changes] = (y, fits[first], chib[first])
    header = ("", "True", "Paper", "dphmm", "Paper, Chib", "dphmm, Chib")
    table("Models 1 and 2, with alpha = 3 and beta = 2", header, rows)
    pairs = ("", *(f"{a} against {b}" for a, b in PAIRS))
    table("Bayes factors between numbers of changes: paper / dphmm's median", pairs, factors)
    if settings.figures:
        from reproduction import figures

        figures.mean_shift(settings.figures, drawn)
