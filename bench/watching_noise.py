"""The monitor's false alarms and misses where the noise is not plain.

python bench/watching_noise.py [--series N] [--first-seed N] [--metrics FOLDER]
"""

import argparse
import sys
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import dphmm
import mixed
from report import Targets, table
from streams import NAMED, Floats

HISTORY = 500
RATE = 1e-4
SOON = 100
"""The points within which a change must be raised."""


def fitted(y: Any, **inputs: Any) -> dphmm.Fit:
    return dphmm.fit(y, rng=0, threads=1, chains=2, draws=200, **inputs)


def raised(one: mixed.Mixed, history: int) -> Floats:
    past, new = (
        {name: x[rows] for name, x in one.inputs.items()}
        for rows in (slice(history), slice(history, None))
    )
    monitor = fitted(one.y[:history], **past).monitor(RATE)
    return np.array([alarm.raised_at for alarm in monitor.update(one.y[history:], **new)])


def mixtures(targets: Targets, seeds: range) -> None:
    """The history is half of a series, up to 500 points. Series with steps are half as many."""
    false: Counter[str] = Counter()
    watched: Counter[str] = Counter()
    delays: dict[str, list[float]] = {"all": [], "500 points": [], "shorter": []}
    for one in (mixed.draw(seed) for seed in seeds if seed % 4 != 3):
        history = min(len(one.y) // 2, HISTORY)
        alarms, groups = (
            raised(one, history),
            ["all", "shorter" if history < HISTORY else "500 points"],
        )
        if not len(one.changepoints):
            for name in (*groups, *one.ingredients):
                false[name] += len(alarms)
                watched[name] += len(one.y) - history
        for step in one.changepoints[one.changepoints >= history]:
            for name in groups:
                delays[name].append(min(alarms[alarms >= step] - step + 1, default=np.inf))
    rates = {name: false[name] / watched[name] / RATE for name in watched}
    rows = [
        [
            name,
            f"{watched[name]:,}",
            f"{rates[name]:.2f}",
            len(waits),
            f"{np.mean(np.array(waits) <= SOON):.0%}",
            f"{np.median(waits):g}",
        ]
        for name, waits in delays.items()
    ]
    header = ["History", "Points", "False alarms in 10,000", "Steps", "Raised", "Median delay"]
    table("Mixed noise", header, rows)
    worst = sorted(mixed.INGREDIENTS, key=lambda name: -rates.get(name, 0))[:5]
    header = ["Ingredient", "False alarms in 10,000"]
    table("The worst ingredients", header, [[name, f"{rates[name]:.1f}"] for name in worst])
    targets.check("false alarms in 10,000", "1.5", f"{rates['all']:.2f}", rates["all"] <= 1.5)


def gradual(runs: int = 40, at: int = 700, most: int = 1000) -> None:
    """Changes that a wandering level or volatility could pass for."""
    since = np.maximum(np.arange(at + most) - at + 1, 0)
    changes: dict[str, tuple[Any, Any]] = {
        "SD times 1.5": (1 + 0.5 * (since > 0), 0),
        "SD times 3": (1 + 2.0 * (since > 0), 0),
        "1 SD in 100 points": (1, since / 100),
        "1 SD in 10 points": (1, since / 10),
    }
    rows = []
    for name in ("normal", "Student-t(3)", "AR(0.7)"):
        found = dict.fromkeys(changes, 0)
        for seed in range(runs):
            y = NAMED[name](np.random.default_rng([seed, 17]), at + most).to_numpy()
            fit = fitted(y[:HISTORY])
            for change, (factor, ramp) in changes.items():
                alarms = fit.monitor(RATE).update((y * factor + y.std() * ramp)[HISTORY:])
                found[change] += any(alarm.raised_at >= at for alarm in alarms)
        rows.append([name, *(f"{count / runs:.0%}" for count in found.values())])
    table(f"Raised within {most:,} points, in {runs} streams", ["Stream", *changes], rows)


def metrics(targets: Targets, folder: Path) -> None:
    """The history is the first 15%. A step is one edge, and any other finding two."""
    rows: list[list[Any]] = []
    for path in sorted(folder.glob("*.csv")):
        y = pd.read_csv(path, index_col=0, parse_dates=True).iloc[:, 0]
        history, findings = int(0.15 * len(y)), dphmm.fit(y, rng=0, threads=1).findings
        edges = np.r_[findings["index"], findings["end"][findings["form"] != "step"]]
        alarms = fitted(y.iloc[:history]).monitor(RATE).update(y.iloc[history:])
        steps = findings["index"][(findings["form"] == "step") & (findings["index"] >= history)]
        met = sum(any(abs(alarm.index - step) <= SOON for alarm in alarms) for step in steps)
        rows.append([path.stem, len(alarms), int((edges >= history).sum()), len(steps), met])
    totals = np.sum([row[1:] for row in rows], axis=0).tolist()
    header = ["Series", "Alarms", "Edges", "Steps", "Steps with an alarm"]
    table("Server metrics", header, [*rows, ["all", *totals]])
    ratio = totals[0] / totals[1]
    targets.check("alarms over edges", "2", f"{ratio:.2f}", ratio <= 2)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=2400)
    parser.add_argument("--first-seed", type=int, default=40_000)
    parser.add_argument("--metrics", type=Path, help="a folder of NAME.csv, with dates and values")
    arguments, verdicts = parser.parse_args(), Targets()
    warnings.simplefilter("ignore")
    mixtures(verdicts, range(arguments.first_seed, arguments.first_seed + arguments.series))
    gradual()
    if arguments.metrics:
        metrics(verdicts, arguments.metrics)
    verdicts.show()
    sys.exit(verdicts.missed)
