"""Accuracy and speed on several columns, beside ruptures, changeforest and fastcpd.

Usage: python bench/tables.py [published kinds wide run_log speed columns] [--data DIR] [--seeds N]
"""

import argparse
import json
import multiprocessing
import sys
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import fmean

import numpy as np
import pandas as pd

import dphmm
import measure
import peers
import scores
import table_kinds
from report import Targets, table
from table_kinds import Kind, Values

Method = Callable[[Values], list[int]]


def ours(y: Values, model: str = "auto") -> list[int]:
    return [int(t) for t in dphmm.fit(y, model, rng=1).changepoints]


def _rand(kind: Kind, method: Method, seeds: int) -> float:
    cases = (kind(np.random.default_rng(seed)) for seed in range(seeds))
    return fmean(scores.adjusted_rand(truth, method(y), len(y)) for y, truth in cases)


def _methods(given: argparse.Namespace) -> dict[str, Method]:
    methods: dict[str, Method] = {"dphmm": ours}
    others = {"ruptures": peers.ruptures_kernel, "changeforest": peers.changeforest}
    return methods if given.alone else methods | others


def published(given: argparse.Namespace, targets: Targets) -> None:
    kinds, methods = table_kinds.published(given.data), _methods(given)
    found = {x: {k: _rand(kinds[k], methods[x], given.seeds) for k in kinds} for x in methods}
    rows = [[x, *(f"{v:.3f}" for v in (*r.values(), fmean(r.values())))] for x, r in found.items()]
    table("Adjusted Rand index", ["", *kinds, "mean of all"], rows)
    if given.data is None:
        targets.skip("adjusted Rand index", "no --data")
        return
    mean, glass = fmean(found["dphmm"].values()), found["dphmm"]["glass"]
    targets.check("mean adjusted Rand index", "0.97", f"{mean:.3f}", mean >= 0.97)
    targets.check("on glass", "0.88", f"{glass:.3f}", glass >= 0.88)


def kinds(given: argparse.Namespace, targets: Targets) -> None:
    """Both ways: the index with the planted changes, and the share of false alarms without."""
    methods = _methods(given)

    def row(name: str, kind: Kind) -> list[str]:
        cells = [name]
        for method in methods.values():
            cells.append(f"{_rand(kind, method, given.seeds):.2f}")
            if name in table_kinds.GROUNDS:
                ground = table_kinds.GROUNDS[name][0]
                found = (method(ground(np.random.default_rng([1, i]))) for i in range(given.seeds))
                cells[-1] += f" ({fmean(map(bool, found)):.0%})"
        return cells

    every = table_kinds.planted() | table_kinds.further_classes()
    title = "Adjusted Rand index (false alarms where there is no change)"
    table(title, ["", *methods], (row(*item) for item in every.items()))


def wide(given: argparse.Namespace, targets: Targets) -> None:
    quiet, named = [], []
    for seed in range(5 * given.seeds):
        rng = np.random.default_rng(seed)
        y, at, column = rng.normal(size=(1000, 50)), rng.integers(200, 800), rng.integers(50)
        quiet.append(not ours(y))
        y[at:, column] += 1
        fit = dphmm.fit(y, rng=1)
        moved = fit.column_changes.query("probability > 0.5")["column"].tolist()
        named.append(moved == [column] and np.all(np.abs(fit.changepoints - at) <= 25))
    for name, share, least in (("no change", quiet, 0.95), ("one column named", named, 0.9)):
        mean = fmean(share)
        targets.check(f"1,000 x 50: {name}", f"{least:.0%}", f"{mean:.0%}", mean >= least)


def run_log(given: argparse.Namespace, targets: Targets) -> None:
    if given.data is None:
        targets.skip("run_log", "no --data")
        return
    y = pd.read_csv(given.data / "run_log.csv").to_numpy()
    marked, found = list(json.loads((given.data / "run_log.json").read_text()).values()), ours(y)
    covering, f1 = scores.covering(marked, found, len(y)), scores.annotated_f1(marked, found)
    targets.check("run_log: covering", "0.75", f"{covering:.3f}", covering >= 0.75)
    targets.check("run_log: F1", "0.9", f"{f1:.3f}", f1 >= 0.9)


def _shifting(rows: int, columns: int, changes: int) -> tuple[Values, list[int]]:
    rng = np.random.default_rng(0)
    edges = np.linspace(0, rows, changes + 2).astype(int)
    means = np.repeat(rng.normal(size=(changes + 1, columns)), np.diff(edges), axis=0)
    return rng.normal(size=(rows, columns)) + means, edges[1:-1].tolist()


def speed(given: argparse.Namespace, targets: Targets) -> None:
    y, truth = _shifting(10**6, 5, 100)
    calls = {
        '"normal"': partial(ours, y, "normal"),
        '"auto"': partial(ours, y),
        "fastcpd": partial(peers.fastcpd_mean, y),
    }
    runs = measure.side_by_side(calls, 5)
    rows = [
        [x, f"{r.seconds:.2f}", f"{r.megabytes:.0f}", f"{scores.f1(truth, r.result, 10):.3f}"]
        for x, r in runs.items()
    ]
    table("1e6 rows of 5 columns, with 100 changes", ["", "seconds", "MB", "F1"], rows)
    ratio = runs['"normal"'].seconds / runs["fastcpd"].seconds
    targets.check("time over fastcpd's", "0.5", f"{ratio:.2f}", ratio <= 0.5)


def _in_a_new_process(rows: int, count: int) -> measure.Measured:
    """So that no memory is left over from another fit."""
    y = _shifting(rows, count, 10)[0]
    ours(y[:100, :2], "normal")
    return measure.side_by_side({"": partial(ours, y, "normal")}, 3)[""]


def columns(given: argparse.Namespace, targets: Targets) -> None:
    lines = []
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for rows in (1000, 20_000, 100_000):
            few, many = (pool.apply(_in_a_new_process, [rows, count]) for count in (50, 500))
            cells = [f"{x.seconds:.2f} s, {x.megabytes:,.0f} MB" for x in (few, many)]
            lines.append([f"{rows:,}", *cells])
            for name in ("seconds", "megabytes"):
                ratio = getattr(many, name) / getattr(few, name)
                targets.check(
                    f"{rows:,} rows: {name}, 500 over 50", "12", f"{ratio:.1f}", ratio <= 12
                )
    table("Ten changes", ["Rows", "50 columns", "500 columns"], lines)


def main() -> None:
    parts = {x.__name__: x for x in (published, kinds, wide, run_log, speed, columns)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--data", type=Path, help="the folder of iris.csv, run_log.csv and others")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--alone", action="store_true", help="leave out the peers' accuracy")
    given, targets = parser.parse_args(), Targets()
    warnings.simplefilter("ignore")
    for name in given.parts:
        parts[name](given, targets)
    targets.show()
    sys.exit(targets.missed)


if __name__ == "__main__":
    main()
