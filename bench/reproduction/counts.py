"""Section 5.3: how often the sampler ends with the true number of changes."""

from report import Targets, table
from reproduction import runs, series

PRINTED = ((0.003, 0.997, 0), (0.005, 0.995, 0), (0, 0.065, 0.935), (0.002, 0.087, 0.911))
LEAST_RIGHT = {1: 0.98, 2: 0.85}


def run(settings: runs.Settings, targets: Targets) -> None:
    rows = []
    for case, printed in zip(series.CASES, PRINTED, strict=True):
        rng = settings.stream(f"counts, {case}")
        counts = [
            runs.last_count(series.simulate(case.changes, rng), case.model, rng, alpha=3, beta=2)
            for _ in range(settings.replications)
        ]
        shares = runs.shares(counts)
        rows.append((case, runs.percentages((*printed, 0)), runs.percentages(shares)))
        right, least = shares[case.changes], LEAST_RIGHT[case.changes]
        targets.check(f"Right count: {case}", f"≥ {least:.0%}", f"{right:.1%}", right >= least)
    title = f"Percent of {settings.replications:,} series ending with 0 / 1 / 2 / more changes"
    table(title, ("", "Paper", "dphmm"), rows)
