"""Times the call that users make, through reading its findings, beside fastcpd's point estimate.

python bench/default_call.py [speed] [quality] [scale]
"""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from statistics import fmean, median
from typing import NamedTuple

import dphmm
import peers
from long_series import Floats, Known, rough, tidy, wandering
from measure import side_by_side
from report import table
from scores import f1
from speed import mixing, ms

ENOUGH_ESS = 400


class Case(NamedTuple):
    model: str
    name: str
    draw: Callable[[int, int, int], Known]
    n: int
    changes: int
    target: float
    """The most time that is aimed for, over fastcpd's."""

    @property
    def cells(self) -> list[str]:
        return [self.model, self.name, f"{self.n:,}", f"{self.changes:,}"]


CASES = [
    Case("auto", "rough", rough, 10**6, 99, 5),
    Case("auto", "tidy, 5 columns", partial(tidy, columns=5), 10**6, 99, 3),
    Case("auto", "tidy", tidy, 10**6, 1000, 1.5),
    Case("auto", "tidy", tidy, 10**6, 100, 0.5),
    Case("auto", "tidy", tidy, 10**5, 100, 3),
    Case("auto", "tidy", tidy, 10**4, 10, 20),
    Case("normal", "tidy", tidy, 10**6, 1000, 1),
    Case("normal", "tidy", tidy, 10**6, 5000, 5),
    Case("normal", "wandering", wandering, 10**6, 1000, 1),
    Case("normal", "wandering", wandering, 10**6, 5000, 5),
]
HEADER = ["model", "series", "n", "changes"]


def ours(y: Floats, model: str = "auto") -> dphmm.Fit:
    fit = dphmm.fit(y, model, threads=2, progress=False, rng=0)
    _ = fit.changes, fit.findings
    return fit


def speed() -> None:
    """The median over three series, each timed several times."""
    rows = []
    for case in CASES:
        runs = []
        for seed in range(3):
            y, _ = case.draw(case.n, case.changes, seed)
            own, peer = partial(ours, y, case.model), partial(peers.fastcpd_mean, y)
            timed = side_by_side({"ours": own, "peer": peer}, 3 if case.n > 10**5 else 15)
            runs.append((timed["ours"].seconds, timed["peer"].seconds))
        times = (ms(median(column)) for column in zip(*runs, strict=True))
        ratio = median(own / peer for own, peer in runs)
        rows.append([*case.cells, *times, f"{ratio:.2f} ({case.target})"])
    table("Time", [*HEADER, "ms", "fastcpd", "ratio (target)"], rows)


def quality() -> None:
    rows = []
    for case in CASES:
        scores, sizes = [], []
        for seed in range(3, 103 if case.n < 10**6 else 23):
            y, truth = case.draw(case.n, case.changes, seed)
            fit = dphmm.fit(y, case.model, progress=False, rng=seed)
            scores.append(f1(truth, fit.changepoints.tolist(), 20))
            sizes.append(mixing(fit)[1])
        enough = f"{sum(size >= ENOUGH_ESS for size in sizes)} of {len(sizes)}"
        rows.append([*case.cells, f"{fmean(scores):.3f}", f"{median(sizes):.0f}", enough])
    table("Quality", [*HEADER, "mean F1", "median ESS", f"ESS of {ENOUGH_ESS}"], rows)


def scale() -> None:
    rows = []
    for n in (10**6, 10**7):
        y, truth = rough(n, n // 10**4 - 1, 1)
        run = side_by_side({"ours": partial(ours, y)}, 3)["ours"]
        score = f1(truth, run.result.changepoints.tolist(), 20)
        rows.append([f"{n:,}", ms(run.seconds), f"{run.megabytes * 1e6 / n:.0f}", f"{score:.3f}"])
    table("The rough series, longer", ["n", "ms", "bytes a point", "F1"], rows)


def main() -> None:
    parts = {part.__name__: part for part in (speed, quality, scale)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    names = parser.parse_args().parts or parts
    warnings.simplefilter("ignore", dphmm.MisfitWarning)
    first_calls, _ = rough(1000, 1, 0)
    ours(first_calls)
    peers.fastcpd_mean(first_calls)
    for name in names:
        parts[name]()


if __name__ == "__main__":
    main()
