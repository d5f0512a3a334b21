"""Scores the defaults beside other libraries, on simulated families and on labelled series.

python bench/accuracy.py [PART ...] [--tcpd FOLDER] [--metrics FOLDER] [--timings FILE]
    [--delay FOLDER] [--series N] [--alone]
"""

import argparse
import json
import warnings
from bisect import bisect
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import dphmm
import mixed
import peers
from families import FAMILIES, Family
from kinds import KINDS
from report import table
from scores import annotated_f1, covering, f1, matched

Detector = Callable[[NDArray[np.float64]], list[int]]
PEERS: dict[str, Detector] = {
    "ruptures": peers.ruptures_pelt,
    "skchange": peers.skchange_fpop,
    "fastcpd": peers.fastcpd_mean,
    "Rbeast": peers.rbeast,
}
SLOW = ("ruptures", "Rbeast")
"""These are left out of families longer than 1,000 points."""


def standardised(y: NDArray[np.float64]) -> NDArray[np.float64]:
    """With gaps filled, for libraries that take no missing values."""
    filled = pd.Series(y, dtype=float).interpolate(limit_direction="both").to_numpy()
    return np.asarray((filled - filled.mean()) / filled.std())


def share_right(family: Family, name: str, seeds: range) -> float | None:
    right = 0
    for seed in seeds:
        y = family.draw(np.random.default_rng(seed))
        if name == "dphmm":
            found = len(dphmm.fit(y, family.model, exposure=family.exposure, rng=seed).changepoints)
        elif family.model != "auto" or (name in SLOW and len(y) > 1000):
            return None
        else:
            rates = y if family.exposure is None else y / family.exposure
            found = len(PEERS[name](standardised(rates)))
        right += found == family.changes
    return right / len(seeds)


def simulated(names: list[str], seeds: range) -> None:
    rows = []
    for label, family in FAMILIES.items():
        shares = (share_right(family, name, seeds) for name in names)
        cells = ["" if share is None else f"{share:.1%}" for share in shares]
        rows.append([label, f"{family.target:.0%}", *cells])
    table("The right number of changes", ["series", "target", *names], rows)


def is_right(label: str, name: str, changed: bool, seed: int) -> bool:
    warnings.simplefilter("ignore")
    kind = KINDS[label]
    y, inputs, truth = kind.draw(seed, changed=changed)
    if name == "dphmm":
        changes = dphmm.fit(y, **inputs, rng=seed, threads=1).changes
        found = changes["index"][~(kind.smooth & (changes["kind"] == "slope"))].tolist()
    else:
        rates = standardised(y / inputs.get("trials", inputs.get("exposure", 1)))
        found = peers.rbeast(rates, kind.period) if name == "Rbeast" else PEERS[name](rates)
    return kind.is_right(truth, np.array(found))


def kinds(names: list[str], seeds: range) -> None:
    """The slow peers get a fifth of the series."""
    rows, shares = [], []
    with ProcessPoolExecutor() as pool:
        for label in KINDS:
            shares.append(
                [
                    [
                        fmean(
                            pool.map(
                                partial(is_right, label, name, changed),
                                seeds[:: 5 if name in SLOW else 1],
                            )
                        )
                        for changed in (False, True)
                    ]
                    for name in names
                ]
            )
    for label, row in zip([*KINDS, "**mean**"], [*shares, np.mean(shares, axis=0)], strict=True):
        rows.append([label, *(f"{100 * none:.0f} / {100 * some:.0f}" for none, some in row)])
    table("Percent right, with no change / with its changes", ["series", *names], rows)


class Verdict(NamedTuple):
    ingredients: set[str]
    changed: bool
    right: bool
    claims: list[tuple[float, bool]]
    """Each reported change's probability, and whether it is real."""


def judge_mixed(seed: int) -> Verdict:
    warnings.simplefilter("ignore")
    drawn = mixed.draw(seed)
    changes = dphmm.fit(drawn.y, **drawn.inputs, rng=seed, threads=1).changes
    changes = changes[~(drawn.curved & (changes["kind"] == "slope"))]
    real = matched(drawn.changepoints, changes["index"], drawn.margin)
    right = len(real) == len(drawn.changepoints) == len(changes)
    claims = list(zip(changes["probability"], changes["index"].isin(real), strict=True))
    return Verdict(drawn.ingredients, len(drawn.changepoints) > 0, right, claims)


def mixtures(seeds: range) -> None:
    """Right is every step found within the margin, and nothing else."""

    def percent(values: list[float]) -> str:
        return f"{fmean(values):.1%}" if values else ""

    with ProcessPoolExecutor() as pool:
        verdicts = list(pool.map(judge_mixed, seeds))
    groups = {name: [x for x in verdicts if name in x.ingredients] for name in mixed.INGREDIENTS}
    rows = [
        [name, len(group), *(percent([x.right for x in group if x.changed == c]) for c in (0, 1))]
        for name, group in (groups | {"**all**": verdicts}).items()
    ]
    table("Mixed series, right", ["ingredient", "series", "no change", "with changes"], rows)
    claims, rows = [claim for x in verdicts for claim in x.claims], []
    for band, label in enumerate(["<0.7", "0.7-0.9", "0.9-0.99", ">=0.99"]):
        inside = [x for x in claims if bisect([0.7, 0.9, 0.99], x[0]) == band]
        stated, real = percent([p for p, _ in inside]), percent([hit for _, hit in inside])
        rows.append([label, len(inside), stated, real])
    table("Mixed series, calibration", ["probability", "changes", "mean", "real"], rows)


def metrics(folder: Path) -> None:
    """Right is at most `at_most` changes, with one within `margin` of each listed `index`."""
    right, expected = 0, json.loads((folder / "expected.json").read_text())
    for name, wanted in expected.items():
        y = pd.read_csv(folder / f"{name}.csv", index_col=0, parse_dates=True).iloc[:, 0]
        found = dphmm.fit(y, rng=0).changepoints
        hits = [(abs(found - x["index"]) <= x["margin"]).any() for x in wanted["changes"]]
        right += len(found) <= wanted["at_most"] and all(hits)
    table("Server metrics", ["series", "right"], [[len(expected), right]])


def timings(file: Path) -> None:
    """Each column as it is, and with its interquartile range added from a random point on."""
    clean, found = [], []
    for seed, (_, column) in enumerate(pd.read_csv(file).items()):
        y, at = column.to_numpy(float), np.random.default_rng(seed).integers(250, 750)
        clean.append(not len(dphmm.fit(y, rng=0).changepoints))
        step = np.ptp(np.quantile(y, [0.25, 0.75])) * (np.arange(len(y)) >= at)
        changes = dphmm.fit(y + step, rng=0).changepoints
        found.append(len(changes) == 1 and abs(changes[0] - at) <= 10)
    row = [len(clean), f"{fmean(clean):.1%}", f"{fmean(found):.1%}"]
    table("Shuffled timings", ["series", "no false change", "a planted step, alone"], [row])


def delay(folder: Path) -> None:
    """Round-trip times (Shao et al. 2017). Changes are matched one to one, within 2 points."""
    f1s = []
    for name, marked in json.loads((folder / "labels.json").read_text()).items():
        y = pd.read_csv(folder / f"{name}.csv", skip_blank_lines=False).iloc[:, 0].to_numpy(float)
        f1s.append(f1(marked, dphmm.fit(y, rng=0).changepoints.tolist(), 2))
    table("Network delays", ["traces", "mean F1"], [[len(f1s), f"{fmean(f1s):.3f}"]])


def labelled(names: list[str], folder: Path) -> None:
    detectors: dict[str, Detector] = {"no change": lambda y: []}
    annotations = json.loads((folder / "annotations.json").read_text())
    rows = []
    for name in [*names, *detectors]:
        coverings, f1s = [], []
        for series, by_annotator in annotations.items():
            y = np.asarray(dphmm.read_series(folder / f"{series}.csv"), np.float64)
            if name == "dphmm":
                found = dphmm.fit(y, rng=0).changepoints.tolist()
            else:
                found = (PEERS | detectors)[name](standardised(y))
            marked = list(by_annotator.values())
            coverings.append(covering(marked, found, len(y)))
            f1s.append(annotated_f1(marked, found))
        rows.append([name, f"{fmean(coverings):.3f}", f"{fmean(f1s):.3f}"])
    table(f"{len(annotations)} labelled series", ["", "covering", "F1"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tcpd", type=Path, help="a folder of NAME.csv and annotations.json")
    parser.add_argument("--metrics", type=Path, help="a folder of NAME.csv and expected.json")
    parser.add_argument("--timings", type=Path, help="a CSV of columns that have no change")
    parser.add_argument("--delay", type=Path, help="a folder of NAME.csv and labels.json")
    parser.add_argument("parts", nargs="*", help="kinds, mixed, plain or real; all by default")
    parser.add_argument("--seeds", type=int, default=200, help="the kinds get a quarter as many")
    parser.add_argument("--series", type=int, default=1000, help="how many mixed series")
    parser.add_argument("--first-seed", type=int, default=10_000)
    parser.add_argument("--alone", action="store_true", help="leave out the other libraries")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    names = ["dphmm", *([] if arguments.alone else PEERS)]
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    parts = arguments.parts or ["kinds", "mixed", "plain", "real"]
    if "kinds" in parts:
        kinds(names, seeds[: len(seeds) // 4])
    if "mixed" in parts:
        mixtures(range(arguments.first_seed, arguments.first_seed + arguments.series))
    if "plain" in parts:
        simulated(names, seeds)
    scorers: dict[str, Callable[[Path], None]] = {
        "tcpd": partial(labelled, names),
        "metrics": metrics,
        "timings": timings,
        "delay": delay,
    }
    for option, scorer in scorers.items():
        if "real" in parts and (path := getattr(arguments, option)):
            scorer(path)


if __name__ == "__main__":
    main()
