"""How often the 95% interval of an effect's total holds the truth, and how wide it is.

Each trial is a history and a span in which nothing happened. For power, the span is then raised by
one SD of the differences between neighbouring values. The peer is pycausalimpact,
which was run with pandas 2.2 and statsmodels 0.14.
"""

import argparse
import importlib
import json
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import dphmm
import mixed
import report
from kinds import KINDS, Array, Maker

HORIZONS = (7, 30, 90)
HISTORIES = ((40, 99), (100, 399), (400, 20_000))
CLEARANCE = 10
"""Points between a known change and the span."""


class Trial(NamedTuple):
    y: Array
    start: int
    inputs: dict[str, Any]
    name: str

    @property
    def horizon(self) -> int:
        return len(self.y) - self.start


Source = Callable[[int], Iterator[Trial]]
"""From a seed: one trial, or none if there is no room for it."""


class Outcome(NamedTuple):
    lower: float
    upper: float
    seconds: float


def cut(
    y: Array, inputs: dict[str, Any], changes: Any, name: str, rng: np.random.Generator
) -> Iterator[Trial]:
    """At a random place clear of the changes, after a history of at least twice the span."""
    for _ in range(50):
        horizon = int(rng.choice(HORIZONS))
        if (least := max(40, 2 * horizon)) > len(y) - horizon:
            continue
        start = int(rng.integers(least, len(y) - horizon + 1))
        rows = slice(start - round(least * (start / least) ** rng.random() ** 0.5), start + horizon)
        near = any(start - CLEARANCE < x < rows.stop + CLEARANCE for x in changes)
        seen = ~np.isnan(y[rows])
        if not near and seen[-horizon:].any() and seen[:-horizon].sum() >= 30:
            inputs = {key: x if key == "holidays" else x[rows] for key, x in inputs.items()}
            yield Trial(y[rows].astype(float), start - rows.start, inputs, name)
            return


def of_mixed(seed: int) -> Iterator[Trial]:
    y, inputs, changes, _, has = mixed.draw(seed)
    return cut(y, inputs, changes, ", ".join(sorted(has)), np.random.default_rng([1, seed]))


def of_kinds(seed: int) -> Iterator[Trial]:
    name = list(KINDS)[seed % len(KINDS)]
    y, inputs, changes = KINDS[name].draw(seed, changed=seed % 4 == 0)
    return cut(y, inputs, changes, name, np.random.default_rng([2, seed]))


def with_controls(seed: int) -> Iterator[Trial]:
    """Two controls share a wander with the series, and a third is useless."""
    m = Maker(rng := np.random.default_rng([3, seed]), np.zeros(500))
    common = m.white(rng.uniform(0.1, 1)).cumsum() + rng.uniform(0, 3) * m.wave(7)
    y = 100 + common + m.red(rng.uniform(0, 0.7)) + rng.uniform(0, 3) * m.wave(7)
    controls = [common + m.white(0.5), 2 * common + m.red(0.8), m.white().cumsum()]
    return cut(y, {"time": m.dated("D"), "controls": np.array(controls).T}, (), "controls", rng)


def of_mixtures(folder: Path) -> Source:
    sys.path.insert(0, str(folder))
    sys.modules.pop("families", None)  # that folder has its own
    case = importlib.import_module("mixtures").case

    def trials(seed: int) -> Iterator[Trial]:
        one, rng = case(seed), np.random.default_rng([4, seed])
        inputs = {"time": one.y.index} if one.y.index.dtype.kind == "M" else {}
        return cut(one.y.to_numpy(), inputs, one.truth, ", ".join(sorted(one.parts)), rng)

    return trials


Real = tuple[Array, dict[str, Any], Any, str]


def _dated(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, index_col=0, parse_dates=True)


def stories(data: Path) -> Iterator[Real]:
    """Each up to its first known event."""
    people = _dated(data / "stories/pedestrians.csv").loc[:"2020-02"]
    belts = _dated(data / "stories/seatbelts.csv").loc[:"1983-01"]
    for table in people, _dated(data / "stories/us_births.csv"), belts:
        for name in table.columns[:3]:
            yield table[name].to_numpy(), {"time": table.index}, (), name
    inputs = {"time": belts.index, "controls": belts["rear"].to_numpy()}
    yield belts["drivers"].to_numpy(), inputs, (), "drivers, with a control"
    yield pd.read_csv(data / "stories/temperature.csv")["anomaly"].to_numpy(), {}, (), "temperature"


def metrics(data: Path) -> Iterator[Real]:
    for name, known in json.loads((data / "metrics/expected.json").read_text()).items():
        table = _dated(data / f"metrics/{name}.csv")
        changes = [x["index"] + side * x["margin"] for x in known["changes"] for side in (-1, 0, 1)]
        yield table["value"].to_numpy(), {"time": table.index}, changes, name


def turing(data: Path) -> Iterator[Real]:
    for name, marks in json.loads((data / "tcpd/annotations.json").read_text()).items():
        y = pd.read_csv(data / f"tcpd/{name}.csv")["value"].to_numpy()
        yield y, {}, [x for each in marks.values() for x in each], name


def of_real(series: list[Real]) -> Source:
    return lambda seed: cut(*series[seed % len(series)], np.random.default_rng([5, seed]))


def sets(shared: Path | None) -> dict[str, Source]:
    made: dict[str, Source] = {"mixed": of_mixed, "kinds": of_kinds, "controls": with_controls}
    if shared is None:
        return made
    real = {x.__name__: of_real(list(x(shared / "data"))) for x in (stories, metrics, turing)}
    return made | {"mixtures": of_mixtures(shared)} | real


def ours(trial: Trial) -> tuple[float, float]:
    start = trial.inputs["time"][trial.start] if "time" in trial.inputs else trial.start
    effect = dphmm.effect(trial.y, start, **trial.inputs, rng=0, threads=1)
    return effect.total_lower, effect.total_upper


def causal_impact(trial: Trial) -> tuple[float, float]:
    """It is told the calendar's cycle. It takes no gaps, so those are filled by lines."""
    y, seasons = pd.Series(trial.y).interpolate(limit_direction="both"), []
    if "time" in trial.inputs:
        hours = trial.inputs["time"].to_series().diff().median() / pd.Timedelta("1h")
        period = round(24 / hours) if hours < 12 else 7 if hours < 48 else 12
        if 2 * period <= trial.start:
            seasons = [{"period": period, "harmonics": min(period // 2, 6)}]
    table = pd.DataFrame(np.column_stack([y, trial.inputs.get("controls", np.zeros((len(y), 0)))]))
    np.random.seed(0)  # noqa: NPY002
    found = importlib.import_module("causalimpact").CausalImpact(
        table.rename(columns=str),
        [0, trial.start - 1],
        [trial.start, len(y) - 1],
        nseasons=seasons,
        prior_level_sd=None,
    )
    ends = found.summary_data["cumulative"][["abs_effect_lower", "abs_effect_upper"]]
    lower, upper = ends * np.mean(~np.isnan(trial.y[trial.start :]))
    return lower, upper


def timed(method: Callable[[Trial], tuple[float, float]], trial: Trial) -> Outcome:
    began = time.perf_counter()
    return Outcome(*method(trial), time.perf_counter() - began)


def lift(trial: Trial) -> float:
    """The total of the effect that tests the power."""
    past = trial.y[: trial.start]
    steps = np.diff(past[~np.isnan(past)])
    return float(np.std(steps) * np.sum(~np.isnan(trial.y[trial.start :]))) or np.nan


def figures(trials: list[Trial], outcomes: list[Outcome]) -> list[str]:
    """The prediction does not see the span, so a lift moves the interval by its own size."""
    lower, upper, seconds = np.array(outcomes).T
    lifts = np.array(list(map(lift, trials)))
    return [
        f"{np.mean((lower <= 0) & (upper >= 0)):.0%}",
        f"{np.nanmedian((upper - lower) / lifts):.2f}",
        f"{np.mean(lower + lifts > 0):.0%}",
        f"{np.median(seconds):.2f}",
    ]


Run = list[tuple[Trial, Outcome]]


def show(title: str, groups: dict[str, Run]) -> None:
    rows = (
        [name, len(run), *figures([x for x, _ in run], [x for _, x in run])]
        for name, run in groups.items()
        if run
    )
    report.table(title, ["", "Trials", "Holds 0", "Width", "Power", "Seconds"], rows)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="only these sets")
    parser.add_argument("--shared", type=Path, help="the folder of mixtures.py and data/")
    parser.add_argument("--trials", type=int, default=80, help="for each set")
    parser.add_argument("--first-seed", type=int, default=10_000)
    parser.add_argument("--peer", type=int, default=0, help="the trials of each set that it gets")
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    seeds = range(given.first_seed, given.first_seed + given.trials)
    targets, sources, runs = report.Targets(), sets(given.shared), {}
    for name in given.names or sources:
        runs[name] = [(x, timed(ours, x)) for seed in seeds for x in sources[name](seed)]
        held = float(np.mean([x.lower <= 0 <= x.upper for _, x in runs[name]]))
        targets.check(name, "holds 0 in 88% to 99%", f"{held:.1%}", 0.88 <= held <= 0.99)
    every = [pair for run in runs.values() for pair in run]
    spans = {f"span of {h}": [x for x in every if x[0].horizon == h] for h in HORIZONS}
    histories = {
        f"history of {least} to {most}": [x for x in every if least <= x[0].start <= most]
        for least, most in HISTORIES
    }
    show("dphmm", runs | spans | histories | {"all": every})
    targets.show()
    if both := [pair for run in runs.values() for pair in run[: given.peer]]:
        theirs = [(trial, timed(causal_impact, trial)) for trial, _ in both]
        show("On the same trials", {"dphmm": both, "pycausalimpact": theirs})
    return int(targets.missed)


if __name__ == "__main__":
    sys.exit(main())
