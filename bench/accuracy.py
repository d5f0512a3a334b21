"""Scores the defaults beside other libraries, on simulated families and on labelled series.

python bench/accuracy.py [--tcpd FOLDER] [--seeds 200] [--first-seed N] [--alone]
"""

import argparse
import json
import warnings
from collections.abc import Callable
from pathlib import Path
from statistics import fmean

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import dphmm
import peers
from families import FAMILIES, Family
from report import table
from scores import annotated_f1, covering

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
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=10_000)
    parser.add_argument("--alone", action="store_true", help="leave out the other libraries")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    names = ["dphmm", *([] if arguments.alone else PEERS)]
    simulated(names, range(arguments.first_seed, arguments.first_seed + arguments.seeds))
    if arguments.tcpd:
        labelled(names, arguments.tcpd)


if __name__ == "__main__":
    main()
